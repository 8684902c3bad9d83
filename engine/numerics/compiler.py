"""How the engine's kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

from curvewise.engine.numerics.cache import njit_with_cache

F = TypeVar("F", bound=Callable[..., Any])

# `nnan` and `ninf` are left out: with them the compiler deletes the checks for NaN.
FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": FAST_MATH, "error_model": "numpy"}


def compiled(function: F) -> F:
    """Compile on first use, cache on disk, and release the GIL."""
    return njit_with_cache(function, _OPTIONS)


def inner(function: F) -> F:
    """`compiled`, for a kernel that allocates nothing. It counts no references, which threads would contend for."""
    return njit_with_cache(function, _OPTIONS | {"_nrt": False})


def inlined(function: F) -> F:
    """Compile a small function into its callers, so that their loops stay vector instructions."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)
