"""The most that one request may ask of the engine. Each limit is well above what real data sets need."""

from curvewise.engine.notices import InputError

MAX_CURVES = 1_000_000
MAX_POINTS = 200_000
"""In one curve, over all its channels."""
MAX_VALUES = 64_000_000
"""Curves × points, once they are on a common grid: 512 MB of doubles."""
MAX_MAGNITUDE = 1e60
"""Of a value, position or covariate. Sums of squares of larger ones would overflow."""
MAX_SCALE_RATIO = 1e12
"""A value at prediction, over the largest one in training."""
MAX_CHANNELS = 256
MAX_COVARIATE_COLUMNS = 500
"""A number is one column, and a category one for each level."""
MAX_CLASSES = 200
MAX_LABEL_LENGTH = 256
MAX_NAME_LENGTH = 1_000
"""Of an id, a group, a batch, a channel, or a covariate or its level. An id may be the path of a file."""
MAX_EXPLAINED = 1_000
"""Curves in one request with `explain`. Each costs about sixty predictions."""
MAX_STEPS = 16
MAX_SIZES = 64
MAX_SIZE = 512
MAX_CHAINS = 64
MAX_ITERATIONS = 1_000_000
"""Kept draws in one chain, and likewise its warm-up."""
MAX_COEFFICIENTS = 6_000
"""Of a regression at one size. Its Hessian has the square of this many entries."""
MAX_DRAWN_VALUES = 200_000_000
"""Chains × iterations × coefficients, summed over the sizes."""
MAX_KEPT_VALUES = 50_000_000
"""The same for the draws that `keep_draws` stores."""
MAX_WORK = 10**13
"""Multiplications in the likelihoods and Hessians of one regression, roughly."""


def require_within(amount: int, limit: int, what: str, advice: str) -> None:
    if amount > limit:
        raise InputError("limit_exceeded", f"{what} is {amount:,}, and the limit is {limit:,}. {advice}")
