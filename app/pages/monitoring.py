"""The Monitoring page: verdicts and errors over time, and retraining with the references."""

from fastapi import APIRouter, Response

from curvewise.app.database.connections import Database
from curvewise.app.datasets.schemas import Revision
from curvewise.app.http.dependencies import AppConfig, AppDatabase
from curvewise.app.jobs.service import retrain
from curvewise.app.models.routes import Version
from curvewise.app.pages.rendering import page, records_frame, see, with_plots
from curvewise.app.runs.monitoring import monitor
from curvewise.app.runs.schemas import PeriodLength
from curvewise.engine import InputError
from curvewise.reporting.plots.monitoring import over_time

router = APIRouter(prefix="/models")

SHOWN_PERIODS = 60


@router.get("/{name}/monitoring")
async def show_monitoring(
    database: AppDatabase, name: str, version: Version = None, period: PeriodLength = "week"
) -> Response:
    return await with_plots(_page, database, name, version, period, None)


@router.post("/{name}/monitoring")
def retrain_with_references(database: AppDatabase, config: AppConfig, name: str, version: Version = None) -> Response:
    try:
        job = retrain(database, config, name, version, Revision(), serve=False, references=True)
    except InputError as error:
        return _page(database, name, version, "week", error)
    return see(f"/jobs/{job.id}")


def _page(
    database: Database, name: str, version: int | None, period: PeriodLength, refused: InputError | None
) -> Response:
    with database.read() as connection:
        shared = records_frame(connection, name, version, "/monitoring")
        summary, monitoring = shared["summary"], monitor(connection, name, period)
        if summary and summary.version != shared["serving"]:
            monitoring.warnings = monitor(connection, name, period, summary.version).warnings
    periods, promised = monitoring.periods[-SHOWN_PERIODS:], summary and summary.validation.verdicts
    contents = {"periods": periods, "promised": promised, "figures": over_time(periods, promised) if periods else None}
    return page("model/monitoring.html", refused, **shared, **contents, monitoring=monitoring, period=period)
