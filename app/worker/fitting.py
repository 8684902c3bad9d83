"""One fit, inside the child process."""

import traceback
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import AbstractContextManager

from curvewise.app.database.curve_codec import decode_curves
from curvewise.app.models.storage import Fitted
from curvewise.app.worker.executors import cluster, threads
from curvewise.app.worker.messages import ClusterSize, Failed, Progressed, Task
from curvewise.engine import InputError, Settings, compile_for, encode_model, fit
from curvewise.reporting.summary import stamp

Report = Callable[[Progressed | ClusterSize], None]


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
