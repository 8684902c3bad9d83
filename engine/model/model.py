"""A fitted model: everything that prediction, the summary and the report need."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from curvewise.engine.arrays import Array, Halves, Indices, Matrix, Singles, Vector
from curvewise.engine.curves.curve_set import CurveSet, Label, Quantities
from curvewise.engine.curves.cuts import class_codes
from curvewise.engine.curves.labels import label_key, sample_weights
from curvewise.engine.curves.preparation import Preparation
from curvewise.engine.ensemble.family import Belief, Member, Posterior
from curvewise.engine.ensemble.pooling import pool_of
from curvewise.engine.measured.predictive import ValuePosterior, estimator_among
from curvewise.engine.model.novelty.score import Novelty, Tempering
from curvewise.engine.model.transfer import Transfer
from curvewise.engine.notices import InputError, Notice
from curvewise.engine.settings import Settings
from curvewise.engine.stored import Axes


@dataclass(frozen=True)
class Provenance:
    """Where a model came from. The engine only carries it: whoever calls `fit` knows these things, and fills them in.

    `trained_at` is in ISO 8601. `reading` holds the form fields with which a file like the training file is read.
    """

    trained_at: str | None = None
    software: str | None = None
    dataset: str | None = None
    filename: str | None = None
    sha256: str | None = None
    reading: dict[str, str] = field(default_factory=dict)
    where: tuple[str, ...] = ()
    """The filter that chose the training curves from their file."""
    n_left_out: int = 0


@dataclass(frozen=True)
class HeldOutBatches:
    """Curve i is of the batch `names[codes[i]]`, and got `probabilities[i]` from members that never saw that batch.

    There are no probabilities if no batch could be left out.
    """

    names: tuple[Label, ...]
    codes: Annotated[Indices, Axes("training curves")]
    probabilities: Annotated[Matrix, Axes("training curves", "classes")] | None

    def __post_init__(self) -> None:
        if not np.array_equal(np.unique(self.codes), np.arange(len(self.names))):
            raise ValueError("each curve must be in a batch, and each batch must have a curve")


@dataclass(frozen=True)
class TrainingDiagnostics:
    """What is kept of each training curve, for validation, review and explanations.

    `novelty` is its held-out score, and `places` its principal component scores. `twins` has the index of an
    identical curve, or −1.
    """

    novelty: Annotated[Vector, Axes("training curves")]
    places: Annotated[Singles, Axes("training curves", "components")]
    twins: Annotated[Indices, Axes("training curves")]

    def __post_init__(self) -> None:
        if self.twins.min() < -1 or self.twins.max() >= len(self.twins):
            raise ValueError("a twin must be one of the curves")


class SoleClass:
    """The posterior of a model with one class."""

    def classify(self, values: Matrix, with_draws: bool) -> Belief:
        return Belief(np.ones((len(values), 1)), np.ones((len(values), 1, 1), np.float32) if with_draws else None)


@dataclass(frozen=True)
class Model:
    """`held_out` holds each training curve's probabilities from members and weights that were fitted without it.

    `class_means` and `class_sds` are prepared rows. The first fields fix the axes of all the rest.
    Those with a default are absent from a model of an earlier format. The names of the fields are the file format.
    """

    class_means: Annotated[Matrix, Axes("classes", "columns")]
    class_sds: Annotated[Matrix, Axes("classes", "columns")]
    classes: tuple[Label, ...]
    settings: Settings
    preparation: Preparation
    members: tuple[Member, ...]
    weights: Annotated[Vector, Axes("members")]
    temperature: float
    novelty: Novelty
    labels: Annotated[Indices, Axes("training curves")]
    held_out: Annotated[Matrix, Axes("training curves", "classes")]
    exemplars: Annotated[Halves, Axes("exemplars", "columns")] | Annotated[Matrix, Axes("exemplars", "columns")]
    exemplar_labels: Annotated[Indices, Axes("exemplars")]
    warnings: tuple[Notice, ...] = ()
    ids: tuple[str | int, ...] | None = None
    quantities: dict[str, Quantities] = field(default_factory=dict)
    provenance: Provenance = field(default_factory=Provenance)
    folds: Annotated[Indices, Axes("training curves")] | None = None
    groups: Annotated[Indices, Axes("training curves")] | None = None
    batches: HeldOutBatches | None = None
    footprints: TrainingDiagnostics | None = None
    offsets: Annotated[Vector, Axes("classes")] | None = None
    fading: Tempering = field(default_factory=Tempering)
    needs_samples: bool = False
    """Whether it accepts nothing at a level for which it has too few samples. Formats 1 and 2 did not say so."""
    measured: Annotated[Vector, Axes("training curves")] | None = None
    """The values behind `labels`, if the classes are cuts through a measured value."""
    estimates: Annotated[Matrix, Axes("training curves", 3)] | None = None
    """Their held-out estimates, with 95% intervals, if a member has learnt from them."""
    transfers: tuple[Transfer, ...] = ()

    def __post_init__(self) -> None:
        n_classes = len(self.classes)
        if self.class_means.shape != (n_classes, self.preparation.layout.width):
            raise ValueError("the arrays must have a row for each class and a column for each position")
        if len(set(map(label_key, self.classes))) < n_classes or not n_classes:
            raise ValueError("the classes must be distinct")
        if not (n_classes == 1) == (not self.members) == (self.settings.family == "one_class"):
            raise ValueError("a model has members and several classes, unless its family is one_class")
        if len(self.cuts) != (self.measured is not None) * (n_classes - 1) or (np.diff(self.cuts) <= 0).any():
            raise ValueError("measured values need ascending cuts, one between each two classes")
        if (self.estimator is None) != (self.estimates is None) or (self.estimator and not self.cuts):
            raise ValueError("a member that estimates a value needs cuts and held-out estimates")
        if any(len(transfer.typical) != len(self.novelty.typical) for transfer in self.transfers):
            raise ValueError("a transfer must have the novelty score's measures")
        if self.ids is not None and len(self.ids) != self.n_curves:
            raise ValueError("there must be an id for each training curve")
        numbered = (codes for codes in (self.folds, self.groups) if codes is not None)
        if any(codes.min() < 0 or codes.max() >= self.n_curves for codes in numbered):
            raise ValueError("folds and groups must be numbered from 0")
        if any(codes.min() < 0 or codes.max() >= n_classes for codes in (self.labels, self.exemplar_labels)):
            raise ValueError("labels must be among the classes")
        total = self.weights.sum() if self.members else 1.0
        if len(self.weights) != len(self.members) or abs(total - 1) > 1e-9 or (self.weights < 0).any():
            raise ValueError("each member must have a weight, and the weights must sum to 1")
        if self.held_out.min() < 0 or self.held_out.max() > 1 + 1e-6:
            raise ValueError("held-out probabilities must lie between 0 and 1")

    @property
    def n_curves(self) -> int:
        return len(self.labels)

    @cached_property
    def n_samples(self) -> int:
        """The groups if there are any, and otherwise the curves."""
        return self.n_curves if self.groups is None else len(np.unique(self.groups))

    def sample_weights(self, among: Array | None = None) -> Vector:
        """Weights that sum to 1 over the curves of each sample. Curves that are not `among` those chosen get 0."""
        return sample_weights(self.groups, np.ones(self.n_curves, bool) if among is None else among)

    @cached_property
    def in_failed_transfer(self) -> Array:
        """Marks the training curves of batches to which the model could not be carried."""
        if self.batches is None:
            return np.zeros(self.n_curves, bool)
        failed = [transfer.batch for transfer in self.transfers if transfer.failed]
        return np.array([name in failed for name in self.batches.names])[self.batches.codes]

    @cached_property
    def class_counts(self) -> tuple[int, ...]:
        return tuple(np.bincount(self.labels, minlength=len(self.classes)).tolist())

    @cached_property
    def posterior(self) -> Posterior:
        """All the members that carry weight, as one."""
        if not self.members:
            return SoleClass()
        return pool_of(self.members, self.weights, self.temperature, self.offsets)

    @property
    def cuts(self) -> tuple[float, ...]:
        return tuple(self.settings.cuts or ())

    @cached_property
    def estimator(self) -> ValuePosterior | None:
        return estimator_among(self.members)

    def labels_of(self, curves: CurveSet) -> Sequence[Label] | None:
        """Their own labels, or the classes in which their measured values lie."""
        if curves.measured is None:
            return curves.labels
        if not self.cuts:
            detail = "This model was trained on labels, so it has no limits to apply to `measured`. Send `labels`."
            raise InputError("invalid_labels", detail)
        return [self.classes[code] for code in class_codes(self.cuts, curves.measured).tolist()]

    @cached_property
    def exemplar_rows(self) -> Matrix:
        """Exemplars are stored as scaled rows in half precision; in format 1, as they were."""
        rows = self.exemplars.astype(np.float64)
        return self.novelty.scaling.undo(rows) if self.exemplars.dtype == np.float16 else rows

    @cached_property
    def class_keys(self) -> list[str]:
        return [label_key(label) for label in self.classes]

    @cached_property
    def memo(self) -> dict[Any, Any]:
        """Where prediction keeps what it has worked out from the model, for the next request."""
        return {}

    def id_of(self, index: int) -> str | int:
        """A training curve that had no id goes by its number from 1."""
        return index + 1 if self.ids is None else self.ids[index]
