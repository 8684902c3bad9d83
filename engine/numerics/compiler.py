"""How the engine's kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba.extending import register_jitable

from curvewise.engine.numerics.cache import njit_with_cache

F = TypeVar("F", bound=Callable[..., Any])

# `nnan` and `ninf` are left out: with them the compiler deletes the checks for NaN.
FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": FAST_MATH, "error_model": "numpy"}


def compiled(function: F) -> F:
    """Compile on first use, cache on disk, and release the GIL."""
    return njit_with_cache(function, _OPTIONS | {"no_cfunc_wrapper": True})


def inner(function: F) -> F:
    """`compiled`, for a kernel that allocates nothing. It counts no references, which threads would contend for.

    It may be handed to other kernels as a pointer.
    """
    return njit_with_cache(function, _OPTIONS | {"_nrt": False})


def subroutine(function: F) -> F:
    """`inner`, for a function that only kernels call. With no way in from Python, it compiles in half the time."""
    return register_jitable(_nrt=False, no_cfunc_wrapper=True, **_OPTIONS)(function)


def inlined(function: F) -> F:
    """Compile a small function into the kernels that call it, so that their loops stay vector instructions."""
    return register_jitable(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
