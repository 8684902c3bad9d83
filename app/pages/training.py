"""The way from the home page to a model: upload a file, look at it, train, wait."""

from collections.abc import Mapping

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import Database
from curvewise.app.datasets.revising import revise
from curvewise.app.datasets.schemas import Revision
from curvewise.app.datasets.storage import (
    delete_dataset,
    list_datasets,
    load_curves,
    open_dataset,
    read_dataset,
    save_upload,
)
from curvewise.app.datasets.upload import Upload, read_upload
from curvewise.app.http.dependencies import AppConfig, AppDatabase
from curvewise.app.http.pagination import Paging
from curvewise.app.jobs.storage import cancel_job, list_jobs, read_job
from curvewise.app.jobs.submitting import submit
from curvewise.app.models.storage import list_models
from curvewise.app.pages.example import EXAMPLE_MODEL, ExampleName, example_csv
from curvewise.app.pages.frame import Cursor
from curvewise.app.pages.rendering import download, page, see, with_plots
from curvewise.app.pages.training_form import STAGES, families, job_request, purposes, suggested_name
from curvewise.engine import InputError, Settings, check_training, label_key
from curvewise.readers import File, digest, read_files, write_csv
from curvewise.reporting.plots.curves import curves_by_class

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


@router.get("/datasets/{id}")
async def show_dataset(database: AppDatabase, id: str) -> Response:
    return await with_plots(_dataset, database, id, {}, None)


@router.post("/datasets/{id}/train")
async def train(request: Request, database: AppDatabase, config: AppConfig, id: str) -> Response:
    async with request.form(max_files=0, max_fields=20) as form:
        values = {name: str(value) for name, value in form.items()}

    def start() -> str:
        with database.read() as connection:
            wanted = job_request(values, read_dataset(connection, id).classes)
        settings = wanted.settings()
        source = _one_class_of(database, id, values["authentic"], settings) if values.get("authentic") else id
        return submit(database, config, wanted.name, settings, source, serve="wait" not in values).id

    try:
        return see(f"/jobs/{await run_in_threadpool(start)}")
    except InputError as error:
        return await with_plots(_dataset, database, id, values, error)


@router.get("/datasets/{id}/curves.csv")
def download_curves(database: AppDatabase, id: str) -> Response:
    with database.read() as connection:
        dataset, curves = read_dataset(connection, id), load_curves(connection, id)
    return download(write_csv(curves), f"{suggested_name(dataset.filename)}-as-read.csv")


@router.post("/datasets/{id}/delete")
def remove_dataset(database: AppDatabase, id: str) -> Response:
    with database.delete() as connection:
        delete_dataset(connection, id)
    return see("/")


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


@router.get("/jobs/{id}")
def show_job(database: AppDatabase, id: str) -> Response:
    with database.read() as connection:
        job = read_job(connection, id)
    return see(f"/models/{job.model.name}?version={job.model.version}") if job.model else page("job.html", job=job)


@router.post("/jobs/{id}/cancel")
def cancel(database: AppDatabase, id: str) -> Response:
    with database.write() as connection:
        cancel_job(connection, id)
    return see(f"/jobs/{id}")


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


def _dataset(database: Database, id: str, values: Mapping[str, str], refused: InputError | None) -> Response:
    with database.read() as connection:
        dataset, curves = read_dataset(connection, id), load_curves(connection, id)
    return page(
        "dataset.html",
        refused,
        dataset=dataset,
        curves=curves_by_class(curves),
        families=families(),
        purposes=purposes(dataset.classes),
        stages=STAGES,
        values={"name": suggested_name(dataset.filename), **values},
    )


def _one_class_of(database: Database, id: str, label: str, settings: Settings) -> str:
    """A revision with the curves of that class alone, so that the model's record says what was left out."""
    with database.read() as connection:
        stored, origin = open_dataset(connection, id)
    curves = stored.decode()
    others = [row for row, given in enumerate(curves.labels or ()) if label_key(given).strip() != label]
    revised = revise(database, curves, origin, Revision(exclude=[*others], by="index"))
    check_training(revised.curves, settings)
    with database.write() as connection:
        return revised.save(connection).id
