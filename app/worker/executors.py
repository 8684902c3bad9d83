"""Where a fit's tasks run: on this machine's cores, or on a Dask cluster."""

import os
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from curvewise.engine import InputError

CLUSTER_WAIT_SECONDS = 30


@contextmanager
def threads(count: int | None) -> Iterator[Executor]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool = ThreadPoolExecutor(count or cores)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    from distributed import Client

    try:
        client = Client(address, timeout=CLUSTER_WAIT_SECONDS, set_as_default=False)
    except OSError:
        detail = "The Dask scheduler cannot be reached. Check CURVEWISE_DASK_SCHEDULER, then send the job again."
        raise InputError("cluster_unavailable", detail) from None
    with client:
        # To call a task pure, Dask would hash all the curves among its arguments.
        yield _Sealed(client.get_executor(pure=False))


class _Sealed(Executor):
    """Hands Dask each task, and takes each result, as plain bytes.

    Dask's own arrays lie at any offset in a network buffer. NumPy rounds differently on arrays that are not aligned,
    so the same seed would give a slightly different model than on threads.
    """

    def __init__(self, inner: Executor) -> None:
        self._inner = inner

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        opened: Future[Any] = Future()

        def open_result(sealed: Future[bytes]) -> None:
            try:
                opened.set_result(pickle.loads(sealed.result()))
            except Exception as error:
                opened.set_exception(error)

        self._inner.submit(_perform, pickle.dumps((task, arguments, keywords))).add_done_callback(open_result)
        return opened


def _perform(sealed: bytes) -> bytes:
    task, arguments, keywords = pickle.loads(sealed)
    return pickle.dumps(task(*arguments, **keywords))
