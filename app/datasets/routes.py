"""Uploading, listing, reading and deleting datasets."""

from typing import Annotated

from fastapi import APIRouter, Path, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.datasets import storage
from curvewise.app.datasets.schemas import Dataset
from curvewise.app.datasets.upload import Upload, form_schema, is_form, off_the_loop, read_upload
from curvewise.app.http import examples
from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.http.openapi import request_body
from curvewise.app.http.pagination import Page, PagingQuery
from curvewise.readers import CurveSetBody, read_json

router = APIRouter(prefix="/v1/datasets", tags=["Datasets"])
DatasetId = Annotated[str, Path(description="The dataset's id.")]


@router.post(
    "",
    status_code=201,
    summary="Upload curves",
    openapi_extra=request_body(CurveSetBody, examples.TRAINING, form_schema()),
)
async def create_dataset(request: Request, response: Response, database: AppDatabase) -> Dataset:
    """Stores a curve set sent as JSON, or the curves of a `file` in a form. Check `interpretation` before training."""
    # A file sent as the bare body is told how to send it, rather than that it is not JSON.
    if is_form(request) or request.headers.get("content-type", "").startswith(("text/csv", "text/tab-")):
        upload = await read_upload(request)
    else:
        body = await request.body()
        reading = await off_the_loop(lambda: read_json(body), len(body))
        upload = Upload(reading.curves, reading.interpretation, reading.warnings, {}, "")

    def save() -> Dataset:
        with database.write() as connection:
            return storage.save_dataset(
                connection, upload.curves, upload.interpretation, upload.warnings, upload.filename
            )

    dataset = await run_in_threadpool(save)
    response.headers["Location"] = f"{router.prefix}/{dataset.id}"
    return dataset


@router.get("", summary="List datasets")
def list_datasets(database: AppDatabase, paging: PagingQuery) -> Page[Dataset]:
    """Newest first."""
    with database.read() as connection:
        return storage.list_datasets(connection, paging)


@router.get("/{id}", summary="Read a dataset")
def read_dataset(id: DatasetId, database: AppDatabase) -> Dataset:
    """The same answer as its upload had."""
    with database.read() as connection:
        return storage.read_dataset(connection, id)


@router.delete("/{id}", status_code=204, summary="Delete a dataset")
def delete_dataset(id: DatasetId, database: AppDatabase) -> None:
    """Jobs and models that were made from it are not affected."""
    with database.write() as connection:
        storage.delete_dataset(connection, id)
