"""One fit, inside the child process."""

import traceback
from collections.abc import Callable

from curvewise.app.database.curve_codec import decode_curves
from curvewise.app.models.storage import Fitted
from curvewise.app.worker.executors import cluster, threads
from curvewise.app.worker.messages import Failed, Progressed, Task
from curvewise.engine import InputError, Settings, encode_model, fit


def perform(task: Task, report: Callable[[Progressed], None]) -> Fitted | Failed:
    try:
        curves, settings = decode_curves(task.curves), Settings.model_validate(task.settings)
        with cluster(task.dask_scheduler) if task.dask_scheduler else threads(task.threads) as executor:
            model = fit(curves, settings, executor, lambda done, stage: report(Progressed(float(done), stage)))
        return Fitted.of(model, encode_model(model))
    except InputError as error:
        return Failed(error.code, error.detail)
    except MemoryError:
        return Failed("out_of_memory", "The fit ran out of memory. Use fewer curves, points or draws.")
    except Exception as error:
        detail = f"The fit failed with {type(error).__name__}. The worker's log has the cause, under this job's id."
        return Failed("fit_failed", detail, traceback.format_exc())
