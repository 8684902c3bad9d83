"""The home page: upload a file or take the example, and see what the server holds."""

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import Database
from curvewise.app.datasets.storage import (
    list_datasets,
    save_upload,
)
from curvewise.app.datasets.upload import Upload, read_upload
from curvewise.app.http.dependencies import AppConfig, AppDatabase
from curvewise.app.http.pagination import Paging
from curvewise.app.jobs.service import submit
from curvewise.app.jobs.storage import list_jobs
from curvewise.app.models.storage import list_models
from curvewise.app.pages.example import EXAMPLE_MODEL, ExampleName, example_csv
from curvewise.app.pages.rendering import Cursor, page, see
from curvewise.engine import InputError, Settings
from curvewise.readers import File, digest, read_files

router = APIRouter()

LISTED_MODELS, LISTED_OTHERS = 50, 10


@router.get("/")
def home(database: AppDatabase, models: Cursor = None, jobs: Cursor = None, datasets: Cursor = None) -> Response:
    return _home(database, None, models, jobs, datasets)


@router.post("/datasets")
async def upload(request: Request, database: AppDatabase) -> Response:
    try:
        sent = await read_upload(request)

        def save() -> str:
            with database.write() as connection:
                return save_upload(connection, sent).id

        return see(f"/datasets/{await run_in_threadpool(save)}")
    except InputError as error:
        return await run_in_threadpool(_home, database, error)


@router.get("/example/{name}")
def example_file(name: ExampleName) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(example_csv(name), media_type="text/csv", headers=headers)


@router.post("/example")
def train_example(database: AppDatabase, config: AppConfig) -> Response:
    files = [File("oils.csv", example_csv("oils.csv"))]
    read = read_files(files)
    with database.write() as connection:
        sent = Upload(read.curves, read.interpretation, read.warnings, {}, files[0].name, digest(files))
        dataset = save_upload(connection, sent)
    return see(f"/jobs/{submit(database, config, EXAMPLE_MODEL, Settings(), dataset.id).id}")


def _home(
    database: Database,
    refused: InputError | None,
    models: str | None = None,
    jobs: str | None = None,
    datasets: str | None = None,
) -> Response:
    with database.read() as connection:
        lists = {
            "models": list_models(connection, Paging(LISTED_MODELS, models)),
            "jobs": list_jobs(connection, Paging(LISTED_OTHERS, jobs)),
            "datasets": list_datasets(connection, Paging(LISTED_OTHERS, datasets)),
        }
    return page("home.html", refused, **lists)
