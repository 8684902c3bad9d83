"""The design matrix and the link function of a regression.

The features are Z_j = ∫ψ_j X, standardised and turned to principal axes. The link tells one family from another.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg import block_diag

from curvewise.engine.arrays import Array, Matrix, Singles, Vector
from curvewise.engine.bases import BASES
from curvewise.engine.bases.quadrature import QUADRATURES
from curvewise.engine.curves.layout import Layout
from curvewise.engine.samplers.target import Likelihood
from curvewise.engine.settings import PriorSettings

# Directions with less than this share of the largest singular value are rounding error.
_RANK_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Expansion:
    """A kind of basis on each channel of a layout. Scores are J for each channel in turn, then the covariates."""

    layout: Layout
    basis: str
    quadrature: str

    def __post_init__(self) -> None:
        if self.basis not in BASES or self.quadrature not in QUADRATURES:
            raise ValueError("the basis or quadrature is unknown")

    def span(self, channel: int) -> float:
        grid = self.layout.channels[channel].grid
        return float(grid[-1] - grid[0]) or 1.0

    def functions(self, channel: int, size: int) -> Matrix:
        """ψ_j at the channel's points, shape (points, size)."""
        return BASES[self.basis](self._positions(channel), size)

    def integrals(self, channel: int, size: int) -> Matrix:
        """The matrix, shape (points, size), that takes a channel's values to its scores."""
        return self.functions(channel, size) * QUADRATURES[self.quadrature](self._positions(channel))[:, None]

    def scores(self, values: Matrix, size: int) -> list[Matrix]:
        """One block for each channel, and one for the covariates if there are any."""
        blocks = [values[:, part] @ self.integrals(c, size) for c, part in enumerate(self.layout.channel_columns)]
        return [*blocks, values[:, self.layout.covariate_columns]] if self.layout.covariates else blocks

    def projection(self, size: int) -> Matrix:
        """The matrix, shape (scores, columns), that takes a whole prepared row to its scores."""
        blocks = [self.integrals(channel, size).T for channel in range(len(self.layout.channels))]
        return np.ascontiguousarray(block_diag(*blocks, np.eye(len(self.layout.covariates))))

    def _positions(self, channel: int) -> Vector:
        grid = self.layout.channels[channel].grid
        return np.clip((grid - grid[0]) / self.span(channel), 0, 1)


@dataclass(frozen=True)
class Design:
    """`features`, shape (curves, rank), is `scores / spread @ axes`, with a last column of ones for an intercept.

    Coefficients w on the features are θ = axes @ w on the scaled scores, and have an isotropic prior. `unseen` spans
    the directions of θ that no training curve has a part in, where the posterior is the prior.
    """

    size: int
    whitening: float
    features: Matrix
    spread: Vector
    axes: Matrix
    unseen: Matrix
    intercept: bool
    unit: float
    """A prior scale of 1 in the user's terms is a prior sd of `unit` on these features."""

    def prior_sd(self, scale: float, intercept_sd: float) -> Vector:
        return np.append(np.full(self.axes.shape[1], scale), [intercept_sd] * self.intercept)


def build_design(scores: list[Matrix], size: int, prior: PriorSettings, whitening: float) -> Design:
    """`scores` are centred if the prior standardises. `whitening` is the power of each singular value removed."""
    sizes = np.array([_root_mean_square(block) for block in scores])
    # Unstandardised scores are still brought near 1 for the arithmetic's sake, and the prior scale makes up for it.
    unit = 1.0 if prior.standardize else float(np.sqrt((sizes**2).sum()))
    spreads = sizes * np.sqrt(len(scores)) if prior.standardize else np.full(len(scores), unit)
    scaled = [block / spread for block, spread in zip(scores, spreads, strict=True)]
    joined = np.hstack(scaled)
    if whitening:
        axes = block_diag(*(_whitened_axes(block, whitening) for block in scaled))
        axes = axes @ _principal_axes(joined @ axes)[0] if len(scaled) > 1 else axes
        unseen = np.empty((joined.shape[1], 0))
    else:
        axes, _, unseen = _principal_axes(joined)
    features = np.column_stack([joined @ axes, np.ones((len(joined), int(prior.intercept)))])
    spread = np.repeat(spreads, [block.shape[1] for block in scores])
    return Design(size, whitening, features, spread, axes, unseen, prior.intercept, unit)


def _root_mean_square(block: Matrix) -> float:
    """The root of the total variance about 0, or 1 for a block of zeros."""
    largest = float(abs(block).max())
    return largest * float(np.linalg.norm(block / largest)) / len(block) ** 0.5 if largest else 1.0


def _principal_axes(matrix: Matrix) -> tuple[Matrix, Vector, Matrix]:
    """The right singular vectors that the rows span, their singular values, and the remaining directions."""
    reduced = np.linalg.qr(matrix, mode="r") if len(matrix) > matrix.shape[1] else matrix
    _, singular, directions = np.linalg.svd(reduced)
    rank = max(int((singular > _RANK_TOLERANCE * singular[0]).sum()), 1)
    return directions[:rank].T, singular[:rank], directions[rank:].T


def _whitened_axes(block: Matrix, whitening: float) -> Matrix:
    """Principal axes, stretched so that weak directions gain on strong ones while the total variance stays."""
    axes, singular, _ = _principal_axes(block)
    if not singular[0]:
        return axes
    stretch = singular**-whitening
    return axes * stretch * np.linalg.norm(singular) / np.linalg.norm(singular * stretch)


class Link(Likelihood, Protocol):
    @property
    def name(self) -> str: ...

    @staticmethod
    def probabilities(eta: Singles, cutpoints: Singles, out: Singles) -> None:
        """A kernel that fills `out` (curves, classes, draws) from `eta` (curves, predictors, draws).

        `cutpoints` has shape (classes − 1, draws) if the classes are ordered. `draws` is a whole number of lanes.
        """


def cutpoints_from(log_gaps: Array) -> Array:
    """γ₁ = 0, γ₂, … along the last axis."""
    return np.concatenate([np.zeros((*log_gaps.shape[:-1], 1)), np.exp(np.minimum(log_gaps, 60)).cumsum(axis=-1)], -1)
