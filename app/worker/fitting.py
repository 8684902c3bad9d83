"""One fit, inside the child process."""

import os
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

from app.curve_sets.codec import decode_curves
from app.models.storage import Fitted
from app.worker.messages import Failed, Progressed, Task
from engine import InputError, Settings, encode_model, fit

CLUSTER_WAIT_SECONDS = 30


def perform(task: Task, report: Callable[[Progressed], None]) -> Fitted | Failed:
    try:
        curves, settings = decode_curves(task.curves), Settings.model_validate(task.settings)
        with _cluster(task.dask_scheduler) if task.dask_scheduler else _threads(task.threads) as executor:
            model = fit(curves, settings, executor, lambda done, stage: report(Progressed(float(done), stage)))
        return Fitted.of(model, encode_model(model))
    except InputError as error:
        return Failed(error.code, error.detail)
    except MemoryError:
        return Failed("out_of_memory", "The fit ran out of memory. Use fewer curves, points or draws.")
    except Exception as error:
        detail = f"The fit failed with {type(error).__name__}. The worker's log has the cause, under this job's id."
        return Failed("fit_failed", detail, traceback.format_exc())


@contextmanager
def _threads(count: int | None) -> Iterator[Executor]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool = ThreadPoolExecutor(count or cores)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    from distributed import Client

    try:
        client = Client(address, timeout=CLUSTER_WAIT_SECONDS, set_as_default=False)
    except OSError:
        detail = "The Dask scheduler cannot be reached. Check CURVEWISE_DASK_SCHEDULER, then send the job again."
        raise InputError("cluster_unavailable", detail) from None
    with client:
        # To call a task pure, Dask would hash all the curves among its arguments.
        yield client.get_executor(pure=False)
