"""One score for how unlike the training curves a curve is. Its rank among held-out scores is `outlier_p`."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Annotated

import numpy as np
from scipy.special import ndtri, stdtrit

from curvewise.engine.arrays import Array, Matrix, Vector
from curvewise.engine.curves.labels import sample_weights
from curvewise.engine.curves.layout import Scaling
from curvewise.engine.ensemble.family import Training
from curvewise.engine.model.novelty.faults import Roughness, Subspace
from curvewise.engine.model.novelty.open_set import OpenSetScore, centre_and_spread
from curvewise.engine.stored import Axes

MOST_COMPONENTS = 20
FAULTS = 3
"""Of the subspace's measures. The fourth serves models of format 1, which have no other detectors."""
HANDICAP = 1.0
"""Standard deviations by which a measure of faults must stand out further than the open-set score, to count as much."""
LEAST_SPREAD, LEAST_SPREAD_OF_ROUGHNESS = 0.01, 0.2
"""Added to the spread of a logarithm. Resampling makes a curve a little smoother, which is no fault."""
GROSS = 4.0
"""A score from which a curve is grossly different, even if some training curves were as bad."""
ENOUGH_TO_RANK = 19
"""Samples, for ranks to show a rate of 5%."""
WRECKED = 8.0
"""A training curve with such a score is no ordinary one. It is ranked as a typical curve, lest it excuse new ones."""

TEMPERING_QUANTILE = 0.9
TEMPERING_RATE = 0.25


@dataclass(frozen=True)
class Novelty:
    """Several measures of a curve, each on the scale of its held-out values. The most extreme is the curve's score."""

    scaling: Scaling
    subspace: Subspace
    typical: Annotated[Vector, Axes("measures")]
    spread: Annotated[Vector, Axes("measures")]
    held_out: Annotated[Vector, Axes("ranked")]
    detectors: tuple[Roughness | OpenSetScore, ...] = ()
    weights: Annotated[Vector, Axes("ranked")] | None = None
    """Of the held-out scores. The replicates of a sample share a weight of 1. None stands for all ones."""

    def __post_init__(self) -> None:
        if not len(self.held_out) or (self.weights is not None and self.weights.min() <= 0):
            raise ValueError("there must be held-out scores, each with a positive weight")

    @classmethod
    def learn(cls, training: Training, thorough: bool, seed: np.random.SeedSequence) -> tuple["Novelty", Vector]:
        """Also gives each training curve's held-out score. Only a `thorough` one has the open-set score."""
        scaling = Scaling.learn(training.values, training.layout)
        scaled = scaling.apply(training.values)
        # The same in every fold: with one more component, a new curve would leave less than the held-out ones did.
        rank = min(MOST_COMPONENTS, 1 + len(scaled) // 5)
        roughness = Roughness.learn(training.values, training.layout)
        subspace = Subspace.learn(scaled, training.labels, rank)
        measures = np.hstack([_held_out_faults(scaled, training, rank), roughness.measure(training.values)])
        typical, spread = centre_and_spread(measures)
        # Components bend towards the curves that they were fitted to, which must not look unusual if sent again.
        typical[:FAULTS] = np.maximum(typical[:FAULTS], centre_and_spread(subspace.measure(scaled)[:, :FAULTS])[0])
        spread[:FAULTS] += LEAST_SPREAD
        spread[FAULTS:] += LEAST_SPREAD_OF_ROUGHNESS
        typical += HANDICAP * spread

        detectors: tuple[Roughness | OpenSetScore, ...] = (roughness,)
        if thorough:
            open_set, own = OpenSetScore.learn(training, np.random.default_rng(seed))
            centre, unit = centre_and_spread(own)
            centre[1] += HANDICAP * unit[1]
            typical, spread = np.append(typical, centre), np.append(spread, unit + LEAST_SPREAD)
            measures, detectors = np.column_stack([measures, own]), (roughness, open_set)
        scores = ((measures - typical) / spread).max(axis=1)
        ranked = np.where(scores > WRECKED, np.median(scores), scores)
        order, weights = np.argsort(ranked), sample_weights(training.groups, np.ones(len(scores), bool))
        return cls(scaling, subspace, typical, spread, ranked[order], detectors, weights[order]), scores

    def measures(self, values: Matrix) -> Matrix:
        faults = self.subspace.measure(self.scaling.apply(values))[:, : FAULTS if self.detectors else None]
        return np.concatenate([faults, *(detector.measure(values) for detector in self.detectors)], axis=1)

    def scores(self, values: Matrix) -> Vector:
        return ((self.measures(values) - self.typical) / self.spread).max(axis=1)

    def distance(self, values: Matrix) -> Vector:
        """The logarithm of T² times Q, which needs no scale of its own."""
        return self.subspace.measure(self.scaling.apply(values))[:, :2].sum(axis=1)

    def scale_for(self, measures: Matrix, n_samples: int) -> tuple[Vector, Vector]:
        """`typical` and `spread` for another instrument, from the measures of a few of its held-out curves.

        It is never held to more than the reference is. Its own spread is widened as Student's t is over the normal.
        """
        centre, spread = centre_and_spread(measures)
        spread = np.maximum(spread * _prediction_bound(max(n_samples, 3), 0.05) / -ndtri(0.05), self.spread)
        return np.maximum(centre + HANDICAP * spread, self.typical), spread

    def places(self, values: Matrix) -> Matrix:
        """Scores on the training curves' principal components, (curves, components)."""
        return self.subspace.scores(self.scaling.apply(values))

    @cached_property
    def _tails(self) -> Vector:
        """How many samples score at least as high as each held-out score, and then 0."""
        weights = np.ones(len(self.held_out)) if self.weights is None else self.weights
        return np.append(np.cumsum(weights[::-1])[::-1], 0.0)

    def p_values(self, scores: Vector) -> Vector:
        """The share of held-out training samples, with the new one among them, that score at least as high."""
        return (self._tails[self.held_out.searchsorted(scores)] + 1) / (self._tails[0] + 1)

    def is_unknown(self, scores: Vector, rate: float) -> Array:
        """Whether each score is beyond what all but the share `rate` of ordinary curves reach.

        Ranks cannot show a rate under 1 / (n + 1), for n samples. There, the threshold is the bound that the next
        draw of a normal variable exceeds at that rate, given n draws. Among few samples the highest held-out score
        says more of one odd sample than of the class, so only with enough must a score top that as well.
        """
        n_samples = round(self._tails[0])
        bound, allowed = _prediction_bound(n_samples, rate), rate * (n_samples + 1) - 1 + 1e-9
        if allowed >= 0:
            return scores > min(self.held_out[np.count_nonzero(self._tails > allowed) - 1], max(bound, GROSS))
        return scores > (bound if n_samples < ENOUGH_TO_RANK else max(min(self.held_out[-1], GROSS), bound))


@lru_cache(maxsize=256)
def _prediction_bound(n_samples: int, rate: float) -> float:
    return float(-stdtrit(max(n_samples - 1, 1), rate) * np.sqrt(1 + 1 / n_samples))


def _held_out_faults(scaled: Matrix, training: Training, rank: int) -> Matrix:
    measures = np.empty((len(scaled), FAULTS))
    for fold in np.unique(training.folds):
        rest = training.folds != fold
        centre = scaled[rest].mean(axis=0)
        subspace = Subspace.learn(scaled[rest] - centre, training.labels[rest], rank)
        measures[~rest] = subspace.measure(scaled[~rest] - centre)[:, :FAULTS]
    return measures


@dataclass(frozen=True)
class Tempering:
    """Probabilities move towards equality for a curve far from the training curves, where no member has been tested.

    They are raised to the power 1 / (1 + `rate` × how far the novelty score lies beyond `onset`).
    """

    onset: float = 0.0
    rate: float = 0.0

    def __post_init__(self) -> None:
        if self.rate < 0:
            raise ValueError("the rate of tempering cannot be negative")

    @classmethod
    def learn(cls, held_out_scores: Vector) -> "Tempering":
        return cls(float(np.quantile(held_out_scores, TEMPERING_QUANTILE)), TEMPERING_RATE)

    def apply(self, probabilities: Array, scores: Vector) -> None:
        """In place. Curves lie along the first axis, and classes along the second."""
        if self.rate and len(rows := np.flatnonzero(scores > self.onset)):
            powers = (1 / (1 + self.rate * (scores[rows] - self.onset))).astype(probabilities.dtype)
            tempered = probabilities[rows] ** powers.reshape(-1, *[1] * (probabilities.ndim - 1))
            probabilities[rows] = tempered / tempered.sum(axis=1, keepdims=True)
