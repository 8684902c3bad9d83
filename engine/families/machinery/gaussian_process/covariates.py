"""Covariates beside the features of a curve."""

import numpy as np

from curvewise.engine.arrays import Array, Matrix, Singles
from curvewise.engine.curves.scaling import FAR


def with_covariates(features: Array, values: Matrix, n_covariates: int) -> Singles:
    """Appends the last columns of `values`. Beside features of total variance 1, even many weigh less than a curve."""
    if n_covariates:
        covariates = np.clip(values[:, -n_covariates:], -FAR, FAR) / np.sqrt(n_covariates + 2)
        return np.concatenate([features, covariates], axis=1, dtype=np.float32)
    return features.astype(np.float32, copy=False)
