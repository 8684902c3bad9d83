"""Class shares where a model is used, when they differ from those that it was trained on."""

import math
from collections.abc import Mapping

import numpy as np

from curvewise.engine.arrays import Array, Vector
from curvewise.engine.curves.labels import show_labels
from curvewise.engine.model.model import Model
from curvewise.engine.notices import InputError

LEAST_PROBABILITY = 1e-30
"""Added before reweighting, in case only classes with a share of 0 had any."""


def prior_ratios(model: Model, class_prior: Mapping[str, float]) -> Vector:
    """Each class's share in `class_prior` over its share in training, scaled so that the largest is 1.

    Shares need not sum to 1. Classes that are left out divide whatever is short of 1, as they did in training.
    """
    keys = model.class_keys
    if strays := [key for key in class_prior if key not in keys]:
        raise _refusal(f"names {show_labels([key[:80] for key in strays], 5)}, but the classes are {show_labels(keys)}")
    for key, share in class_prior.items():
        if not 0 <= share < math.inf:
            raise _refusal(f"gives {key!r} the share {share:g}. A share is 0 or more")
    if not any(class_prior.values()):
        raise _refusal(f"gives no class a share above 0. The classes are {show_labels(keys)}")
    counts = np.maximum(model.class_counts, 1)
    shares = np.array([class_prior.get(key, 0.0) for key in keys], float)
    if left_out := [index for index, key in enumerate(keys) if key not in class_prior]:
        shares[left_out] = max(1 - sum(class_prior.values()), 0) * counts[left_out] / counts[left_out].sum()
    ratios = shares / shares.max() / counts
    return ratios / ratios.max()


def reweighted(probabilities: Array, ratios: Vector) -> Array:
    """Bayes' rule with the new shares (Saerens, Latinne and Decaestecker 2002). Classes lie along axis 1."""
    factors = ratios.astype(probabilities.dtype).reshape(-1, *[1] * (probabilities.ndim - 2))
    odds = (probabilities + LEAST_PROBABILITY) * factors
    return odds / odds.sum(axis=1, keepdims=True)


def _refusal(fault: str) -> InputError:
    return InputError("invalid_request", f"`class_prior` {fault}.")
