"""The scores that discriminant analysis models: the covariates', then the curves' principal components."""

from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Array, Matrix
from curvewise.engine.bases.principal_components import principal_components
from curvewise.engine.curves.layout import Layout

SPARE = 32
"""Components kept beyond those in use, so that the leading ones can be found again without some of the curves."""


@dataclass(frozen=True)
class Components:
    """`projection` takes scaled rows to `scores` of variance 1. The first `n_fixed`, of covariates, are always used."""

    projection: Matrix
    scores: Matrix
    deviations: Array
    n_fixed: int
    rank: int

    @classmethod
    def learn(cls, scaled: Matrix, layout: Layout, most: int) -> "Components":
        split = layout.covariate_columns.start
        directions, variances = principal_components(scaled[:, :split], most + SPARE)
        if not len(variances):
            # Identical curves have no components. A score that is always 0 leaves the class frequencies to decide.
            directions, variances = np.zeros((1, split)), np.ones(1)
        projection = np.pad(directions / np.sqrt(variances)[:, None], ((0, 0), (0, len(layout.covariates))))
        if layout.covariates:
            fixed, spreads = principal_components(scaled[:, split:], len(layout.covariates))
            projection = np.vstack([np.pad(fixed / np.sqrt(spreads)[:, None], ((0, 0), (split, 0))), projection])
        n_fixed = len(projection) - len(variances)
        return cls(projection, scaled @ projection.T, np.sqrt(variances), n_fixed, min(most, len(variances)))

    def learnt_from(self, rows: Array) -> Matrix:
        """Every curve's scores on the components of `rows` alone. A component that they lack scores 0."""
        scores = self.scores - self.scores[rows].mean(axis=0)
        curves = scores[:, self.n_fixed :] * self.deviations
        directions, variances = principal_components(curves[rows], self.rank)
        scores[:, self.n_fixed :] = 0
        scores[:, self.n_fixed : self.n_fixed + len(variances)] = curves @ directions.T / np.sqrt(variances)
        return scores[:, : self.n_fixed + self.rank]
