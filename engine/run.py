"""Where a fit's tasks run, where their randomness comes from, and how progress is counted."""

import threading
import zlib
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

T = TypeVar("T")
ProgressCallback = Callable[[float, str], None]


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
            pending: Iterable[T] = (task(*arguments) for arguments in calls)
        else:
            futures = [self.executor.submit(_perform, task, *arguments) for arguments in calls]
            pending = (future.result() for future in futures)
        results = []
        for result in pending:
            results.append(result)
            self.progress.advance(self.share * share / len(calls), stage)
        return results

    def together(self, branches: Sequence[Callable[[], T]]) -> list[T]:
        """Follow several branches that each call `map`, so that one's tasks fill the gaps between another's."""
        if self.executor is None or len(branches) < 2:
            return [branch() for branch in branches]
        with ThreadPoolExecutor(len(branches)) as pool:
            return list(pool.map(lambda branch: branch(), branches))


@cache
def use_one_blas_thread() -> None:
    """BLAS threads would fight the tasks for cores, and make the rounding depend on how many cores there are."""
    import scipy.linalg  # noqa: F401  SciPy's own BLAS can only be limited once it is loaded.

    threadpool_limits(1, user_api="blas")


def _perform(task: Callable[..., T], *arguments: Any) -> T:
    use_one_blas_thread()
    return task(*arguments)


def _key(name: str | int) -> int:
    return zlib.crc32(str(name).encode())
