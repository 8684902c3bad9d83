"""Whether a model in use has gone stale: the two warnings of monitoring, from its latest results."""

from collections.abc import Sequence
from typing import NamedTuple

from scipy.special import bdtrc

from curvewise.reporting.scores import Caution

WINDOWS = (60, 600)
"""Numbers of the latest checked samples. The short window sees a jump soon, and the long one a slight rise."""
ERROR_SIGNIFICANCE = 0.01
"""With it, 8 mistakes in 60 at level 0.95 are a warning. That has a chance of 93% at an error of 20%, and of 0.04% at
an error of 3%, which leaves room for a year of weekly looks."""
RECENT_SAMPLES = 100
USUAL_UNKNOWN, LEAST_UNKNOWN, DRIFT_SIGNIFICANCE = 0.05, 0.2, 0.001
"""Among many samples even a slight excess is beyond chance, so the share itself must be large too."""


class Check(NamedTuple):
    """An accepted sample that has a reference, and the level at which it was accepted."""

    wrong: bool
    level: float


def error_warnings(checks: Sequence[Check], validated: float = 0.0) -> list[Caution]:
    """A one-sided binomial test of `checks`, which come newest first.

    The error under test is the one that the level allows. Validation's own figure rests on a few mistakes, and is
    often 0 by luck, so it only raises that bar: `validated` is the low end of its interval.
    """
    for window in (checks[:size] for size in WINDOWS if checks):
        n_wrong = sum(check.wrong for check in window)
        promised = max(1 - sum(check.level for check in window) / len(window), validated)
        if _at_least(n_wrong, len(window), promised) < ERROR_SIGNIFICANCE:
            detail = (
                f"Of the latest {len(window):,} accepted samples that have a reference, {n_wrong:,} were wrong "
                f"({n_wrong / len(window):.0%}), where validation promised at most {promised:.0%}. "
                "Retrain with the references, and test the new version."
            )
            return [Caution(code="worse_than_validated", detail=detail)]
    return []


def drift_warnings(runs: Sequence[tuple[int, float]]) -> list[Caution]:
    """From each run's number of samples and share of unknown curves, newest first. Replicates count once."""
    n_samples, n_unknown = 0, 0.0
    for size, share in runs:
        if n_samples < RECENT_SAMPLES:
            n_samples, n_unknown = n_samples + size, n_unknown + size * share
    is_chance = _at_least(round(n_unknown), n_samples, USUAL_UNKNOWN) >= DRIFT_SIGNIFICANCE
    if is_chance or n_unknown < LEAST_UNKNOWN * n_samples:
        return []
    detail = (
        f"Of the latest {n_samples:,} samples, {n_unknown / n_samples:.0%} were unknown, where about "
        f"{USUAL_UNKNOWN:.0%} would be by chance. Measure a known sample. If it is unknown too, the instrument or the "
        "method has changed: add it to the model as a new instrument. If not, the samples have changed: send their "
        "references, and retrain with them."
    )
    return [Caution(code="drift", detail=detail)]


def _at_least(count: int, n_trials: int, chance: float) -> float:
    return float(bdtrc(count - 1, n_trials, chance)) if count else 1.0
