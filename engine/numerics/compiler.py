"""How the engine's kernels are compiled, and where the machine code is kept."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])

# `nnan` and `ninf` are left out: with them the compiler deletes the checks for NaN.
FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
SHARED_KERNELS = (
    "numerics/*.py",
    "samplers/target.py",
    "samplers/gibbs.py",
    "samplers/metropolis.py",
    "samplers/truncated_normal.py",
)
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": FAST_MATH, "error_model": "numpy"}


def compiled(function: F) -> F:
    """Compile on first use, cache on disk, and release the GIL.

    A kernel may call those of its own file and of `SHARED_KERNELS`. Numba would not notice a change in any other.
    """
    return numba.njit(cache=True, **_OPTIONS)(function)


def inner(function: F) -> F:
    """`compiled`, for a kernel that allocates nothing. It counts no references, which threads would contend for."""
    options: dict[str, Any] = _OPTIONS | {"_nrt": False}
    return numba.njit(cache=True, **options)(function)


def inlined(function: F) -> F:
    """Compile a small function into its callers, so that their loops stay vector instructions."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


def _cache_directory() -> Path:
    """The first place that can be written, under a name that changes with the shared kernels."""
    here = Path(__file__).parent
    shared = sorted(path for pattern in SHARED_KERNELS for path in here.parent.glob(pattern))
    version = hashlib.sha256(b"".join(path.read_bytes() for path in shared)).hexdigest()[:12]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = [os.environ.get("NUMBA_CACHE_DIR") or here / "__pycache__", Path(user_cache, "curvewise")]
    preferred, fallback = (Path(root, f"compiled-{version}") for root in roots)
    if _writable(preferred):
        return preferred
    if not _writable(fallback):
        fallback = Path(tempfile.mkdtemp(prefix="curvewise-"))
    # Numba only reads a cache that it can also write, so a read-only install's is copied.
    if preferred.is_dir() and not any(fallback.iterdir()):
        for source in preferred.rglob("*.nb[ic]"):
            target = fallback / source.relative_to(preferred)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)
    return fallback


def _writable(directory: Path) -> bool:
    try:
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except OSError:
        return False
    return True


numba.config.CACHE_DIR = str(_cache_directory())  # type: ignore[attr-defined]
