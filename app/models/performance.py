"""How well a model classifies, on held-out training curves or on new ones. A figure that cannot be known is null."""

from pydantic import AliasChoices, Field

from curvewise.engine import Label
from curvewise.readers import ResponseSchema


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


class Validation(Performance):
    """How well training curves were classified when they were held out."""

    n_samples: int | None = None
    """The number of independent samples: groups if there are any, otherwise curves. Null for release 0.1.0."""
    batches: BatchScores | None = None
    """With batches: the scores when each is left out. Null where batch and class cannot be told apart."""
