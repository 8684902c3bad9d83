"""A fitted Gaussian process, in the primal form: class scores and their posterior errors are linear in features."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Array, Matrix, Singles, Vector
from curvewise.engine.ensemble.calibration import N_DRAWS
from curvewise.engine.ensemble.family import Belief
from curvewise.engine.features.feature_map import Features
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.numerics.quantization import Quantized, dequantized
from curvewise.engine.numerics.special import softmax, softmax_draws
from curvewise.engine.stored import Axes, stored

N_PROBES = 8
"""Whole functions drawn from the posterior. Their mean square gives its spread at a curve to within about a quarter."""


@stored("gaussian_process")
@dataclass(frozen=True)
class ProcessPosterior:
    """`slopes` and `offsets` give each class's score, then each probe. `noise` holds normal draws for a spread of 1.

    Scores are normal at any one curve, so the probes' spread and that noise make its draws at no cost in n.
    """

    features: Features
    slopes: Quantized | Annotated[Singles, Axes("outputs", "features")] | Annotated[Matrix, Axes("outputs", "features")]
    offsets: Annotated[Vector, Axes("outputs")]
    noise: Quantized | Annotated[Singles, Axes("classes", N_DRAWS)]

    def __post_init__(self) -> None:
        slopes, noise = dequantized(self.slopes), dequantized(self.noise)
        if not len(slopes) == len(self.offsets) > len(noise) > 0 or noise.shape[1] != N_DRAWS:
            raise ValueError("there must be an output for each class and each probe")

    def classify(self, values: Matrix, with_draws: bool) -> Belief:
        features, slopes = self.features.apply(values), dequantized(self.slopes)
        if features.shape[1] != slopes.shape[1] or features.dtype != slopes.dtype:
            raise ValueError("there must be a slope for each feature")
        mean, draws = _believe(features, slopes, self.offsets, dequantized(self.noise), N_DRAWS * with_draws)
        return Belief(mean, draws if with_draws else None)


@compiled
def _believe(features: Array, slopes: Array, offsets: Vector, noise: Singles, n_draws: int) -> tuple[Matrix, Singles]:
    n_classes = len(noise)
    mean, draws = np.empty((len(features), n_classes)), np.empty((len(features), n_classes, n_draws), np.float32)
    outputs = np.zeros(len(slopes))
    for i in range(len(features)):
        best, variance = -np.inf, 0.0
        for k in range(len(slopes) if n_draws else n_classes):
            product = slopes.dtype.type(0)
            for j in range(features.shape[1]):
                product += features[i, j] * slopes[k, j]
            outputs[k] = product + offsets[k]
            if k < n_classes:
                best = max(best, outputs[k])
            else:
                variance += outputs[k] ** 2 / (len(slopes) - n_classes)
        spread = np.float32(np.sqrt(variance))
        for k in range(n_classes):
            mean[i, k] = outputs[k] - best
            for draw in range(n_draws):
                draws[i, k, draw] = noise[k, draw] * spread + np.float32(mean[i, k])
        softmax(mean[i])
        softmax_draws(draws[i])
    return mean, draws
