"""The stored draws of a regression family, and the class probabilities that they give."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Annotated, Any, NamedTuple

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Shorts, Singles, Vector
from curvewise.engine.curves.layout import Layout
from curvewise.engine.ensemble.family import Belief
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.numerics.lanes import WIDTH, filled, load, store
from curvewise.engine.numerics.tiles import aligned_zeros
from curvewise.engine.regression.budget import FULL
from curvewise.engine.regression.design import Expansion, Link
from curvewise.engine.stored import Axes, stored

_THETA = Axes("chains", "draws", "functions", "scores")
_COARSEST_STEP = 0.1

_BATCH_VALUES = 1 << 16
# A curve may be any distance from the training curves, and its predictors must still fit in single precision.
_LARGEST_SCORE = 1e12


@dataclass(frozen=True)
class SizeDraws:
    """Draws at one basis size. The linear predictors are `theta @ (scores / spread) + intercept`.

    If there are `steps`, `theta` is stored as whole numbers of them.
    """

    size: int
    probability: float
    spread: Annotated[Vector, Axes("scores")]
    theta: Annotated[Singles, _THETA] | Annotated[Shorts, _THETA]
    intercept: Annotated[Singles, Axes("chains", "draws", "functions")] | None
    cutpoints: Annotated[Singles, Axes("chains", "draws", "cutpoints")] | None
    steps: Annotated[Singles, Axes("functions", "scores")] | None = None

    def __post_init__(self) -> None:
        if self.size < 1 or not 0 <= self.probability <= 1 or not self.theta.size or (self.spread <= 0).any():
            raise ValueError("a size needs draws, a probability and positive spreads")

    @property
    def coefficients(self) -> Array:
        return self.theta if self.steps is None else self.theta * self.steps

    def half_chains(self) -> Iterator["SizeDraws"]:
        """Each half of each chain on its own, as split R-hat compares them."""
        arrays: dict[str, Any] = {name: getattr(self, name) for name in ("theta", "intercept", "cutpoints")}
        middle = self.theta.shape[1] // 2
        for chain, half in product(range(len(self.theta)), (slice(middle), slice(middle, None))):
            yield replace(self, **{name: each[[chain], half] for name, each in arrays.items() if each is not None})

    def quantized(self) -> "SizeDraws":
        """In half the bytes, unless a predictor would notice. The scores have total variance 1, so it moves by about
        0.3 of a step.
        """
        steps = np.maximum(np.abs(self.theta).max(axis=(0, 1)) / np.iinfo(np.int16).max, np.float32(1e-30))
        if steps.max() > _COARSEST_STEP:
            return self
        return replace(self, theta=np.rint(self.theta / steps).astype(np.int16), steps=steps)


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
    """Draws from several basis sizes, laid out so that one curve is classified in one pass over them."""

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


@stored("regression")
@dataclass(frozen=True)
class RegressionPosterior:
    """Scores are taken of `values − centre`. Unless `standardized`, the user's θ is `theta / spread`."""

    family: Link
    expansion: Expansion
    centre: Annotated[Vector, Axes("columns")]
    standardized: bool
    sizes: tuple[SizeDraws, ...]
    served_draws: int = FULL.stored_draws

    def __post_init__(self) -> None:
        layout = self.expansion.layout
        if len(self.centre) != layout.width or not sum(s.probability for s in self.sizes):
            raise ValueError("the centre or the sizes do not fit")
        if self.served_draws not in range(WIDTH, FULL.stored_draws + 1, WIDTH):
            raise ValueError("the served draws must be a whole number of lanes")
        for part in self.sizes:
            shape = (self.n_functions, part.size * len(layout.channels) + len(layout.covariates))
            cuts = None if part.cutpoints is None else part.cutpoints.shape[2]
            ordered = self.family.ordered
            expected = self.n_classes - 1 if ordered else None
            if part.theta.shape[2:] != shape or cuts != expected or ordered != (self.n_functions == 1) or cuts == 0:
                raise ValueError(f"the draws of size {part.size} have the wrong shape")

    @property
    def n_functions(self) -> int:
        return self.sizes[0].theta.shape[2]

    @property
    def n_classes(self) -> int:
        cutpoints = self.sizes[0].cutpoints
        return self.n_functions if cutpoints is None else cutpoints.shape[2] + 1

    def classify(self, values: Matrix, with_draws: bool) -> Belief:
        return self._predictor.classify(values, with_draws)

    def size_votes(self, values: Matrix) -> dict[int, Indices]:
        return {part.size: self._predictor_at(part).votes(values) for part in self.sizes}

    def size_means(self, values: Matrix) -> Array:
        """The class probabilities that each stored size gives, (sizes, curves, classes)."""
        return np.array([self._predictor_at(part).classify(values, False).mean for part in self.sizes])

    def coefficient_draws(self, layout: Layout, channel: int, index: int) -> Matrix:
        curves, held = [], sum(part.theta.shape[0] * part.theta.shape[1] for part in self.sizes)
        for part, lanes in self._shares(int(np.clip(held, self.served_draws, FULL.stored_draws))):
            own = slice(channel * part.size, (channel + 1) * part.size)
            theta = evenly(part.coefficients[:, :, index, own], lanes * WIDTH) / part.spread[own]
            curves.append(theta @ self.expansion.functions(channel, part.size).T)
        # Scores integrate over [0, 1], and the user's β(t) over their own span.
        return np.vstack(curves) / self.expansion.span(channel)

    def chains(self, size: int | None) -> dict[str, Array]:
        by_size = {part.size: part for part in self.sizes}
        part = max(self.sizes, key=lambda part: part.probability) if size is None else by_size[size]
        arrays = {"theta": part.coefficients / (1.0 if self.standardized else part.spread), "intercept": part.intercept}
        if self.n_functions == 1:
            arrays = {name: None if array is None else array[:, :, 0] for name, array in arrays.items()}
        arrays["cutpoints"] = part.cutpoints
        return {name: array.astype(float) for name, array in arrays.items() if array is not None}

    def _shares(self, draws: int) -> list[tuple[SizeDraws, int]]:
        lanes = lane_shares(np.array([part.probability for part in self.sizes]), draws // WIDTH)
        return [(part, int(count)) for part, count in zip(self.sizes, lanes, strict=True) if count]

    @cached_property
    def _predictor(self) -> Predictor:
        return self._predictor_of(self._shares(self.served_draws))

    def _predictor_at(self, part: SizeDraws) -> Predictor:
        held = part.theta.shape[0] * part.theta.shape[1]
        return self._predictor_of([(part, max(min(held, self.served_draws) // WIDTH, 1))])

    def _predictor_of(self, shares: list[tuple[SizeDraws, int]]) -> Predictor:
        def pick(draws: Array, lanes: int) -> Array:
            picked = evenly(draws, lanes * WIDTH)
            if self.served_draws == FULL.stored_draws:
                return picked
            # Most of the error in an average over a few draws is that of their mean, which all the draws know better.
            return picked + (draws.mean(axis=(0, 1), dtype=float) - picked.mean(axis=0, dtype=float))

        parts = [
            SizeShare(
                self.expansion.projection(part.size) / part.spread[:, None],
                pick(part.coefficients, lanes),
                None if part.intercept is None else pick(part.intercept, lanes),
                None if part.cutpoints is None else pick(part.cutpoints, lanes),
            )
            for part, lanes in shares
        ]
        return Predictor(self.family, self.n_classes, self.centre, parts)
