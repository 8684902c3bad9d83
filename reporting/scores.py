"""How well a model classifies, on held-out training curves or on new ones. A figure that cannot be known is null."""

import math
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import AliasChoices, Field

from curvewise.engine import Label
from curvewise.readers import ResponseSchema


class Caution(ResponseSchema):
    """A caution about an answer that is still given."""

    code: str
    """A stable name for the kind of warning."""
    detail: str
    """What was noticed, and what to do about it."""


class ClassScores(ResponseSchema):
    """One class against the rest."""

    label: Label = Field(validation_alias=AliasChoices("class", "label"), serialization_alias="class")
    """The class."""
    n_curves: int
    """The number of curves that belong to it."""
    sensitivity: float | None
    """The share of its curves that were put in it."""
    specificity: float | None
    """The share of other curves that were kept out of it."""
    precision: float | None
    """The share of the curves put in it that belong there."""
    auc: float | None
    """The area under the ROC curve of its probability."""
    sensitivity_interval: tuple[float, float] | None = None
    """A 95% interval of `sensitivity`."""
    specificity_interval: tuple[float, float] | None = None
    """A 95% interval of `specificity`."""


class VerdictShares(ResponseSchema):
    """The share of curves with each verdict, at level 0.95 or at the request's."""

    accepted: float
    """Those whose label can be acted on."""
    uncertain: float
    """Those that lie between classes."""
    unknown: float
    """Those that are of none of the classes, or are faulty."""
    accepted_error: float | None
    """The share of the accepted curves that were wrong. Null if none was accepted."""
    accepted_error_interval: tuple[float, float] | None = None
    """A 95% interval of `accepted_error`, whose width follows the number of samples. Null if none was accepted."""


class SampleScores(ResponseSchema):
    """How well whole samples were classified, each from the pooled answers of its replicates."""

    n_samples: int
    """The number of groups."""
    error: float
    """The share of samples that were put in the wrong class."""
    log_loss: float
    """The mean over samples of −log(probability given to the true class)."""


class BatchError(ResponseSchema):
    """One batch, classified without it."""

    batch: Label
    """The instrument, day, site or run."""
    n_curves: int
    """The number of its curves."""
    error: float
    """The share of them that were put in the wrong class."""


class BatchScores(ResponseSchema):
    """What to expect of a new batch: each was left out in turn."""

    error: float
    """The share of all curves that were put in the wrong class."""
    log_loss: float
    """The mean of −log(probability given to the true class)."""
    by_batch: list[BatchError]
    """Each batch's own error."""


class EstimateScores(ResponseSchema):
    """How well the measured value was estimated."""

    rmse: float
    """The root mean squared error, in the value's units: RMSECV in validation, and RMSEP on new curves."""
    bias: float
    """The mean of estimate − measured value."""
    r2: float | None
    """1 − the mean squared error over the variance of the values. Null if they are all equal."""
    coverage: float
    """The share of the values that lay within their intervals, at level 0.95 or at the request's."""


class Performance(ResponseSchema):
    error: float
    """The share that was put in the wrong class."""
    log_loss: float
    """The mean of −log(probability given to the true class)."""
    confusion: list[list[int]]
    """Counts, with a row for each true class and a column for each predicted one, in the order of `classes`."""
    error_interval: tuple[float, float] | None = None
    """A 95% interval of `error`. Where there are groups, its width follows their number."""
    balanced_error: float | None = None
    """The mean of the classes' own errors, so that a small class counts as much as a large one."""
    per_class: list[ClassScores] | None = None
    """Each class against the rest, in the order of `classes`."""
    verdicts: VerdictShares | None = None
    """The share of curves with each verdict."""
    samples: SampleScores | None = None
    """With groups: the scores of whole samples."""
    estimate: EstimateScores | None = None
    """With measured values, and a model that estimates them."""


class Validation(Performance):
    """How well training curves were classified when they were held out."""

    n_samples: int | None = None
    """The number of independent samples: groups if there are any, otherwise curves. Null for release 0.1.0."""
    batches: BatchScores | None = None
    """With batches: the scores when each is left out. Null where batch and class cannot be told apart."""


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
