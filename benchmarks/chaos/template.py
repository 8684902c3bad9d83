"""Importing this loads all that a server or a worker would load for the trials. `forking` has its template do so."""

import gc
from importlib import import_module

from threadpoolctl import threadpool_limits

from benchmarks.chaos.deployment import JOB
from curvewise.app.jobs.schemas import JobRequest
from curvewise.engine import decode_model, encode_model, evaluate, fit
from curvewise.readers import CurveSetBody, to_curve_set
from curvewise.reporting.summary import describe


def _load() -> None:
    for module in ("app.commands", "app.factory", "app.worker.fit", "cli"):
        import_module(f"curvewise.{module}")
    curves = to_curve_set(CurveSetBody(**JOB["data"]))
    # Threads do not survive a fork, so none may be left holding anything.
    with threadpool_limits(1):
        model = decode_model(encode_model(fit(curves, JobRequest(name="template", **JOB).settings())))
        describe(model)
        evaluate(model, curves)
    gc.freeze()


_load()
