"""A default fit and its predictions beside aeon's MultiRocket-Hydra, on the series, each on one core."""

from collections.abc import Iterator

from benchmarks.data import names_in
from benchmarks.speed.choosing import chosen
from benchmarks.speed.costs import HYDRA, Cost, costs
from benchmarks.speed.release import OURS


def measure(seeds: list[int], only: str = "") -> Iterator[str]:
    names = [name for name in names_in("series") if chosen(only, f"series/{name}")]
    found = costs([OURS, HYDRA], names)
    ours, theirs = (Cost.total(found[contender, name] for name in names) for contender in (OURS, HYDRA))
    yield f"| CPU time on {len(names)} sets | {OURS} | {HYDRA} | Ratio | Sets where this version is faster |"
    yield "| --- " + "| ---: " * 4 + "|"
    for row, field in {"Fit": "fit", "Prediction": "prediction", "Both": "both"}.items():
        mine, other = getattr(ours, field), getattr(theirs, field)
        wins = sum(getattr(found[OURS, name], field) < getattr(found[HYDRA, name], field) for name in names)
        yield f"| {row} | {mine:.1f} s | {other:.1f} s | {mine / other:.2f} | {wins} |"
