"""The Results page: search the kept results, and send a sheet of references."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import Database
from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.http.errors import Problem
from curvewise.app.http.pagination import Page, Paging
from curvewise.app.models.routes import Version
from curvewise.app.models.schemas import read_version
from curvewise.app.pages.rendering import Cursor, download, page, records_frame
from curvewise.app.pages.run import VERDICTS
from curvewise.app.runs import service, storage
from curvewise.app.runs.references import add_references, references_from_form
from curvewise.app.runs.schemas import Referenced, Result
from curvewise.engine import InputError

router = APIRouter(prefix="/models")

LISTED_RESULTS, LISTED_RUNS = 100, 5
FIELDS = ("id", "verdict", "by_version", "since", "until")
"""`version` is taken: on every page it says which version the tabs lead to."""


@router.get("/{name}/results")
def show_results(
    request: Request, database: AppDatabase, name: str, version: Version = None, cursor: Cursor = None
) -> Response:
    return _page(database, name, version, request.query_params, cursor)


@router.get("/{name}/results.csv")
def download_results(request: Request, database: AppDatabase, name: str) -> Response:
    pieces = service.results_table(database, name, _search(request.query_params))
    return download(pieces, f"{name}-results.csv")


@router.post("/{name}/results")
async def send_references(request: Request, database: AppDatabase, name: str, version: Version = None) -> Response:
    """There is no redirect, since sending the same references again changes nothing."""
    try:
        referenced = await run_in_threadpool(add_references, database, name, await references_from_form(request))
    except InputError as error:
        return await run_in_threadpool(_page, database, name, version, {}, None, error)
    return await run_in_threadpool(_page, database, name, version, {}, None, None, referenced)


def _search(query: Mapping[str, str]) -> storage.Search:
    """A form sends its empty fields too."""
    id, verdict, version, since, until = (query.get(field, "").strip() or None for field in FIELDS)
    if version and read_version(version) is None:
        raise Problem("invalid_request", "The version must be a whole number from 1.")
    known: Any = verdict if verdict in VERDICTS else None
    moments = service.read_moment("since", since), service.read_moment("until", until)
    return storage.Search(id, known, read_version(version or ""), *moments)


def _page(
    database: Database,
    name: str,
    version: int | None,
    query: Mapping[str, str],
    cursor: str | None,
    refused: InputError | None = None,
    referenced: Referenced | None = None,
) -> Response:
    values, unreadable = {field: query[field] for field in FIELDS if query.get(field)}, None
    with database.read() as connection:
        shared = records_frame(connection, name, version, "/results")
        runs = storage.list_runs(connection, name, None, Paging(LISTED_RUNS)).items
        try:
            found = storage.search_results(connection, name, _search(values), Paging(LISTED_RESULTS, cursor))
        except InputError as error:
            found, unreadable = Page[Result](items=[], next=None), error
    contents = {"values": values, "query": urlencode(values), "found": found, "runs": runs, "unreadable": unreadable}
    response = page("model/results.html", refused, **shared, **contents, referenced=referenced)
    if unreadable:
        response.status_code = 422
    return response
