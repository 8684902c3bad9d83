"""A fitted model: everything that prediction, the summary and the report need."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Indices, Matrix, Vector
from curvewise.engine.curves.curve_set import Label, Quantities
from curvewise.engine.curves.labels import label_key
from curvewise.engine.curves.preparation import Preparation
from curvewise.engine.families.machinery.family import Member
from curvewise.engine.families.machinery.pooling import Pool
from curvewise.engine.model.novelty import Novelty
from curvewise.engine.notices import Notice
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


@dataclass(frozen=True)
class Model:
    """`held_out` holds each training curve's probabilities from members and weights that were fitted without it.

    `class_means`, `class_sds` and `exemplars` are prepared rows. The first fields fix the axes of all the rest.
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
    exemplars: Annotated[Matrix, Axes("exemplars", "columns")]
    exemplar_labels: Annotated[Indices, Axes("exemplars")]
    warnings: tuple[Notice, ...] = ()
    ids: tuple[str | int, ...] | None = None
    quantities: dict[str, Quantities] = field(default_factory=dict)
    provenance: Provenance = field(default_factory=Provenance)

    def __post_init__(self) -> None:
        n_classes = len(self.classes)
        if self.class_means.shape != (n_classes, self.preparation.layout.width):
            raise ValueError("the arrays must have a row for each class and a column for each position")
        if n_classes < 2 or len(set(map(label_key, self.classes))) < n_classes:
            raise ValueError("the classes must be distinct, and at least two")
        if any(codes.min() < 0 or codes.max() >= n_classes for codes in (self.labels, self.exemplar_labels)):
            raise ValueError("labels must be among the classes")
        if len(self.weights) != len(self.members) or abs(self.weights.sum() - 1) > 1e-9 or self.weights.min() < 0:
            raise ValueError("each member must have a weight, and the weights must sum to 1")
        if self.held_out.min() < 0 or self.held_out.max() > 1 + 1e-6:
            raise ValueError("held-out probabilities must lie between 0 and 1")

    @property
    def n_curves(self) -> int:
        return len(self.labels)

    @cached_property
    def class_counts(self) -> tuple[int, ...]:
        return tuple(np.bincount(self.labels, minlength=len(self.classes)).tolist())

    @cached_property
    def posterior(self) -> Pool:
        """All the members that carry weight, as one."""
        used = np.flatnonzero(self.weights)
        return Pool(tuple(self.members[index].posterior for index in used), self.weights[used], self.temperature)

    @cached_property
    def true_probabilities(self) -> Vector:
        """What each held-out training curve's own class was given, ascending."""
        return np.sort(self.held_out[np.arange(self.n_curves), self.labels])
