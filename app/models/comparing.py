"""Whether two error rates differ by more than chance."""

import math
from dataclasses import dataclass
from typing import Any, Literal

from curvewise.app.http.schemas import Caution
from curvewise.app.models.performance import Performance


@dataclass(frozen=True)
class Comparison:
    """`difference` is the first error less the second, and `interval` holds it at 95%."""

    difference: float
    interval: tuple[float, float]

    @property
    def verdict(self) -> Literal["better", "worse", "within_noise"]:
        """Of the first against the second."""
        lower, upper = self.interval
        return "worse" if lower > 0 else "better" if upper < 0 else "within_noise"


def compare(first: Performance, second: Performance) -> Comparison | None:
    """None unless both errors have an interval.

    The interval is Newcombe's square-and-add (1998): the difference can fall as far as the first error can fall and
    the second can rise, added in quadrature, and likewise upwards. So it follows groups where theirs do. It takes the
    errors as independent, since versions differ in curves, labels and folds. On shared curves that errs towards noise.
    """
    if first.error_interval is None or second.error_interval is None:
        return None
    (first_lower, first_upper), (second_lower, second_upper) = first.error_interval, second.error_interval
    fall = math.hypot(first.error - first_lower, second_upper - second.error)
    rise = math.hypot(first_upper - first.error, second.error - second_lower)
    difference = first.error - second.error
    return Comparison(difference, (difference - fall, difference + rise))


def warn_if_worse(serving: dict[str, Any], displaced: dict[str, Any]) -> list[Caution]:
    """From the stored summaries of a version that serves only because it is the newest, and of the one before it."""
    now, before = (Performance.model_validate(summary["validation"]) for summary in (serving, displaced))
    comparison = compare(now, before)
    if comparison is None or comparison.verdict != "worse":
        return []
    classes = "" if serving["classes"] == displaced["classes"] else ", which has other classes"
    detail = (
        f"This version is serving, but it is clearly worse than the one before it{classes}: it got {now.error:.1%} of "
        f"held-out curves wrong, against {before.error:.1%}. Pin the earlier one to go back, or this one to keep it."
    )
    return [Caution(code="worse_than_previous", detail=detail)]
