"""The plain sentences with which a report opens."""

from collections.abc import Iterator, Sequence

import numpy as np

from curvewise.app.pages.performance import Performance
from curvewise.engine import Explanation, Model

FEW_CURVES = 10
WEAK_SHARE = 0.7
MOST_NAMED = 3
NOTABLE_RELIANCE = 0.5
OVERCONFIDENCE = 0.05


def cautions(model: Model, performance: Performance) -> Iterator[str]:
    overall, by_class = performance.overall, performance.by_class
    if not performance.beats_guessing:
        yield (
            "It is not clearly better than always naming the commonest class. "
            "These curves may say little about the class, or there may be too few of them to tell."
        )
    yield from (warning.detail for warning in model.warnings)
    weak = sorted((name for name in by_class if by_class[name].share < WEAK_SHARE), key=lambda n: by_class[n].share)
    if weak and performance.beats_guessing:
        named = [f"{_quoted(name)} ({by_class[name].right} of {by_class[name].total} right)" for name in weak]
        yield f"It often misses curves of {_some(named)}."
    if small := [_quoted(name) for name, tally in by_class.items() if tally.total < FEW_CURVES]:
        yield f"There are fewer than {FEW_CURVES} curves of {_some(small)}, so the figures for those are rough."
    if performance.mean_claim > max(overall.interval[1], overall.share + OVERCONFIDENCE):
        yield f"It is too sure of itself: on average it claims {performance.mean_claim:.0%}."


def main_parts(model: Model, explanation: Explanation) -> str:
    """What the model relies on most, as a phrase; empty if nothing stands out."""
    layout, parts = model.preparation.layout, []
    for channel, found in zip(layout.channels, explanation.channels, strict=True):
        name = _quoted(channel.name) if channel.name else "the curve"
        parts.append((found.level, f"the overall height of {name}"))
        notable = np.concatenate([[False], found.stretches >= NOTABLE_RELIANCE, [False]])
        for start, stop in np.flatnonzero(np.diff(notable)).reshape(-1, 2):
            ends = (_position(found.edges[end], np.diff(found.edges).min()) for end in (start, stop))
            where = f" of {name}" if channel.name else ""
            parts.append((float(found.stretches[start:stop].sum()), f"the stretch{where} from {' to '.join(ends)}"))
    parts += [
        (float(value), _quoted(name)) for name, value in zip(layout.covariates, explanation.covariates, strict=True)
    ]
    least = NOTABLE_RELIANCE * max(1, *(value for value, _ in parts))
    return _some([phrase for value, phrase in sorted(parts, reverse=True) if value >= least][:MOST_NAMED])


def _position(value: float, width: float) -> str:
    """With no more digits than a stretch of that width warrants."""
    digits = max(0, int(np.ceil(-np.log10(width) + 0.5))) if width > 0 else 6
    return f"{round(value, digits) + 0:.10g}"


def _quoted(name: str) -> str:
    return f"“{name}”"


def _some(items: Sequence[str]) -> str:
    if len(items) > MOST_NAMED:
        items = [*items[:MOST_NAMED], f"{len(items) - MOST_NAMED} more"]
    *first, last = items or [""]
    return f"{', '.join(first)} and {last}" if first else last
