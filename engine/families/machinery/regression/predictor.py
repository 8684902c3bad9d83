"""Draws from several basis sizes, laid out so that one curve is classified in one pass over them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Singles, Vector
from curvewise.engine.families.machinery.family import Belief
from curvewise.engine.families.machinery.regression.link import Link
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.numerics.lanes import WIDTH, filled, load, store
from curvewise.engine.numerics.tiles import aligned_zeros

_BATCH_VALUES = 1 << 16
# A curve may be any distance from the training curves, and its predictors must still fit in single precision.
_LARGEST_SCORE = 1e12


class SizeShare(NamedTuple):
    """A whole number of lanes of draws, on the first axis. `projection` takes a centred row to its scaled scores."""

    projection: Matrix
    theta: Array
    intercept: Array | None
    cutpoints: Array | None


def lane_shares(probabilities: Vector, lanes: int) -> Indices:
    """`lanes` shared out in proportion, by largest remainders."""
    exact = probabilities / probabilities.sum() * lanes
    shares = exact.astype(np.int64)
    shares[np.argsort(shares - exact)[: lanes - shares.sum()]] += 1
    return shares


def evenly(draws: Array, count: int) -> Array:
    """`count` evenly spaced draws from (chains, draws, ...), repeating some if there are too few."""
    chain, draw = np.divmod(np.arange(count) * (draws.shape[0] * draws.shape[1]) // count, draws.shape[1])
    return draws[chain, draw]


class Predictor:
    def __init__(self, link: Link, n_classes: int, centre: Vector, shares: list[SizeShare]) -> None:
        self._link, self._n_classes, self._centre = link, n_classes, centre
        self._projection = np.vstack([share.projection for share in shares])
        # A B-spline is zero on most of the grid.
        used = self._projection != 0
        self._supports = np.column_stack([used.argmax(axis=1), used.shape[1] - used[:, ::-1].argmax(axis=1)])
        groups, first_score = [], 0
        for share in shares:
            for turn, coefficients, cutpoints in _lane_groups(share):
                groups.append((turn, first_score, coefficients, cutpoints))
            first_score += len(share.projection)
        # Sizes take turns, so that the first few draws are a fair sample too.
        groups.sort(key=lambda group: group[0])
        self._groups = np.array([(first, coefficients.shape[1] - 1) for _, first, coefficients, _ in groups])
        rows = np.concatenate([coefficients.reshape(-1, WIDTH) for _, _, coefficients, _ in groups])
        self._coefficients = aligned_zeros(rows.shape, np.float32)
        self._coefficients[:] = rows
        self._cutpoints = np.ascontiguousarray(np.hstack([cutpoints for *_, cutpoints in groups]), np.float32)
        self._eta_shape = (len(groups[0][2]), len(groups) * WIDTH)
        self._batch = max(_BATCH_VALUES // (n_classes * len(groups) * WIDTH), 1)

    def classify(self, values: Matrix, with_draws: bool) -> Belief:
        if with_draws:
            draws = self._draws(values)
            return Belief(_average(draws), draws)
        return Belief(np.concatenate([_average(draws) for draws in self._batches(values)]))

    def votes(self, values: Matrix) -> Indices:
        """The class that most draws choose, for each curve."""
        classes = np.arange(self._n_classes)[:, None]
        tallies = [(draws.argmax(axis=1)[:, None] == classes).sum(axis=2) for draws in self._batches(values)]
        return np.concatenate(tallies).argmax(axis=1)

    def _batches(self, values: Matrix) -> Iterator[Singles]:
        return (self._draws(values[start : start + self._batch]) for start in range(0, len(values), self._batch))

    def _draws(self, values: Matrix) -> Singles:
        eta = np.empty((len(values), *self._eta_shape), np.float32)
        _predictors(values, self._centre, self._projection, self._supports, self._groups, self._coefficients, eta)
        out = np.empty((len(values), self._n_classes, self._eta_shape[1]), np.float32)
        self._link.probabilities(eta, self._cutpoints, out)
        return out


def _lane_groups(share: SizeShare) -> Iterator[tuple[float, Array, Array]]:
    """For each 16 draws: when they are due, their coefficients (predictors, 1 + scores, lanes), their cut-points."""
    intercept = np.zeros(share.theta.shape[:2]) if share.intercept is None else share.intercept
    coefficients = np.concatenate([intercept[:, :, None], share.theta], axis=2)
    if share.cutpoints is None:
        coefficients = coefficients[:, :-1] - coefficients[:, -1:]
    count = len(coefficients) // WIDTH
    for group in range(count):
        cutpoints = np.empty((0, WIDTH)) if share.cutpoints is None else share.cutpoints[group::count].T
        yield (group + 0.5) / count, coefficients[group::count].transpose(1, 2, 0), cutpoints


@compiled
def _predictors(
    values: Matrix,
    centre: Vector,
    projection: Matrix,
    supports: Indices,
    groups: Indices,
    coefficients: Singles,
    eta: Singles,
) -> None:
    centred, scores = np.empty(len(centre)), np.empty(len(projection), np.float32)
    for curve in range(len(values)):
        for t in range(len(centre)):
            centred[t] = values[curve, t] - centre[t]
        for j in range(len(projection)):
            start, stop, score = supports[j, 0], supports[j, 1], 0.0
            weights, points = projection[j, start:stop], centred[start:stop]
            for t in range(stop - start):
                score += weights[t] * points[t]
            scores[j] = min(max(score, -_LARGEST_SCORE), _LARGEST_SCORE) if score == score else 0.0
        row = 0
        for group in range(len(groups)):
            own = scores[groups[group, 0] : groups[group, 0] + groups[group, 1]]
            for k in range(eta.shape[1]):
                even, odd = load(coefficients, (row, 0)), filled(eta, 0.0)
                for j in range(0, len(own) - 1, 2):
                    even += load(coefficients, (row + 1 + j, 0)) * own[j]
                    odd += load(coefficients, (row + 2 + j, 0)) * own[j + 1]
                if len(own) % 2:
                    odd += load(coefficients, (row + len(own), 0)) * own[len(own) - 1]
                store(eta, (curve, k, group * WIDTH), even + odd)
                row += 1 + len(own)


@compiled
def _average(draws: Singles) -> Matrix:
    curves, classes, count = draws.shape
    mean = np.empty((curves, classes))
    for curve in range(curves):
        mass = 0.0
        for k in range(classes):
            share = 0.0
            for i in range(count):
                share += np.float64(draws[curve, k, i])
            mean[curve, k] = share
            mass += share
        for k in range(classes):
            mean[curve, k] /= mass
    return mean
