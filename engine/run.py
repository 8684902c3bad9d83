"""Where a fit's tasks run, where their randomness comes from, how progress is counted, and how they are stopped."""

import threading
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
ProgressCallback = Callable[[float, str], None]

PIECE = 2000
"""Iterations of a sampler between two chances to stop it."""


class Progress:
    """Adds up finished shares of a fit, from any thread."""

    def __init__(self, callback: ProgressCallback | None) -> None:
        self._callback = callback
        self._done = 0.0
        self._lock = threading.Lock()

    def advance(self, share: float, stage: str) -> None:
        with self._lock:
            self._done = min(self._done + share, 1.0)
            if self._callback:
                self._callback(self._done, stage)


@dataclass(frozen=True)
class Run:
    """One part of a fit, worth `share` of the whole.

    Heavy work goes through `map`, as module-level functions with picklable arguments that submit nothing themselves.
    Seeds follow from names, not from the order of calls, so the result is the same on any executor.
    """

    executor: Executor | None
    progress: Progress
    entropy: int
    path: tuple[int, ...] = ()
    share: float = 1.0

    @classmethod
    def start(cls, seed: int, executor: Executor | None = None, progress: ProgressCallback | None = None) -> "Run":
        use_one_blas_thread()
        return cls(executor, Progress(progress), seed)

    def part(self, name: str | int, share: float) -> "Run":
        """A part of this run with seeds of its own, worth `share` of it."""
        return replace(self, path=(*self.path, _key(name)), share=self.share * share)

    def seed(self, *names: str | int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.entropy, spawn_key=(*self.path, *map(_key, names)))

    def map(self, task: Callable[..., T], calls: Iterable[Sequence[Any]], stage: str, share: float = 0.0) -> list[T]:
        """`task(*arguments)` for each call, in order. Together they are `share` of this run."""
        calls = list(calls)
        self.progress.advance(0.0, stage)
        if self.executor is None:
            pending: Iterable[T] = (_perform(task, *arguments) for arguments in calls)
        else:
            futures = [self.executor.submit(_perform, task, *arguments) for arguments in calls]
            pending = (future.result() for future in futures)
        results = []
        for result in pending:
            results.append(result)
            self.progress.advance(self.share * share / len(calls), stage)
        return results

    def concurrently(self, branches: Sequence[Callable[[], T]]) -> list[T]:
        """Follow several branches that each call `map`, so that one's tasks fill the gaps between another's."""
        if self.executor is None or len(branches) < 2:
            return [branch() for branch in branches]
        with ThreadPoolExecutor(len(branches), initializer=stop_when, initargs=(_thread.stop,)) as pool:
            return list(pool.map(_perform, branches))


class _ThreadState(threading.local):
    has_one_blas_thread = False
    stop: threading.Event | None = None


_thread = _ThreadState()


def stop_when(event: threading.Event | None) -> None:
    """Once `event` is set, work in the calling thread raises CancelledError at its next task or piece."""
    _thread.stop = event


def pieces(count: int) -> Iterator[slice]:
    """`range(count)` in stretches, and always at least one. Compiled code can be stopped only between its calls."""
    for start in range(0, max(count, 1), PIECE):
        _check_stop()
        yield slice(start, min(start + PIECE, count))


def use_one_blas_thread() -> None:
    """BLAS threads would fight the tasks for cores, and make the rounding depend on how many cores there are.

    It lasts, unless it is called within `one_blas_thread`. MKL keeps a limit for each thread, so each sets its own.
    """
    if not _thread.has_one_blas_thread:
        _blas().limit(limits=1)
        _thread.has_one_blas_thread = True


class _SharedLimit:
    """Holds to one thread the libraries with one limit for the whole process, until the last user has left.

    OpenBLAS can crash if its limit changes under a product that runs on several threads.
    """

    def __init__(self) -> None:
        self._lock, self._users, self._restore = threading.Lock(), 0, lambda: None

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                _in_passing(self._limit)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                _in_passing(self._restore)

    def _limit(self) -> None:
        self._restore = _blas().limit(limits=1).restore_original_limits


_shared_limit = _SharedLimit()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For using the engine in someone else's process, which gets its BLAS settings back afterwards."""
    # The second limit is for MKL and OpenMP builds, which keep one for each thread.
    with _shared_limit, _blas().limit(limits=1):
        had_one, _thread.has_one_blas_thread = _thread.has_one_blas_thread, True
        try:
            yield
        finally:
            _thread.has_one_blas_thread = had_one


def _in_passing(action: Callable[[], None]) -> None:
    """On a thread that ends at once, and so keeps no limit of its own, nor stops other threads from setting one."""
    thread = threading.Thread(target=action)
    thread.start()
    thread.join()


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  SciPy's own BLAS can only be limited once it is loaded.

    return ThreadpoolController().select(user_api="blas")


def _check_stop() -> None:
    if _thread.stop is not None and _thread.stop.is_set():
        raise CancelledError


def _perform(task: Callable[..., T], *arguments: Any) -> T:
    _check_stop()
    use_one_blas_thread()
    return task(*arguments)


def _key(name: str | int) -> int:
    return zlib.crc32(str(name).encode())
