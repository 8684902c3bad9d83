"""/v1/models/{name}/report."""

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from curvewise.app.evaluations.storage import list_evaluations
from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.http.pagination import Paging
from curvewise.app.models.routes import Name, Version
from curvewise.app.models.storage import load_training_curves, read_summary
from curvewise.app.pages.rendering import HEADERS, with_plots
from curvewise.reporting.report import Record, render_report

router = APIRouter(prefix="/v1/models", tags=["Models"])


@router.get("/{name}/report", summary="Read a model's report", response_class=HTMLResponse)
async def read_report(request: Request, database: AppDatabase, name: Name, version: Version = None) -> HTMLResponse:
    """One self-contained page to file or print: validation, external tests, curves to check, and provenance."""
    served = await request.app.state.models.get(name, version)

    def render() -> HTMLResponse:
        with database.read() as connection:
            summary = read_summary(connection, name, served.version)
            curves = load_training_curves(connection, name, served.version)
            tests = list_evaluations(connection, name, served.version, Paging()).items
        record = Record(served.version, summary.history if summary.revisable else None, tests)
        return HTMLResponse(render_report(served.model, name, curves, record), headers=HEADERS)

    return await with_plots(render)
