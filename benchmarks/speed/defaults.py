"""CPU time and model size of default fits on the series, laboratory and multichannel sets, beside release 0.2.0."""

from collections.abc import Iterator

from benchmarks.data import names_in
from benchmarks.speed.choosing import chosen
from benchmarks.speed.costs import Cost, costs
from benchmarks.speed.release import LAST_RELEASE, OURS

COLLECTIONS = ("series", "lab", "channels")
SEPARABLE = ("ftir_collagen", "nir_milk", "xrd_perovskites")


def measure(seeds: list[int], only: str = "") -> Iterator[str]:
    rows = {f"`{each}`": [name for name in names_in(each) if chosen(only, f"{each}/{name}")] for each in COLLECTIONS}
    rows["All"] = [name for names in rows.values() for name in names]
    found = costs([OURS, LAST_RELEASE], rows["All"])
    rows |= {f"`{name}`": [name] for name in SEPARABLE if name in rows["All"]}
    yield "| Sets | CPU time | The release's | Ratio | Models | The release's | Ratio |"
    yield "| --- " + "| ---: " * 6 + "|"
    for row, names in rows.items():
        if names:
            ours, theirs = (Cost.total(found[contender, name] for name in names) for contender in (OURS, LAST_RELEASE))
            times = f"{ours.fit:.1f} s | {theirs.fit:.1f} s | {ours.fit / theirs.fit:.2f}"
            sizes = f"{ours.size / 1e6:.1f} MB | {theirs.size / 1e6:.1f} MB | {ours.size / theirs.size:.2f}"
            yield f"| {row}{f' ({len(names)})' if len(names) > 1 else ''} | {times} | {sizes} |"
