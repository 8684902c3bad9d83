"""The Matérn 3/2 kernel, k(r) = (1 + ar) exp(−ar), as features: its values at inducing points, then random waves."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Halves, Matrix, Singles, Vector
from curvewise.engine.features.feature_map import Features, with_covariates
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.numerics.special import exp64
from curvewise.engine.stored import Axes, stored

N_WAVES = 128


@stored("matern")
@dataclass(frozen=True)
class MaternFeatures:
    """The waves are random Fourier features (Rahimi and Recht 2007). They serve only to draw from the prior."""

    embedding: Features
    n_covariates: int
    rate: float
    inducing: Annotated[Halves, Axes("coordinates", "inducing")] | Annotated[Singles, Axes("coordinates", "inducing")]
    frequencies: Annotated[Halves, Axes("waves", "coordinates")] | Annotated[Singles, Axes("waves", "coordinates")]
    phases: Annotated[Vector, Axes("waves")]

    @cached_property
    def _singles(self) -> tuple[Singles, Singles]:
        return self.inducing.astype(np.float32), self.frequencies.astype(np.float32)

    def apply(self, values: Matrix) -> Matrix:
        return self.at(with_covariates(self.embedding.apply(values), values, self.n_covariates))

    def at(self, points: Singles) -> Matrix:
        if points.shape[1] != len(self.inducing):
            raise ValueError("the points must have as many coordinates as the inducing ones")
        return _features(points, self.rate, *self._singles, self.phases)


def draw_waves(rate: float, n_coordinates: int, rng: np.random.Generator) -> tuple[Halves, Vector, Vector]:
    """Frequencies, phases and amplitudes. The kernel's spectrum is that of a·z / √u, with z normal and u ~ χ²₃.

    What the data leave unknown lies in the spectrum's far tail, so u is spread evenly in its logarithm and weighted.
    """
    u = np.geomspace(1e-4, 20, N_WAVES)
    weights = u**1.5 * np.exp(-u / 2)
    frequencies = rate * rng.standard_normal((N_WAVES, n_coordinates)) / np.sqrt(u)[:, None]
    return frequencies.astype(np.float16), rng.uniform(0, 2 * np.pi, N_WAVES), np.sqrt(2 * weights / weights.sum())


@compiled
def _features(points: Singles, rate: float, inducing: Singles, frequencies: Singles, phases: Vector) -> Matrix:
    n_coordinates, n_inducing = inducing.shape
    features, squares = np.empty((len(points), n_inducing + len(phases))), np.empty(n_inducing, np.float32)
    for i in range(len(points)):
        for m in range(n_inducing):
            squares[m] = 0.0
        for j in range(n_coordinates):
            coordinate = points[i, j]
            for m in range(n_inducing):
                gap = inducing[j, m] - coordinate
                squares[m] += gap * gap
        for m in range(n_inducing):
            reach = rate * np.sqrt(np.float64(squares[m]))
            features[i, m] = (1 + reach) * exp64(-reach)
        for wave in range(len(phases)):
            angle = np.float32(0)
            for j in range(n_coordinates):
                angle += frequencies[wave, j] * points[i, j]
            features[i, n_inducing + wave] = np.cos(angle + phases[wave])
    return features
