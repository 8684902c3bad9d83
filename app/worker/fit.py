"""One fit, inside the child process, and where its tasks run: on this machine's cores, or on a Dask cluster."""

import pickle
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

from joblib import cpu_count

from curvewise.app.database.curve_store import decode_curves
from curvewise.app.models.storage import Fitted
from curvewise.app.worker.messages import ClusterSize, Failed, Progressed, Task
from curvewise.engine import InputError, Settings, compile_for, encode_model, fit
from curvewise.reporting.summary import stamp

Report = Callable[[Progressed | ClusterSize], None]
CLUSTER_WAIT_SECONDS = 30
COUNT_SECONDS = 1


def perform(task: Task, report: Report) -> Fitted | Failed:
    def progress(fraction: float, stage: str) -> None:
        report(Progressed(float(fraction), stage))

    try:
        curves, settings = decode_curves(task.curves), Settings.model_validate(task.settings)
        if not task.dask_scheduler:
            compile_for(curves, settings, progress)
        with _executor(task, report) as executor:
            model = fit(curves, settings, executor, progress)
        model = stamp(model, **task.source)
        return Fitted.of(model, encode_model(model))
    except InputError as error:
        return Failed(error.code, error.detail)
    except MemoryError:
        return Failed("out_of_memory", "The fit ran out of memory. Use fewer curves, points or draws.")
    except Exception as error:
        detail = f"The fit failed with {type(error).__name__}. The worker's log has the cause, under this job's id."
        return Failed("fit_failed", detail, traceback.format_exc())


def _executor(task: Task, report: Report) -> AbstractContextManager[Executor]:
    if task.dask_scheduler:
        return cluster(task.dask_scheduler, lambda workers: report(ClusterSize(workers)))
    return threads(task.threads)


@contextmanager
def threads(count: int | None) -> Iterator[Executor]:
    # joblib counts the cores that a container's quota allows, as well as those that the process is bound to.
    pool = ThreadPoolExecutor(count or cpu_count())
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster(address: str, report_size: Callable[[int], None]) -> Iterator[Executor]:
    """`report_size` is told the number of workers, again and again. Dask itself would wait for them in silence."""
    from distributed import Client

    try:
        client = Client(address, timeout=CLUSTER_WAIT_SECONDS, set_as_default=False)
    except OSError:
        detail = "The Dask scheduler cannot be reached. Check CURVEWISE_DASK_SCHEDULER, then send the job again."
        raise InputError("cluster_unavailable", detail) from None
    ended = threading.Event()

    def count_workers() -> None:
        while not ended.is_set():
            # If the scheduler itself is lost, the fit's tasks fail and say so.
            with suppress(Exception):
                report_size(len(client.nthreads()))
            ended.wait(COUNT_SECONDS)

    with client:
        (counting := threading.Thread(target=count_workers, daemon=True)).start()
        try:
            # To call a task pure, Dask would hash all the curves among its arguments.
            yield _Sealed(client.get_executor(pure=False))
        finally:
            ended.set()
            counting.join()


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
