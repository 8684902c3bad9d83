"""Exact draws from a truncated normal, by rejection (Robert 1995). Inverting Φ would fail beyond about 8 sd."""

import math

import numpy as np

from curvewise.engine.numerics.compiler import inlined


@inlined
def truncated_normal(lower: float, upper: float, rng: np.random.Generator) -> float:
    """A standard normal draw between `lower` and `upper`, either of which may be infinite.

    At least four proposals in ten are accepted. The tests are written so that a NaN ends the loop.
    """
    sign = 1.0
    if lower + upper < 0.0:
        sign, lower, upper = -1.0, -upper, -lower
    width = upper - lower
    if lower < 0.0 and width > 2.0:
        while True:
            x = rng.standard_normal()
            if lower <= x <= upper:
                return sign * x
    if lower < 0.0:
        while True:
            x = lower + width * rng.random()
            if not x * x > 2 * rng.standard_exponential():
                return sign * x
    shift = 2 / (lower + math.sqrt(lower * lower + 4))
    rate = lower + shift
    while True:
        # An exponential, wrapped round the interval, is the same exponential truncated to it.
        excess = rng.standard_exponential() / rate
        if excess > width:
            excess = excess % width if width > 0.0 else 0.0
        if not (excess - shift) ** 2 > 2 * rng.standard_exponential():
            return sign * (lower + excess)
