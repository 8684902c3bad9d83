"""A normal approximation that suits a posterior bounded by walls.

When classes are separable, each curve's likelihood is a wall, and the posterior is the prior within the walls. Its mode
lies in a corner, so the curvature there overrates the nearest walls and misses the rest. What a wall does to the bulk
is better told by its average over the posterior: if a predictor η has variance σ², that is close to the same link at
η / √(1 + cσ²) (MacKay 1992). So the features of each curve with cσ² over 1 are divided by √(cσ²), and Laplace's method
is used again.

Only the sampler's speed depends on the result.
"""

from dataclasses import replace

import numpy as np

from curvewise.engine.arrays import Vector
from curvewise.engine.samplers.laplace import Laplace, laplace
from curvewise.engine.samplers.target import Target

# c. MacKay's π / 8 gives the best centre; less keeps the walls stiff enough for long steps.
_SOFTNESS = 0.05


def softened_laplace(target: Target, start: Vector | None = None) -> Laplace:
    plain = laplace(target, start)
    softer = softened(target, plain)
    return plain if softer is target else laplace(softer, plain.mode, plain.factor)


def softened(target: Target, plain: Laplace) -> Target:
    """The target itself if no wall is sharp, or if there are cut-points, which would have to shrink too."""
    if target.n_gaps:
        return target
    shrinkage = np.sqrt(np.maximum(_SOFTNESS * _predictor_variances(target, plain), 1))
    return target if shrinkage.max() < 2 else replace(target, design=target.design / shrinkage[:, None])


def _predictor_variances(target: Target, fit: Laplace) -> Vector:
    """For each curve, the variance of η_k − η_l, averaged over pairs of classes.

    With Σ_kl the covariance of the coefficients of predictors k and l, and η_K = 0, the sum over pairs is
    zᵀ(K Σ_k Σ_kk − Σ_kl Σ_kl)z.
    """
    roots, classes = fit.root.reshape(target.n_predictors, -1, target.dimension), target.n_predictors + 1
    summed = roots.sum(axis=0)
    over_pairs = classes * (roots @ roots.transpose(0, 2, 1)).sum(axis=0) - summed @ summed.T
    return np.abs(((target.design @ over_pairs) * target.design).sum(axis=1)) / (classes * (classes - 1) / 2)
