"""/v1/models/{name}/report."""

from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from curvewise.app.evaluations.storage import list_evaluations
from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.http.pagination import Paging
from curvewise.app.models.events import list_events
from curvewise.app.models.routes import Name, Version
from curvewise.app.models.storage import load_training_curves, read_summary
from curvewise.app.pages.rendering import HEADERS
from curvewise.app.workload import in_server, need
from curvewise.reporting.report import Record, render_report

router = APIRouter(prefix="/v1/models", tags=["Models"])

DRAWING_SECONDS = 1


@router.get("/{name}/report", summary="Read a model's report", response_class=HTMLResponse)
def read_report(request: Request, database: AppDatabase, name: Name, version: Version = None) -> HTMLResponse:
    """One self-contained page to file or print: validation, external tests, curves to check, and provenance."""
    served = request.app.state.models.load(name, version)
    with database.read() as connection:
        summary = read_summary(connection, name, served.version)
        tests = list_evaluations(connection, name, served.version, Paging()).items
        events = list_events(connection, name, Paging())
        record = Record(served.version, summary.history if summary.revisable else None, tests, events)
        # A version never changes, so its report changes only with its record.
        drawn_with, report = served.report or (None, "")
        if drawn_with == record:
            return HTMLResponse(report, headers=HEADERS)
        need(seconds=DRAWING_SECONDS)
        curves = load_training_curves(connection, name, served.version)
    report = render_report(served.model, name, curves, record)
    in_server(request.scope, _keep, served.id, record, report)
    return HTMLResponse(report, headers=HEADERS)


def _keep(state: Any, version_id: str, record: Record, report: str) -> None:
    state.models.keep_report(version_id, record, report)
