"""The Versions page: compare a model's versions, and choose the one that serves."""

from fastapi import APIRouter, Response

from curvewise.app.evaluations.storage import list_evaluations
from curvewise.app.http.dependencies import AppDatabase
from curvewise.app.http.pagination import Paging
from curvewise.app.models.routes import Version
from curvewise.app.models.storage import delete_model, list_versions, pin, read_summary, version_numbers
from curvewise.app.pages.rendering import Cursor, frame, page, see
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
    return page("model/versions.html", **shared, rows=rows, older=listed.next)


@router.post("/{name}/serve")
def serve(database: AppDatabase, name: str, version: Version = None) -> Response:
    """With no version, the newest serves from now on."""
    with database.write() as connection:
        pin(connection, name, version)
    return see(f"/models/{name}/versions")


@router.post("/{name}/delete")
def remove_model(database: AppDatabase, name: str, version: Version = None) -> Response:
    with database.delete() as connection:
        delete_model(connection, name, version)
        others = version_numbers(connection, name)
    return see(f"/models/{name}/versions" if others else "/")
