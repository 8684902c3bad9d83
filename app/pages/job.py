"""A job's page, which shows the progress of training."""

from fastapi import APIRouter, Response

from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.jobs.storage import cancel_job, read_job
from curvewise.app.models.storage import version_numbers
from curvewise.app.pages.instruments import first_tab
from curvewise.app.pages.rendering import page, see

router = APIRouter()


@router.get("/jobs/{id}")
def show_job(database: AppDatabase, id: str) -> Response:
    with database.read() as connection:
        job = read_job(connection, id)
        kept = version_numbers(connection, job.name)
        if job.model and (version := job.model.version) in kept:
            return see(f"/models/{job.name}{first_tab(connection, job.name, version)}?version={version}")
    return page("job.html", job=job, kept=kept)


@router.post("/jobs/{id}/cancel")
def cancel(database: AppDatabase, id: str) -> Response:
    with database.write() as connection:
        cancel_job(connection, id)
    return see(f"/jobs/{id}")
