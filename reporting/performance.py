"""How well a model did, on held-out training curves or in an external test, in the terms that the pages use."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from curvewise.engine import Model, Notice, Validation, label_key, validate, wilson_interval
from curvewise.reporting.sentences import beats_guessing, guessing_share
from curvewise.reporting.wording import class_order, is_one_class

CONFIDENCE_EDGES = (0.2, 0.4, 0.6, 0.8, 0.95)
MOST_MIX_UPS = 10
MOST_WIDE_COLUMNS, MOST_HEADING_LETTERS = 7, 44


class Hits(NamedTuple):
    right: int
    total: int

    @property
    def share(self) -> float:
        return self.right / self.total

    @property
    def interval(self) -> tuple[float, float]:
        return wilson_interval(self.share, self.total)


class ConfidenceBin(NamedTuple):
    claimed: float
    right: Hits


class MixUp(NamedTuple):
    true: str
    predicted: str
    curves: int


class Confusion(NamedTuple):
    """A row for each true class, in the order in which classes are shown."""

    names: list[str]
    rows: list[list[int]]

    @property
    def dense(self) -> bool:
        return len(self.names) > MOST_WIDE_COLUMNS

    @property
    def numbered(self) -> bool:
        """Whether the names are too long to head the columns."""
        return self.dense or len(self.names) * max(map(len, self.names)) > MOST_HEADING_LETTERS

    @property
    def mix_ups(self) -> list[MixUp]:
        """The commonest mistakes first."""
        found = [
            MixUp(true, predicted, curves)
            for true, row in zip(self.names, self.rows, strict=True)
            for predicted, curves in zip(self.names, row, strict=True)
            if curves and true != predicted
        ]
        return sorted(found, key=lambda mix_up: -mix_up.curves)[:MOST_MIX_UPS]


@dataclass(frozen=True)
class Scored:
    """`scores` are a model's validation, or one of its stored evaluations: the two share their fields."""

    model: Model
    scores: Any

    @property
    def one_class(self) -> bool:
        return is_one_class(self.model)

    @property
    def total(self) -> int:
        return getattr(self.scores, "n_curves", self.model.n_curves)

    @property
    def right(self) -> int:
        return round((1 - self.scores.error) * self.total)

    @property
    def interval(self) -> tuple[float, float]:
        """Of the share that was right."""
        errors = self.scores.error_interval
        return (1 - errors[1], 1 - errors[0]) if errors else Hits(self.right, self.total).interval

    @property
    def matrix(self) -> Confusion:
        order = class_order(self.model)
        rows = [[self.scores.confusion[true][predicted] for predicted in order] for true in order]
        return Confusion([label_key(self.model.classes[code]) for code in order], rows)

    @property
    def classes(self) -> list[Any]:
        return [self.scores.per_class[code] for code in class_order(self.model)]

    @property
    def level(self) -> float:
        return self.scores.options["level"]


@dataclass(frozen=True)
class Performance(Scored):
    """On the training curves, each while it was held out."""

    scores: Validation

    @classmethod
    def of(cls, model: Model) -> "Performance":
        return cls(model, validate(model))

    @property
    def by_class(self) -> dict[str, Hits]:
        """Without the classes that have no curves."""
        rows = enumerate(zip(*self.matrix, strict=True))
        return {name: Hits(row[index], sum(row)) for index, (name, row) in rows if any(row)}

    @property
    def guessing(self) -> float:
        """The share that always naming the commonest class gets right."""
        return guessing_share(self.scores.confusion)

    @property
    def beats_guessing(self) -> bool:
        return self.one_class or beats_guessing(self.scores.error, self.scores.error_interval, self.scores.confusion)

    @property
    def few_samples(self) -> Notice | None:
        return next((warning for warning in self.model.warnings if warning.code == "few_samples"), None)

    @property
    def mean_claim(self) -> float:
        return float(self.model.held_out.max(axis=1).mean())

    @property
    def bins(self) -> list[ConfidenceBin]:
        claimed, right = self.model.held_out.max(axis=1), self.model.held_out.argmax(axis=1) == self.model.labels
        place = np.digitize(claimed, CONFIDENCE_EDGES)
        members = (place == index for index in np.unique(place))
        return [ConfidenceBin(float(claimed[m].mean()), Hits(int(right[m].sum()), int(m.sum()))) for m in members]
