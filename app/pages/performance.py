"""How well a model did on the training curves that were held out, in the terms that a report uses."""

from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple

import numpy as np

from curvewise.engine import Model, label_key, validate

Z_95 = 1.959964
CONFIDENCE_EDGES = (0.2, 0.4, 0.6, 0.8, 0.95)
MOST_MIX_UPS = 10


class Tally(NamedTuple):
    right: int
    total: int

    @property
    def share(self) -> float:
        return self.right / self.total

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95% interval, which keeps its width when all or none are right."""
        centre = self.right + Z_95**2 / 2
        reach = Z_95 * sqrt(self.right * (1 - self.share) + Z_95**2 / 4)
        return max(centre - reach, 0) / (self.total + Z_95**2), min((centre + reach) / (self.total + Z_95**2), 1)


class ConfidenceBin(NamedTuple):
    claimed: float
    right: Tally


class MixUp(NamedTuple):
    true: str
    predicted: str
    curves: int


@dataclass(frozen=True)
class Performance:
    """`confusion` has a row for each true class. `by_class` leaves out classes with no curves."""

    names: list[str]
    confusion: list[list[int]]
    log_loss: float
    bins: list[ConfidenceBin]

    @classmethod
    def of(cls, model: Model) -> "Performance":
        claimed = model.held_out.max(axis=1)
        right = model.held_out.argmax(axis=1) == model.labels
        place = np.digitize(claimed, CONFIDENCE_EDGES)
        members = (place == index for index in np.unique(place))
        bins = [ConfidenceBin(float(claimed[m].mean()), Tally(int(right[m].sum()), int(m.sum()))) for m in members]
        names = [label_key(label) for label in model.classes]
        scores = validate(model)
        return cls(names, scores.confusion, scores.log_loss, bins)

    @property
    def by_class(self) -> dict[str, Tally]:
        rows = enumerate(zip(self.names, self.confusion, strict=True))
        return {name: Tally(row[index], sum(row)) for index, (name, row) in rows if any(row)}

    @property
    def overall(self) -> Tally:
        return Tally(*map(sum, zip(*self.by_class.values(), strict=True)))

    @property
    def guessing(self) -> float:
        """The share that always naming the commonest class gets right."""
        return max(tally.total for tally in self.by_class.values()) / self.overall.total

    @property
    def beats_guessing(self) -> bool:
        return self.overall.interval[0] > self.guessing

    @property
    def mean_claim(self) -> float:
        return sum(claimed * right.total for claimed, right in self.bins) / self.overall.total

    @property
    def mix_ups(self) -> list[MixUp]:
        """The commonest mistakes first."""
        found = [
            MixUp(true, predicted, curves)
            for true, row in zip(self.names, self.confusion, strict=True)
            for predicted, curves in zip(self.names, row, strict=True)
            if curves and true != predicted
        ]
        return sorted(found, key=lambda mix_up: -mix_up.curves)[:MOST_MIX_UPS]
