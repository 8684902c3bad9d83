"""/v1/models, apart from prediction."""

import io
from typing import Annotated, Any

import numpy as np
import sqlalchemy as sa
from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import Database
from curvewise.app.database.tables import versions
from curvewise.app.datasets.revision_requests import SentRevision, documented, receive_revision
from curvewise.app.datasets.schemas import Dataset, Revision
from curvewise.app.datasets.service import revise
from curvewise.app.datasets.upload import is_form
from curvewise.app.http import examples
from curvewise.app.http.dependencies import ALSO_CSV, AppConfig, AppDatabase, prefers_csv
from curvewise.app.http.errors import Problem, problems
from curvewise.app.http.openapi import request_body
from curvewise.app.http.pagination import Page, PagingQuery
from curvewise.app.models import events, storage
from curvewise.app.models.schemas import MAX_VERSION, ModelName, ModelVersion, Pin, Summary
from curvewise.app.models.storage import open_training_data
from curvewise.app.workload import need, need_to_read
from curvewise.engine import decode_model, draws
from curvewise.readers import parse_json, validate
from curvewise.reporting.batches import MOST_STANDARDS, USUAL_STANDARDS, Standards, standards_json
from curvewise.reporting.coefficients import Coefficients, coefficients_json
from curvewise.reporting.review import TrainingCurve, review_json, review_table

router = APIRouter(prefix="/v1/models", tags=["Models"])

ABOUT_NAME = "The model's name."
ABOUT_VERSION = "Which version. By default the serving one: the newest, unless one is pinned."
EXAMPLE_NAME: Any = {"example": {"value": examples.NAME}}
Name = Annotated[str, Path(description=ABOUT_NAME, openapi_examples=EXAMPLE_NAME)]
Version = Annotated[int | None, Query(ge=1, le=MAX_VERSION, description=ABOUT_VERSION)]
BINARY = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
review_router = APIRouter(prefix="/v1/models", tags=["Review and release"])


@router.get("", summary="List models")
def list_models(database: AppDatabase, paging: PagingQuery) -> Page[ModelVersion]:
    """The serving version of each model, newest first."""
    with database.read() as connection:
        return storage.list_models(connection, paging)


@router.get("/{name}", summary="Read a model's summary")
def read_model(database: AppDatabase, name: Name, version: Version = None) -> Summary:
    """What was fitted, how well it does, and whether the sampling can be trusted."""
    with database.read() as connection:
        return storage.read_summary(connection, name, version)


@router.get("/{name}/versions", summary="List a model's versions")
def list_versions(database: AppDatabase, name: Name, paging: PagingQuery) -> Page[ModelVersion]:
    """Newest first."""
    with database.read() as connection:
        return storage.list_versions(connection, name, paging)


@router.patch("/{name}", summary="Pin a version", openapi_extra=request_body(Pin, {"serving_version": 1}))
async def pin_version(request: Request, database: AppDatabase, name: Name) -> Summary:
    """Chooses the version that answers when none is named, and returns its summary."""
    return await run_in_threadpool(_pin, database, name, await request.body())


@router.delete("/{name}", summary="Delete a model", status_code=204)
def delete_model(
    database: AppDatabase,
    name: Name,
    version: Annotated[int | None, Query(ge=1, le=MAX_VERSION, description="Only this version.")] = None,
) -> None:
    """Removes every version, or the one named. Runs, evaluations and events stay. A number is never reused."""
    with database.delete() as connection:
        storage.delete_model(connection, name, version)


@router.get("/{name}/coefficients", summary="Read β(t)")
def read_coefficients(
    request: Request,
    name: Name,
    version: Version = None,
    level: Annotated[float, Query(gt=0, lt=1, description="The probability that the bands hold.")] = 0.95,
) -> Coefficients:
    """The coefficient functions of the regression members, with pointwise and simultaneous credible bands."""
    return Coefficients.model_validate(coefficients_json(request.app.state.models.load(name, version).model, level))


@router.get(
    "/{name}/draws", summary="Download posterior draws", response_class=Response, responses={200: {"content": BINARY}}
)
def read_draws(
    request: Request,
    name: Name,
    version: Version = None,
    member: Annotated[str | None, Query(description="A member's family. By default the best with draws.")] = None,
    size: Annotated[int | None, Query(ge=1, description="A basis size. By default the most probable.")] = None,
) -> Response:
    """An `.npz` of arrays shaped (chain, draw, ...): `theta`, and `intercept` and `cutpoints` where they exist."""
    served = request.app.state.models.load(name, version)
    np.savez(file := io.BytesIO(), allow_pickle=False, **draws(served.model, member, size))
    return _download(file.getvalue(), f"{name}-{served.version}-draws.npz")


@router.get("/{name}/export", summary="Export a version", response_class=Response, responses={200: {"content": BINARY}})
def export_model(database: AppDatabase, name: Name, version: Version = None) -> Response:
    """One file that carries a version to another server. It includes some or all of the training curves."""
    with database.read() as connection:
        need(2 * storage.find_version(connection, name, version, sa.func.length(versions.c.posterior))[1])
        row = storage.find_version(connection, name, version, versions.c.version, versions.c.posterior)
    return _download(row.posterior, f"{name}-{row.version}.curvewise")


@router.post(
    "/{name}/import",
    summary="Import a version",
    status_code=201,
    openapi_extra={"requestBody": {"required": True, "content": BINARY}},
)
async def import_model(
    request: Request,
    response: Response,
    database: AppDatabase,
    config: AppConfig,
    name: Annotated[ModelName, Path(description="The name to keep it under.", openapi_examples=EXAMPLE_NAME)],
    serve: Annotated[bool, Query(description="With false, the version that serves now is pinned.")] = True,
) -> Summary:
    """Checks an exported file, sent as the raw body, and adds it as the next version."""
    summary = await run_in_threadpool(_import, database, name, await request.body(), config.max_body_bytes, serve)
    response.headers["Location"] = f"/v1/models/{name}?version={summary.version}"
    return summary


@router.get("/{name}/events", summary="List a model's events")
def list_events(database: AppDatabase, name: Name, paging: PagingQuery) -> Page[events.Event]:
    """Who did what to the model, newest first. Events cannot be changed or deleted, and outlive the model."""
    with database.read() as connection:
        storage.require_name(connection, name)
        return events.list_events(connection, name, paging)


def _pin(database: Database, name: str, body: bytes) -> Summary:
    version = validate(Pin, parse_json(body)).serving_version
    with database.write() as connection:
        storage.pin(connection, name, version)
        return storage.read_summary(connection, name)


def _import(database: Database, name: str, exported: bytes, max_bytes: int, serve: bool) -> Summary:
    need_to_read([exported], max_bytes)
    model = decode_model(exported, max_bytes=max_bytes)
    try:
        fitted = storage.Fitted.of(model, exported)
    except ValidationError as error:
        field = ".".join(map(str, error.errors()[0]["loc"]))
        detail = f"This is not a model that curvewise exported, or it is damaged: its `{field}` cannot be read."
        raise Problem("invalid_model", detail) from error
    with database.write() as connection:
        return storage.read_summary(connection, name, storage.add_version(connection, name, fitted, serve, "imported"))


def _download(content: bytes, filename: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{filename}"'}
    return Response(content, media_type="application/octet-stream", headers=headers)


@review_router.get(
    "/{name}/curves", summary="Review the training curves", response_model=Page[TrainingCurve], responses=ALSO_CSV
)
def list_curves(request: Request, name: Name, paging: PagingQuery, version: Version = None) -> object:
    """Most suspect first: the grossly unusual, then likely wrong labels, then the rest.

    For `Accept: text/csv` it is a table, which holds them all unless `limit` is given.
    """
    served, as_csv = request.app.state.models.load(name, version), prefers_csv(request)
    start = int(paging.cursor or 0)
    stop = served.model.n_curves if as_csv and "limit" not in request.query_params else start + paging.limit
    if as_csv:
        table = review_table(served.model, slice(start, stop))
        return Response(table, media_type="text/csv", headers={"Curvewise-Version": str(served.version)})
    curves = review_json(served.model, slice(start, stop))
    return {"items": curves, "next": str(stop) if stop < served.model.n_curves else None}


@review_router.get("/{name}/standards", summary="Choose samples for a new instrument")
def list_standards(
    request: Request,
    name: Name,
    version: Version = None,
    count: Annotated[int, Query(ge=1, le=MOST_STANDARDS, description="How many samples.")] = USUAL_STANDARDS,
) -> Standards:
    """The training samples that are most worth measuring again. Add their new curves with `retrain` and its `batch`."""
    model = request.app.state.models.load(name, version).model
    return Standards.model_validate({"items": standards_json(model, count)})


@review_router.post(
    "/{name}/revisions",
    summary="Revise a version's training curves",
    status_code=201,
    responses=problems(409),
    openapi_extra=documented(Revision),
)
async def revise_version(
    request: Request, response: Response, database: AppDatabase, name: Name, version: Version = None
) -> Dataset:
    """Makes a dataset from the curves that are kept with a version. With `{}`, they are as they were trained on."""
    model = (await request.app.state.models.get(name, version)).model if is_form(request) else None
    dataset = await run_in_threadpool(
        _revise, database, name, version, await receive_revision(request, Revision, model)
    )
    response.headers["Location"] = f"/v1/datasets/{dataset.id}"
    return dataset


def _revise(database: Database, name: str, version: int | None, sent: SentRevision[Revision]) -> Dataset:
    with database.read() as connection:
        data = open_training_data(connection, name, version)
    revised = revise(database, data.curves.decode(), data.origin, sent.changes, sent.added)
    with database.write() as connection:
        return revised.save(connection)
