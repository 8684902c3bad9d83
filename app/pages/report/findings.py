"""The plain sentences with which a report opens."""

from collections.abc import Iterator, Sequence

import numpy as np

from curvewise.app.pages.performance import Performance, Scored
from curvewise.app.pages.plots.rulers import model_rulers
from curvewise.app.pages.wording import MOST_NAMED, position, quoted, some
from curvewise.engine import Explanation, Model

TOO_FEW_CURVES, FEW_CURVES = 5, 10
WEAK_SHARE = 0.7
NOTABLE_RELIANCE = 0.5
OVERCONFIDENCE = 0.05


def headline(performance: Performance, tests: Sequence[Scored]) -> str:
    """What the evidence supports. Whether that is good enough for a purpose is the reader's to say."""
    if not performance.beats_guessing:
        return "Do not rely on it: it has not been shown to do better than guessing."
    fair = [test for test in tests if test.scores.is_external]
    # A file that was tested twice counts once.
    fair = list({test.scores.sha256 or test.scores.id: test for test in reversed(fair)}.values())
    if not fair:
        return "Cross-validated, but not yet tested on independent curves."
    tally = f"{sum(test.right for test in fair):,} of {sum(test.total for test in fair):,} right"
    if performance.one_class:
        return f"Tested on independent curves: {tally}."
    if worse := [test for test in fair if test.interval[1] < performance.interval[0]]:
        return (
            f"An external test was clearly worse than cross-validation: {worse[0].right:,} of {worse[0].total:,} right."
        )
    return f"It held up on independent curves: {tally}."


def concerns(performance: Performance) -> Iterator[str]:
    yield from (warning.detail for warning in performance.model.warnings)
    if performance.one_class:
        return
    # The model's own warnings already name the classes that are too small to learn.
    by_class = {name: tally for name, tally in performance.by_class.items() if tally.total >= TOO_FEW_CURVES}
    if not performance.beats_guessing:
        yield (
            "It is not clearly better than always naming the commonest class. "
            "These curves may say little about the class, or there may be too few of them to tell."
        )
    weak = sorted((name for name in by_class if by_class[name].share < WEAK_SHARE), key=lambda n: by_class[n].share)
    if weak and performance.beats_guessing:
        named = [f"{quoted(name)} ({by_class[name].right} of {by_class[name].total} right)" for name in weak]
        yield f"It often misses curves of {some(named)}."
    if small := [quoted(name) for name, tally in by_class.items() if tally.total < FEW_CURVES]:
        yield f"There are fewer than {FEW_CURVES} curves of {some(small)}, so the figures for those are rough."
    if performance.mean_claim > max(performance.interval[1], 1 - performance.scores.error + OVERCONFIDENCE):
        yield f"It is too sure of itself: on average it claims {performance.mean_claim:.0%}."


def main_parts(model: Model, explanation: Explanation) -> str:
    """What the model relies on most, as a phrase; empty if nothing stands out."""
    layout, parts = model.preparation.layout, []
    for channel, found, ruler in zip(layout.channels, explanation.channels, model_rulers(model), strict=True):
        name = quoted(channel.name) if channel.name else "the curve"
        parts.append((found.level, f"the overall height of {name}"))
        notable = np.concatenate([[False], found.stretches >= NOTABLE_RELIANCE, [False]])
        for start, stop in np.flatnonzero(np.diff(notable)).reshape(-1, 2):
            ends = (position(found.edges[end], np.diff(found.edges).min()) for end in (start, stop))
            where = f" of {name}" if channel.name else ""
            phrase = f"the stretch{where} from {' to '.join(ends)} {ruler.unit}".strip()
            parts.append((float(found.stretches[start:stop].sum()), phrase))
    parts += [
        (float(value), quoted(name)) for name, value in zip(layout.covariates, explanation.covariates, strict=True)
    ]
    least = NOTABLE_RELIANCE * max(1, *(value for value, _ in parts))
    return some([phrase for value, phrase in sorted(parts, reverse=True) if value >= least][:MOST_NAMED])
