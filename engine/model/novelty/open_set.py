"""The open-set score: how badly a curve's local patterns fit every known class. It shows a class never seen."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Array, Halves, Indices, Matrix, Singles, Vector
from curvewise.engine.bases.principal_components import principal_components
from curvewise.engine.curves.labels import classes_in_turn
from curvewise.engine.ensemble.family import Training
from curvewise.engine.features.convolutions import Convolutions
from curvewise.engine.features.series import Filter, Series
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.stored import Axes

CLASS_COMPONENTS = 12
SHARP, BLUNT = 1e-4, 3e-3
"""Shares of the variance within classes that are added in every direction, before distances are scaled by it."""
CLASS_RIDGE = 0.1
"""A class stretches along a direction only where its curves vary by more than this share of their mean square."""
MARGIN_FLOOR = 0.02
COMPONENTS = 80

TRIMMED = 0.02
FEWEST_TO_TRIM = 10

BANKS = {Filter(0, 0.001): 12, Filter(1, 0.01): 5, Filter(2, 0.05): 9}
"""Of convolutions, on the curve and two of its derivatives, all lightly smoothed."""
MOST_FITTED = 360
CLASS_SHARE, CLASS_SHRINKAGE = 0.7, 3
"""This share of a class's own excess is forgiven, estimated as if it also had this many curves with none."""


@dataclass(frozen=True)
class Geometry:
    """Features are centred, scaled by `factors`, and split into scores along `directions` and a remainder.

    Within classes the scores are uncorrelated, with the variances `within`; `variance` is the total within classes,
    remainder included. `spans` holds each class's own main directions, shrunk as by a ridge regression.
    """

    centre: Annotated[Singles, Axes("features")]
    factors: Annotated[Singles, Axes("features")]
    directions: Annotated[Halves, Axes("components", "features")]
    within: Annotated[Vector, Axes("components")]
    variance: float
    present: Annotated[Indices, Axes("present")]
    means: Annotated[Matrix, Axes("present", "components")]
    spans: Annotated[Halves, Axes("present", "class components", "components")]

    def __post_init__(self) -> None:
        if self.variance <= 0 or (self.within < 0).any() or not len(self.present):
            raise ValueError("a geometry needs a class, and positive variances")

    @classmethod
    def learn(cls, features: Singles, labels: Indices) -> "Geometry":
        mean, spreads = features.mean(axis=0, dtype=np.float64), features.std(axis=0, dtype=np.float64)
        # The addition keeps a feature that hardly varied in a few curves from deciding everything.
        spreads = spreads + 0.1 * spreads.mean() + 1e-6
        centre, factors = mean.astype(np.float32), (1 / spreads / np.sqrt(len(spreads))).astype(np.float32)
        centred = ((features - centre) * factors).astype(np.float64)

        directions, _ = principal_components(centred, COMPONENTS)
        present, codes = np.unique(labels, return_inverse=True)
        class_means = np.array([centred[codes == code].mean(axis=0) for code in range(len(present))])
        deviations = centred - class_means[codes]
        scores = deviations @ directions.T
        within, rotation = np.linalg.eigh(scores.T @ scores / len(labels))
        within, directions, scores = np.maximum(within, 0), rotation.T @ directions, scores @ rotation
        variance = float(np.vdot(deviations, deviations) + 1e-4 * np.vdot(centred, centred)) / len(labels) + 1e-12

        white = scores / np.sqrt(within + BLUNT * variance)
        spans = np.array([_span(white[codes == code]) for code in range(len(present))], np.float16)
        means = class_means @ directions.T
        return cls(centre, factors, directions.astype(np.float16), within, variance, present, means, spans)

    def measure(self, features: Singles) -> tuple[Matrix, Indices]:
        """Three measures of each curve, (curves, 3), that grow as it fits no class; and its nearest class.

        With scores z, remainder e, and class means μₖ, they are the logarithms of:
          1. minₖ Σⱼ (zⱼ − μₖⱼ)² / (withinⱼ + SHARP · variance), Mahalanobis's distance within the subspace;
          2. d₁, the least over classes of dₖ, the distance from class k's own span, e included;
          3. 1 / log(d₂ / d₁), which is large where the second class fits as well as the first.
        """
        if features.shape[1] != len(self.centre):
            raise ValueError("there must be a feature for each that the geometry has")
        measures, nearest = np.empty((len(features), 3)), np.empty(len(features), np.int64)
        _measure(features, self.centre, self.factors, self.means, self.variance, *self._working, measures, nearest)
        return measures, self.present[nearest]

    @cached_property
    def _working(self) -> tuple[Singles, Matrix, Vector, Vector]:
        sharp, blunt = 1 / (self.within + SHARP * self.variance), (self.within + BLUNT * self.variance) ** -0.5
        return np.ascontiguousarray(self.directions, np.float32), self.spans.astype(np.float64), sharp, blunt


def _span(deviations: Matrix) -> Matrix:
    """Rows B with |d|² − |Bd|² the ridge-penalised distance of d from the span of one class's `deviations`."""
    span = np.zeros((CLASS_COMPONENTS, deviations.shape[1]))
    if deviations.size:
        _, singular, directions = np.linalg.svd(deviations, full_matrices=False)
        squares = singular[:CLASS_COMPONENTS] ** 2
        ridge = CLASS_RIDGE * np.vdot(singular, singular) / len(deviations) + 1e-9
        span[: len(squares)] = directions[:CLASS_COMPONENTS] * np.sqrt(squares / (squares + ridge))[:, None]
    return span


@compiled
def _measure(
    features: Singles,
    centre: Singles,
    factors: Singles,
    means: Matrix,
    variance: float,
    directions: Singles,
    spans: Array,
    sharp: Vector,
    blunt: Vector,
    measures: Matrix,
    nearest: Indices,
) -> None:
    centred, scores, white = np.empty(len(centre), np.float32), np.empty(len(sharp)), np.empty(len(sharp))
    for i in range(len(features)):
        total = 0.0
        for f in range(len(centre)):
            centred[f] = (features[i, f] - centre[f]) * factors[f]
            total += np.float64(centred[f]) ** 2
        remainder = total
        for j in range(len(scores)):
            score = np.float32(0)
            for f in range(len(centre)):
                score += directions[j, f] * centred[f]
            scores[j] = score
            remainder -= scores[j] ** 2
        # Directions are stored in half precision, below which a remainder is only rounding.
        outside = max(remainder, 1e-3 * total + 1e-9 * variance) / (BLUNT * variance)

        inside, first, second, nearest[i] = np.inf, np.inf, np.inf, 0
        for k in range(len(means)):
            from_mean, from_span = 0.0, 0.0
            for j in range(len(scores)):
                white[j] = (scores[j] - means[k, j]) * blunt[j]
                from_mean += (scores[j] - means[k, j]) ** 2 * sharp[j]
                from_span += white[j] ** 2
            for component in range(spans.shape[1]):
                along = 0.0
                for j in range(len(scores)):
                    along += spans[k, component, j] * white[j]
                from_span -= along**2
            inside, distance = min(inside, from_mean), max(from_span, 0.0) + outside
            if distance < first:
                nearest[i] = k
            first, second = min(first, distance), min(second, max(first, distance))
        margin = np.log(second / first) if len(means) > 1 else 0.0
        measures[i, 0], measures[i, 1] = np.log(inside + 1e-3), np.log(first)
        measures[i, 2] = -np.log(margin + MARGIN_FLOOR)


def winsorized(measures: Matrix) -> Matrix:
    """Each column with its most extreme values, at either end, pulled in to the next."""
    count = max(round(TRIMMED * len(measures)), 1) if len(measures) >= FEWEST_TO_TRIM else 0
    ascending = np.sort(measures, axis=0)
    return np.clip(measures, ascending[count], ascending[-1 - count])


def centre_and_spread(measures: Matrix) -> tuple[Vector, Vector]:
    tame = winsorized(measures)
    return tame.mean(axis=0), tame.std(axis=0, ddof=1 if len(tame) > 1 else 0)


@dataclass(frozen=True)
class OpenSetScore:
    """The weighted sum of a geometry's measures, less what is usual for the nearest class, as some are looser."""

    banks: tuple[Convolutions, ...]
    geometry: Geometry
    weights: Annotated[Vector, Axes(3)]
    usual: Annotated[Vector, Axes("classes")]

    @classmethod
    def learn(cls, training: Training, rng: np.random.Generator) -> tuple["OpenSetScore", Matrix]:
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
