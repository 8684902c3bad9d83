"""A dataset's page: how its file was read, and the training form, which offers the main settings in plain words."""

import re
from collections.abc import Mapping, Sequence
from itertools import chain, count
from pathlib import PurePath
from typing import Any, NamedTuple
from unicodedata import combining, normalize

import sqlalchemy as sa
from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData

from curvewise.app.database.connections import Database
from curvewise.app.datasets.originals import find_original, keep_original, load_files
from curvewise.app.datasets.schemas import Revision
from curvewise.app.datasets.service import revise, with_measured
from curvewise.app.datasets.storage import (
    delete_dataset,
    load_curves,
    open_dataset,
    read_dataset,
    save_upload,
)
from curvewise.app.datasets.upload import as_form, files_of, parse_form, read_form
from curvewise.app.http.dependencies import AppConfig, AppDatabase
from curvewise.app.http.errors import Problem
from curvewise.app.jobs.schemas import Job, JobRequest
from curvewise.app.jobs.service import find_repeat, submit
from curvewise.app.models.storage import names_in_use
from curvewise.app.pages.forms import once, read_limits, read_names, read_number, typed_options
from curvewise.app.pages.rendering import download, page, see, with_plots
from curvewise.engine import InputError, Label, Settings, check_training, label_key, natural_key
from curvewise.readers import csv_lines, validate
from curvewise.reporting.plots.curves import curves_by_class
from curvewise.reporting.plots.measured import histograms
from curvewise.reporting.wording import family_title

router = APIRouter()


LONGEST_SUGGESTION = 58
"""It leaves room for a number within a name's 64 letters."""


class NameInUse(Problem):
    """The page asks whether the new version is to take over."""


class Stage(NamedTuple):
    """One choice among preprocessing steps. `titles` has each choice's words, by its value in the form."""

    title: str
    help: str
    titles: dict[str, str]


STAGES = {
    "spikes": Stage("Spikes", "Cosmic rays leave them in Raman spectra.", {"": "leave them", "despike": "remove them"}),
    "baseline": Stage(
        "Baseline",
        "Fluorescence or drift under the peaks.",
        {"": "leave it", "detrend": "remove a straight line", "baseline": "remove a curved baseline"},
    ),
    "scatter": Stage(
        "Scatter and scale",
        "Corrects for path length, particle size or amount.",
        {
            "": "leave as they are",
            "snv": "standard normal variate (SNV)",
            "msc": "multiplicative scatter correction",
            "area": "scale to equal area",
            "max": "scale to equal maximum",
        },
    ),
    "shifts": Stage("Shifted peaks", "As when retention times drift.", {"": "leave them", "register": "align them"}),
    "filter": Stage(
        "Smoothing or derivative",
        "A derivative removes baselines and sharpens bands.",
        {"": "none", "smooth": "smooth", "1": "first derivative", "2": "second derivative"},
    ),
}
"""In the order in which they are applied, after any cropping."""
STEPS_WITH_ARGUMENTS: dict[str, dict[str, Any]] = {
    "1": {"kind": "derivative", "order": 1},
    "2": {"kind": "derivative", "order": 2},
    "area": {"kind": "normalize", "by": "area"},
    "max": {"kind": "normalize", "by": "max"},
}


def families() -> dict[str, str]:
    """Without `one_class`, which the form offers as a purpose."""
    choices = Settings.model_json_schema()["properties"]["family"]["anyOf"]
    names = [name for choice in choices for name in choice.get("enum") or [choice["const"]]]
    return {name: family_title(name) for name in names if name != "one_class"}


def purposes(classes: Sequence[Label]) -> dict[str, str]:
    keys = sorted(map(label_key, classes), key=natural_key)
    return {"": "Which class is it?"} | {key: f"Is it authentic {key}?" for key in keys}


def suggested_name(filename: str | None) -> str:
    """Letters lose their accents, since a model's name is part of its address."""
    stem = "".join(each for each in normalize("NFKD", PurePath(filename or "").stem) if not combining(each))
    return re.sub(r"[^A-Za-z0-9._-]+", "-", stem)[:LONGEST_SUGGESTION].strip(".-") or "model"


def free_name(connection: sa.Connection, name: str) -> str:
    taken = names_in_use(connection, name)
    return next(each for each in chain([name], (f"{name}-{number}" for number in count(2))) if each not in taken)


def job_request(form: Mapping[str, str], classes: Sequence[Label], is_measured: bool = False) -> JobRequest:
    given = {name: text.strip() for name, text in form.items() if text.strip()}
    body: dict[str, Any] = {name: given[name] for name in ("name", "family", "align") if name in given}
    ends = {end: read_number(given, end, "A position to keep") for end in ("start", "stop") if end in given}
    body["preprocess"] = [{"kind": "crop", **ends}] if ends else []
    body["preprocess"] += [
        STEPS_WITH_ARGUMENTS.get(given[name], {"kind": given[name]}) for name in STAGES if name in given
    ]
    if is_measured and "authentic" not in given:
        body |= {
            "cuts": read_limits(given.get("cuts", "")) or None,
            "classes": read_names(given.get("names", "")) or None,
        }
    elif "cuts" in given:
        raise Problem("invalid_request", "Limits go with a measured value. Choose one to learn from, or clear them.")
    elif len(classes) < 2 or "authentic" in given:
        body["family"] = "one_class"
    elif "classes" in given:
        # The form holds text, but the file's labels may be integers or booleans.
        known = {label_key(label): label for label in classes}
        body["classes"] = [known.get(name.strip(), name.strip()) for name in given["classes"].split(",")]
        body["ordered"] = body.get("family", "auto") == "auto"
    return validate(JobRequest, body)


@router.get("/datasets/{id}")
async def show_dataset(database: AppDatabase, id: str) -> Response:
    return await with_plots(_dataset, database, id, {}, None)


async def read_and_keep(request: Request, database: Database, form: FormData, first: str | None = None) -> Response:
    """Store a form's curves as a dataset, with its files, and go to that dataset's page."""
    files, typed = await run_in_threadpool(files_of, form), typed_options(form)
    upload = await read_form(request, form)

    def save() -> str:
        with database.write() as connection:
            id = save_upload(connection, upload).id
            keep_original(connection, id, files, typed, first or id)
        return id

    return see(f"/datasets/{await run_in_threadpool(save)}")


@router.post("/datasets/{id}/read")
async def read_again(request: Request, database: AppDatabase, id: str) -> Response:
    """Makes another dataset from the same files, since a dataset never changes."""
    form = await parse_form(request)
    typed = typed_options(form)

    def refill() -> tuple[FormData, str]:
        with database.read() as connection:
            read_dataset(connection, id)
            if (original := find_original(connection, id)) is None:
                raise Problem("conflict", "The file is no longer kept. Upload it again.")
            kept = load_files(connection, id)
        labels = files_of(form).labels or (kept.labels if "same_labels" in form else None)
        return as_form(kept._replace(labels=labels), typed), original.first

    try:
        return await read_and_keep(request, database, *await run_in_threadpool(refill))
    except InputError as error:
        return await with_plots(_dataset, database, id, {}, error, typed)
    finally:
        await form.close()


@router.post("/datasets/{id}/train")
async def train(request: Request, database: AppDatabase, config: AppConfig, id: str) -> Response:
    """A name that is in use needs `wait` or `replace`, to say which version is to serve."""
    async with request.form(max_files=0, max_fields=30) as form:
        values = {name: str(value) for name, value in form.items()}

    def start() -> Job:
        key = once(values, id)
        with database.read() as connection:
            if earlier := find_repeat(connection, key):
                return earlier
            dataset, has_values = read_dataset(connection, id), load_curves(connection, id).measured is not None
            wanted = job_request(values, dataset.classes, has_values or bool(values.get("measured")))
            if wanted.name in names_in_use(connection, wanted.name) and not values.keys() & {"wait", "replace"}:
                raise NameInUse("conflict", f"There is already a model named {wanted.name!r}.")
        settings = wanted.settings()
        source = id
        if values.get("authentic") or values.get("measured"):
            source = _chosen_part(database, id, values, settings)
        return submit(database, config, wanted.name, settings, source, key, "wait" not in values, "replace" in values)

    try:
        return see(f"/jobs/{(await run_in_threadpool(start)).id}")
    except InputError as error:
        return await with_plots(_dataset, database, id, values, error)


@router.get("/datasets/{id}/curves.csv")
def download_curves(database: AppDatabase, id: str) -> Response:
    with database.read() as connection:
        dataset, curves = read_dataset(connection, id), load_curves(connection, id)
    return download(csv_lines(curves), f"{suggested_name(dataset.filename)}-as-read.csv")


@router.post("/datasets/{id}/delete")
def remove_dataset(database: AppDatabase, id: str) -> Response:
    with database.delete() as connection:
        delete_dataset(connection, id)
    return see("/")


def _dataset(
    database: Database,
    id: str,
    values: Mapping[str, str],
    refused: InputError | None,
    typed: Mapping[str, str] | None = None,
) -> Response:
    """It was reading the file that was `refused` if its options are given as `typed`, and otherwise training."""
    with database.read() as connection:
        dataset, curves = read_dataset(connection, id), load_curves(connection, id)
        original, name = find_original(connection, id), free_name(connection, suggested_name(dataset.filename))
    columns = (
        {dataset.interpretation.measured or "Measured value": curves.measured}
        if curves.measured
        else curves.spare_numbers
    )
    return page(
        "dataset.html",
        refused,
        dataset=dataset,
        original=original,
        typed=typed,
        name_in_use=isinstance(refused, NameInUse),
        curves=curves_by_class(curves),
        has_values=curves.measured is not None,
        offered=list(curves.spare_numbers),
        histograms=histograms(columns) if columns else None,
        families=families(),
        purposes=purposes(dataset.classes),
        stages=STAGES,
        values={"name": name, **values},
    )


def _chosen_part(database: Database, id: str, form: Mapping[str, str], settings: Settings) -> str:
    """A dataset with the chosen class alone, or with the chosen measured value, so that the model's record says so."""
    with database.read() as connection:
        stored, origin = open_dataset(connection, id)
    curves = stored.decode()
    if label := form.get("authentic"):
        others = [row for row, given in enumerate(curves.labels or ()) if label_key(given).strip() != label]
        revised = revise(database, curves, origin, Revision(exclude=[*others], by="index"))
    else:
        revised = with_measured(curves, origin, form["measured"])
    check_training(revised.curves, settings)
    with database.write() as connection:
        return revised.save(connection).id
