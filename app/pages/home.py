"""The home page: upload a file or take the example, and see what the server holds."""

from typing import Annotated, Any

from fastapi import APIRouter, Form, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import Database
from curvewise.app.datasets.storage import (
    list_datasets,
    save_upload,
)
from curvewise.app.datasets.upload import Upload, parse_form
from curvewise.app.http.dependencies import AppConfig, AppDatabase
from curvewise.app.http.pagination import Paging
from curvewise.app.jobs.service import submit
from curvewise.app.jobs.storage import list_jobs
from curvewise.app.models.storage import list_models, version_numbers
from curvewise.app.pages.dataset import read_and_keep
from curvewise.app.pages.example import EXAMPLE_MODEL, ExampleName, example_csv
from curvewise.app.pages.forms import once, typed_options
from curvewise.app.pages.rendering import Cursor, page, see
from curvewise.app.runs.storage import deleted_models
from curvewise.engine import InputError, Settings
from curvewise.readers import File, digest, read_files

router = APIRouter()

LISTED_MODELS, LISTED_OTHERS = 50, 10


@router.get("/")
def home(database: AppDatabase, models: Cursor = None, jobs: Cursor = None, datasets: Cursor = None) -> Response:
    return _home(database, None, {}, models, jobs, datasets)


@router.post("/datasets")
async def upload(request: Request, database: AppDatabase) -> Response:
    typed: dict[str, str] = {}
    try:
        form = await parse_form(request)
        typed = typed_options(form)
        return await read_and_keep(request, database, form)
    except InputError as error:
        return await run_in_threadpool(_home, database, error, typed)


@router.get("/example/{name}")
def example_file(name: ExampleName) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(example_csv(name), media_type="text/csv", headers=headers)


@router.post("/example")
def train_example(database: AppDatabase, config: AppConfig, token: Annotated[str, Form(alias="once")] = "") -> Response:
    """An example that was trained before, and perhaps corrected since, goes on serving."""
    files = [File("oils.csv", example_csv("oils.csv"))]
    read = read_files(files)
    with database.write() as connection:
        sent = Upload(read.curves, read.interpretation, read.warnings, {}, files[0].name, digest(files))
        dataset = save_upload(connection, sent)
    job = submit(database, config, EXAMPLE_MODEL, Settings(), dataset.id, once({"once": token}), serve=False)
    return see(f"/jobs/{job.id}")


def _home(
    database: Database,
    refused: InputError | None,
    typed: dict[str, str],
    models: str | None = None,
    jobs: str | None = None,
    datasets: str | None = None,
) -> Response:
    with database.read() as connection:
        lists: dict[str, Any] = {
            "models": list_models(connection, Paging(LISTED_MODELS, models)),
            "deleted": deleted_models(connection),
            "jobs": list_jobs(connection, Paging(LISTED_OTHERS, jobs)),
            "datasets": list_datasets(connection, Paging(LISTED_OTHERS, datasets)),
        }
        kept = {job.name: version_numbers(connection, job.name) for job in lists["jobs"].items}
    return page("home.html", refused, typed=typed, kept=kept, **lists)
