"""The Review page: a version's training curves, and retraining with the corrections.

Its fields name rows and classes by number, since names may repeat.
"""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import Database
from curvewise.app.datasets.schemas import Revision
from curvewise.app.datasets.upload import has_files, parse_form, read_form
from curvewise.app.http.dependencies import AppConfig, AppDatabase
from curvewise.app.http.errors import Problem
from curvewise.app.jobs.schemas import RetrainingRequest
from curvewise.app.jobs.service import retrain
from curvewise.app.models.cache import Served
from curvewise.app.models.routes import Version
from curvewise.app.models.storage import load_training_curves
from curvewise.app.pages.forms import once, read_limits, read_names, read_number
from curvewise.app.pages.rendering import download, frame, page, see, with_plots
from curvewise.engine import InputError, Label, Model, label_key, principal_scores, review
from curvewise.readers import validate
from curvewise.reporting.plots.principal_components import scores_plot
from curvewise.reporting.review import find_suspects, find_typos, identical_curves, review_table
from curvewise.reporting.wording import class_order

router = APIRouter(prefix="/models")

Row = Annotated[int | None, Query(ge=0)]
DRAWN_AT_ONCE = 6
FIELD = re.compile(r"(exclude|relabel|class|merge|rename|measured)-([0-9]{1,9})")


@router.get("/{name}/review")
async def show_review(
    request: Request, database: AppDatabase, name: str, version: Version = None, row: Row = None, called: str = ""
) -> Response:
    served = await request.app.state.models.get(name, version)
    return await with_plots(_page, database, served, _pick(served.model, row, called), None)


@router.get("/{name}/review/curve")
async def show_curve(
    request: Request, database: AppDatabase, name: str, version: Version = None, row: Row = None, called: str = ""
) -> Response:
    served = await request.app.state.models.get(name, version)
    if not (picked := _pick(served.model, row, called)):
        raise Problem("invalid_request", "Give the name of a curve.")
    return await with_plots(_card, database, served, picked[0])


@router.get("/{name}/review.csv")
def download_review(request: Request, name: str, version: Version = None) -> Response:
    served = request.app.state.models.load(name, version)
    return download(review_table(served.model), f"{name}-{served.version}-review.csv")


@router.post("/{name}/review")
async def correct(
    request: Request, database: AppDatabase, config: AppConfig, name: str, version: Version = None
) -> Response:
    served = await request.app.state.models.get(name, version)
    try:
        form, added = await parse_form(request), None
        ticks = {field: str(value).strip() for field, value in form.items() if is_review_field(field)}
        if has_files(form):
            added = await read_form(
                request, form, model=served.model, extra=ticks, labelled=len(served.model.class_keys) > 1
            )
        await form.close()
        revision, serve = revision_of(served.model, ticks), "serve" in ticks
        key, references = once(ticks, served.id, added and added.sha256), "references" in ticks
        job = await run_in_threadpool(
            retrain, database, config, name, served.version, revision, serve, added, key, references, move_pin=serve
        )
    except InputError as error:
        return await with_plots(_page, database, served, [], error)
    return see(f"/jobs/{job.id}")


def _pick(model: Model, row: int | None, called: str) -> list[int]:
    """The row that was asked for by number or by name, if one was."""
    if called := called.strip():
        names = [str(model.id_of(each)).casefold() for each in range(model.n_curves)]
        if called.casefold() not in names:
            raise Problem("not_found", f"No training curve is called {called!r}.")
        return [names.index(called.casefold())]
    if row is not None and row >= model.n_curves:
        raise Problem("not_found", f"There is no training curve {row + 1}.")
    return [] if row is None else [row]


def _page(database: Database, served: Served, picked: list[int], refused: InputError | None) -> Response:
    model = served.model
    with database.read() as connection:
        shared, curves = (
            frame(connection, served, "/review"),
            load_training_curves(connection, served.name, served.version),
        )
    suspects = find_suspects(model, curves, 0 if refused else DRAWN_AT_ONCE, "third", picked)
    flagged = dict.fromkeys(suspects.flagged_rows)
    scores = scores_plot(model, places, flagged) if len(places := principal_scores(model)) else None
    contents = {"suspects": suspects, "scores": scores, "slips": find_typos(model), "classes": _classes(model)}
    return page("model/review.html", refused, **shared, **contents, cuts=model.cuts)


def _card(database: Database, served: Served, row: int) -> Response:
    with database.read() as connection:
        shared, curves = (
            frame(connection, served, "/review"),
            load_training_curves(connection, served.name, served.version),
        )
    found = find_suspects(served.model, curves, 0, "third", [row])
    curve = next(each for each in (*found.picked, *found.flagged, *found.mistaken) if each.row == row)
    return page("model/suspect.html", **shared, curve=curve, classes=_classes(served.model))


def _classes(model: Model) -> list[tuple[int, str]]:
    return [(code, label_key(model.classes[code])) for code in class_order(model)]


def is_review_field(name: str) -> bool:
    return name in ("serve", "references", "copies", "once", "cuts", "names") or FIELD.fullmatch(name) is not None


def revision_of(model: Model, form: Mapping[str, str]) -> Revision:
    def given(kind: str) -> dict[str, str]:
        fields = ((FIELD.fullmatch(name), value) for name, value in form.items() if value)
        return {field[2]: value for field, value in fields if field and field[1] == kind}

    def label(code: str) -> Label:
        if not re.fullmatch("[0-9]{1,9}", code) or int(code) >= len(model.classes):
            raise Problem("invalid_request", "The form names a class that this version lacks. Load the page again.")
        return model.classes[int(code)]

    excluded, chosen = given("exclude"), given("class")
    if "copies" in form:
        excluded |= {str(row): "true" for rows in identical_curves(model, review(model))[0] for row in rows[1:]}
    relabel = {row: label(chosen.get(row, "")) for row in given("relabel") if row not in excluded}
    typed = {label_key(label(code)): name for code, name in given("rename").items()}
    merged = {label_key(label(code)): label(into) for code, into in given("merge").items()}
    # A class that is merged into one that is renamed takes the new name too.
    rename: dict[str, Any] = {old: typed.get(label_key(new), new) for old, new in merged.items()} | typed
    body: dict[str, Any] = {"by": "index", "exclude": list(map(int, excluded)), "relabel": relabel, "rename": rename}
    if model.cuts:
        values = {row: read_number(given("measured"), row, "A corrected value") for row in given("measured")}
        limits = {"cuts": read_limits(form.get("cuts", "")), "classes": read_names(form.get("names", ""))}
        body |= {"measured": values} | {field: entries for field, entries in limits.items() if entries}
    return validate(RetrainingRequest, body)
