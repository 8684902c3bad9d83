"""The Versions page: compare a model's versions, and choose the one that serves."""

from fastapi import APIRouter, Response

from curvewise.app.evaluations.storage import list_evaluations
from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.http.errors import Problem
from curvewise.app.http.pagination import Paging
from curvewise.app.models.routes import Version
from curvewise.app.models.storage import (
    delete_model,
    list_versions,
    pin,
    read_summary,
    serving_version,
    version_numbers,
)
from curvewise.app.pages.rendering import Cursor, frame, page, records_frame, see
from curvewise.reporting.report import decisive_test
from curvewise.reporting.scores import compare

router = APIRouter(prefix="/models")

LISTED_VERSIONS = 20


@router.get("/{name}/versions")
def show_versions(database: AppDatabase, name: str, version: Version = None, cursor: Cursor = None) -> Response:
    with database.read() as connection:
        served = read_summary(connection, name, version)
        shared, serving = frame(connection, served, "/versions"), read_summary(connection, name)
        listed, rows = list_versions(connection, name, Paging(LISTED_VERSIONS, cursor)), []
        for each in listed.items:
            comparison = None if each.version == serving.version else compare(each.validation, serving.validation)
            tests = list_evaluations(connection, name, each.version, Paging()).items
            rows.append((read_summary(connection, name, each.version), comparison, decisive_test(tests)))
        others = [number for number in version_numbers(connection, name) if number != served.version]
    # A later version that is not serving was held back or rolled back, so an earlier one is the safer successor.
    successor = max((number for number in others if number < served.version), default=max(others, default=None))
    return page("model/versions.html", **shared, rows=rows, older=listed.next, others=others, successor=successor)


@router.get("/{name}/serving")
def show_serving(database: AppDatabase, name: str, version: Version = None) -> Response:
    with database.read() as connection:
        return page("model/serving.html", **records_frame(connection, name, None, ""), shown=version)


@router.post("/{name}/serve")
def serve(database: AppDatabase, name: str, version: Version = None) -> Response:
    """With no version, the newest serves from now on."""
    with database.write() as connection:
        pin(connection, name, version)
    return see(f"/models/{name}/versions")


@router.post("/{name}/delete")
def remove_model(database: AppDatabase, name: str, version: Version = None, then: Version = None) -> Response:
    """`then` is the version that the page said would serve afterwards. Without `version`, all of them go."""
    with database.delete() as connection:
        before = serving_version(connection, name)
        delete_model(connection, name, version)
        others, after = version_numbers(connection, name), serving_version(connection, name)
        if after not in (None, before, then):
            if then not in others:
                raise Problem("conflict", "The versions have changed, so nothing was deleted. Load their page again.")
            pin(connection, name, then)
    return see(f"/models/{name}/versions" if others else "/")
