"""Prediction sets and p-values from the ranks of held-out training curves (Vovk, Gammerman and Shafer 2005)."""

import math

from curvewise.engine.arrays import Vector
from curvewise.engine.notices import Notice


def set_threshold(true_probabilities: Vector, level: float) -> tuple[float, tuple[Notice, ...]]:
    """The least probability that puts a class in the set, from the ascending held-out ones of the true classes."""
    n_curves = len(true_probabilities)
    # The nudge keeps 20 × (1 − 0.9) from rounding down to 1.
    rank = min(math.floor((n_curves + 1) * (1 - level) + 1e-9), n_curves)
    if rank >= 1:
        return float(true_probabilities[rank - 1]), ()
    detail = (
        f"Prediction sets at level {level:g} need at least {math.ceil(level / (1 - level) - 1e-9)} training curves, "
        f"and this model had {n_curves}, so every set holds every class. Ask for a lower `level`."
    )
    return 0.0, (Notice("too_few_for_level", detail),)


def p_values(ascending: Vector, scores: Vector) -> Vector:
    """The share of held-out training curves, with the new one among them, that score at least as high."""
    return (len(ascending) + 1 - ascending.searchsorted(scores)) / (len(ascending) + 1)
