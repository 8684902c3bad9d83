"""The most that one request may ask of the engine. Each limit is well above what real data sets need."""

from engine.notices import InputError

MAX_CURVES = 1_000_000
MAX_POINTS = 200_000
"""In one curve, over all its channels."""
MAX_VALUES = 64_000_000
"""Curves × points, once they are on a common grid: 512 MB of doubles."""
MAX_MAGNITUDE = 1e100
"""Of a value, position or covariate. Sums of squares of larger ones would overflow."""
MAX_CHANNELS = 256
MAX_COVARIATE_COLUMNS = 500
"""A number is one column, and a category one for each level."""
MAX_CLASSES = 200
MAX_LABEL_LENGTH = 256
MAX_STEPS = 16
MAX_SIZES = 64
MAX_SIZE = 512
MAX_COEFFICIENTS = 20_000
"""(Basis size × channels + covariate columns) × classes."""
MAX_CHAINS = 64
MAX_ITERATIONS = 1_000_000
"""Warm-up and kept draws of one chain."""
MAX_DRAWN_VALUES = 200_000_000
"""Chains × draws × coefficients, over all sizes that are held at once."""
MAX_WORK = 2 * 10**13
"""Curves × coefficients × iterations × chains, summed over the sizes."""


def require_within(amount: int, limit: int, what: str, advice: str) -> None:
    if amount > limit:
        raise InputError("limit_exceeded", f"{what} is {amount:,}, and the limit is {limit:,}. {advice}")
