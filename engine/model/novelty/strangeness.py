"""How badly a curve fits every known class, judged by its local patterns. This is what shows a class never seen."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Matrix, Singles, Vector
from curvewise.engine.curves.labels import classes_in_turn
from curvewise.engine.ensemble.family import Training
from curvewise.engine.features.convolutions import Convolutions
from curvewise.engine.features.series import Filter, Series
from curvewise.engine.model.novelty.geometry import Geometry
from curvewise.engine.model.novelty.standardizing import centre_and_spread, winsorized
from curvewise.engine.stored import Axes

BANKS = {Filter(0, 0.001): 12, Filter(1, 0.01): 5, Filter(2, 0.05): 9}
"""Of convolutions, on the curve and two of its derivatives, all lightly smoothed."""
MOST_FITTED = 360
CLASS_SHARE, CLASS_SHRINKAGE = 0.7, 3
"""This share of a class's own excess is forgiven, estimated as if it also had this many curves with none."""


@dataclass(frozen=True)
class Strangeness:
    """The weighted sum of a geometry's measures, less what is usual for the nearest class, as some are looser."""

    banks: tuple[Convolutions, ...]
    geometry: Geometry
    weights: Annotated[Vector, Axes(3)]
    usual: Annotated[Vector, Axes("classes")]

    @classmethod
    def learn(cls, training: Training, rng: np.random.Generator) -> tuple["Strangeness", Matrix]:
        """Also gives each training curve's measures from a geometry that was learnt without its fold."""
        values, labels, channels = training.values, training.labels, training.layout.channel_columns
        # A model of one class has nothing else to spend its time on.
        plenty = 3 if training.n_classes == 1 else 1
        banks = tuple(
            Convolutions.draw(Series.learn(values, columns, view), values, max(plenty * count // len(channels), 1), rng)
            for view, count in BANKS.items()
            for columns in channels
        )
        features, order = _features(banks, values), classes_in_turn(labels, rng)
        most = max(MOST_FITTED, 4 * training.n_classes)

        measures, nearest = np.empty((len(labels), 3)), np.empty_like(labels)
        for fold in np.unique(training.folds):
            inside = training.folds == fold
            rest = order[~inside[order]][:most]
            measures[inside], nearest[inside] = Geometry.learn(features[rest], labels[rest]).measure(features[inside])

        # With one class, only the distance from its span tells anything.
        used = np.array([0.0, 1.0, 0.0]) if labels.min() == labels.max() else np.ones(3)
        weights = used / (centre_and_spread(measures)[1] + 0.01)
        excess = CLASS_SHARE * winsorized(measures) @ weights
        excess -= excess.mean()
        totals = np.bincount(nearest, excess, training.n_classes)
        counts = np.bincount(nearest, minlength=training.n_classes) + CLASS_SHRINKAGE
        held_out = measures @ weights - (totals[nearest] - excess) / (counts[nearest] - 1)
        geometry = Geometry.learn(features[order[:most]], labels[order[:most]])
        return cls(banks, geometry, weights, totals / counts), np.column_stack([held_out, measures[:, 1]])

    def measure(self, values: Matrix) -> Matrix:
        """The sum; and the distance from the nearest class alone, which the rest would dilute for a gross outlier."""
        measures, nearest = self.geometry.measure(_features(self.banks, values))
        return np.stack([np.vecdot(measures, self.weights) - self.usual[nearest], measures[:, 1]], axis=1)


def _features(banks: tuple[Convolutions, ...], values: Matrix) -> Singles:
    return np.concatenate([bank.apply(values) for bank in banks], axis=1)
