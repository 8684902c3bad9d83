"""/v1/models/{name}/report."""

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.models.routes import Name, Version
from curvewise.app.models.storage import read_summary
from curvewise.app.pages.rendering import page, with_plots
from curvewise.app.pages.report.contents import report_contents

router = APIRouter(prefix="/v1/models", tags=["Models"])


@router.get("/{name}/report", summary="Read a model's report", response_class=HTMLResponse)
async def read_report(request: Request, database: AppDatabase, name: Name, version: Version = None) -> HTMLResponse:
    """One self-contained page to mail or print: how accurate the model is, what it looks at, and its diagnostics."""
    served = await request.app.state.models.get(name, version)

    def render() -> HTMLResponse:
        with database.read() as connection:
            summary = read_summary(connection, name, served.version)
        return page("report/report.html", **report_contents(summary, served.model))

    return await with_plots(render)
