"""The way from the home page to a model: upload a file, look at it, train, wait."""

from collections.abc import Mapping
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import Database
from curvewise.app.datasets.storage import delete_dataset, list_datasets, load_curves, read_dataset, save_dataset
from curvewise.app.datasets.upload import read_upload
from curvewise.app.http.dependencies import AppConfig, AppDatabase
from curvewise.app.http.errors import ProblemDetails, describe
from curvewise.app.http.pagination import Paging
from curvewise.app.jobs.storage import cancel_job, list_jobs, read_job
from curvewise.app.jobs.submitting import submit
from curvewise.app.models.storage import list_models
from curvewise.app.pages.example import EXAMPLE_MODEL, ExampleName, example_csv
from curvewise.app.pages.plots.curves import curves_by_class
from curvewise.app.pages.rendering import form_page, page, see, with_plots
from curvewise.app.pages.training_form import families, job_request, suggested_name
from curvewise.engine import InputError, Settings
from curvewise.readers import FileOptions, read_file

router = APIRouter()

Cursor = Annotated[str | None, Query(pattern=r"^[0-9]{1,18}$")]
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
                return save_dataset(connection, sent.curves, sent.interpretation, sent.warnings, sent.filename).id

        return see(f"/datasets/{await run_in_threadpool(save)}")
    except InputError as error:
        return await run_in_threadpool(_home, database, describe(error))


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
        return submit(database, config, wanted.name, wanted.settings(), id).id

    try:
        return see(f"/jobs/{await run_in_threadpool(start)}")
    except InputError as error:
        return await with_plots(_dataset, database, id, values, describe(error))


@router.post("/datasets/{id}/delete")
def remove_dataset(database: AppDatabase, id: str) -> Response:
    with database.write() as connection:
        delete_dataset(connection, id)
    return see("/")


@router.get("/example/{name}")
def example_file(name: ExampleName) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(example_csv(name), media_type="text/csv", headers=headers)


@router.post("/example")
def train_example(database: AppDatabase, config: AppConfig) -> Response:
    content = example_csv("training.csv")
    curves = read_file(content, "training.csv", FileOptions(), config.max_body_bytes).curves
    return see(f"/jobs/{submit(database, config, EXAMPLE_MODEL, Settings(), curves).id}")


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
    refusal: ProblemDetails | None,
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
    return form_page("home.html", refusal, **lists)


def _dataset(database: Database, id: str, values: Mapping[str, str], refusal: ProblemDetails | None) -> Response:
    with database.read() as connection:
        dataset, curves = read_dataset(connection, id), load_curves(connection, id)
    return form_page(
        "dataset.html",
        refusal,
        dataset=dataset,
        curves=curves_by_class(curves, list(dataset.class_counts)),
        families=families(),
        values={"name": suggested_name(dataset.filename), **values},
    )
