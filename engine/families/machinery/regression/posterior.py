"""The stored draws of a regression family, and the class probabilities that they give."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Shorts, Singles, Vector
from curvewise.engine.curves.layout import Layout
from curvewise.engine.families.machinery.family import Belief
from curvewise.engine.families.machinery.regression.design import Expansion
from curvewise.engine.families.machinery.regression.effort import FULL
from curvewise.engine.families.machinery.regression.link import Link
from curvewise.engine.families.machinery.regression.predictor import Predictor, SizeShare, evenly, lane_shares
from curvewise.engine.numerics.lanes import WIDTH
from curvewise.engine.stored import Axes, stored

_THETA = Axes("chains", "draws", "functions", "scores")
_COARSEST_STEP = 0.1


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

    def packed(self) -> "SizeDraws":
        """In half the bytes, unless a predictor would notice. The scores have total variance 1, so it moves by about
        0.3 of a step.
        """
        steps = np.maximum(np.abs(self.theta).max(axis=(0, 1)) / np.iinfo(np.int16).max, np.float32(1e-30))
        if steps.max() > _COARSEST_STEP:
            return self
        return replace(self, theta=np.rint(self.theta / steps).astype(np.int16), steps=steps)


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
