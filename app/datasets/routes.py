"""Uploading, listing, reading, revising and deleting datasets."""

import hashlib
from typing import Annotated

from fastapi import APIRouter, Path, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.datasets import storage
from curvewise.app.datasets.revision_requests import documented, receive_revision
from curvewise.app.datasets.schemas import Dataset, Revision
from curvewise.app.datasets.service import revise_dataset
from curvewise.app.datasets.upload import Upload, form_schema, is_form, read_upload
from curvewise.app.http import examples
from curvewise.app.http.dependencies import ALSO_CSV, AppDatabase, prefers_csv
from curvewise.app.http.openapi import request_body
from curvewise.app.http.pagination import Page, PagingQuery
from curvewise.app.http.streaming import streamed
from curvewise.readers import CurveSetBody, csv_lines, json_pieces, read_json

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
        reading = await run_in_threadpool(read_json, body)
        sha256 = await run_in_threadpool(lambda: hashlib.sha256(body).hexdigest())
        upload = Upload(reading.curves, reading.interpretation, reading.warnings, {}, "", sha256)

    def save() -> Dataset:
        with database.write() as connection:
            return storage.save_upload(connection, upload)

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


@router.get("/{id}/curves", summary="Read a dataset's curves", response_model=CurveSetBody, responses=ALSO_CSV)
def read_curves(request: Request, id: DatasetId, database: AppDatabase) -> Response:
    """The curves as they were read: a curve set, or a table for `Accept: text/csv`. Either can be uploaded again."""
    with database.read() as connection:
        curves = storage.load_curves(connection, id)
    if prefers_csv(request):
        return streamed(csv_lines(curves), "text/csv")
    return streamed(json_pieces(curves), "application/json")


@router.post(
    "/{id}/revisions",
    status_code=201,
    summary="Revise a dataset",
    openapi_extra=documented(Revision),
)
async def create_revision(request: Request, response: Response, id: DatasetId, database: AppDatabase) -> Dataset:
    """Makes a new dataset that records what was changed. A dataset itself never changes."""
    sent = await receive_revision(request, Revision)
    dataset = await run_in_threadpool(revise_dataset, database, id, sent.changes, sent.added)
    response.headers["Location"] = f"{router.prefix}/{dataset.id}"
    return dataset


@router.delete("/{id}", status_code=204, summary="Delete a dataset")
def delete_dataset(id: DatasetId, database: AppDatabase) -> None:
    """Revisions, jobs and models that were made from it stay whole. A version keeps its curves until it is deleted."""
    with database.delete() as connection:
        storage.delete_dataset(connection, id)
