"""A dataset's page: how its file was read, and the training form, which offers the main settings in plain words."""

import re
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import Database
from curvewise.app.datasets.schemas import Revision
from curvewise.app.datasets.service import revise, with_measured
from curvewise.app.datasets.storage import (
    delete_dataset,
    load_curves,
    open_dataset,
    read_dataset,
)
from curvewise.app.http.dependencies import AppConfig, AppDatabase
from curvewise.app.http.errors import Problem
from curvewise.app.jobs.schemas import JobRequest
from curvewise.app.jobs.service import submit
from curvewise.app.pages.forms import read_limits, read_names, read_number
from curvewise.app.pages.rendering import download, page, see, with_plots
from curvewise.engine import InputError, Label, Settings, check_training, label_key, natural_key
from curvewise.readers import csv_lines, validate
from curvewise.reporting.plots.curves import curves_by_class
from curvewise.reporting.plots.measured import histograms

router = APIRouter()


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
    return {name: name.replace("_", " ") for name in names if name != "one_class"}


def purposes(classes: Sequence[Label]) -> dict[str, str]:
    keys = sorted(map(label_key, classes), key=natural_key)
    return {"": "Which class is it?"} | {key: f"Is it authentic {key}?" for key in keys}


def suggested_name(filename: str | None) -> str:
    stem = PurePath(filename or "").stem
    return re.sub(r"[^A-Za-z0-9._-]+", "-", stem)[:64].strip(".-") or "model"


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


@router.post("/datasets/{id}/train")
async def train(request: Request, database: AppDatabase, config: AppConfig, id: str) -> Response:
    async with request.form(max_files=0, max_fields=30) as form:
        values = {name: str(value) for name, value in form.items()}

    def start() -> str:
        with database.read() as connection:
            dataset, has_values = read_dataset(connection, id), load_curves(connection, id).measured is not None
        wanted = job_request(values, dataset.classes, has_values or bool(values.get("measured")))
        settings = wanted.settings()
        source = id
        if values.get("authentic") or values.get("measured"):
            source = _chosen_part(database, id, values, settings)
        return submit(database, config, wanted.name, settings, source, serve="wait" not in values).id

    try:
        return see(f"/jobs/{await run_in_threadpool(start)}")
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


def _dataset(database: Database, id: str, values: Mapping[str, str], refused: InputError | None) -> Response:
    with database.read() as connection:
        dataset, curves = read_dataset(connection, id), load_curves(connection, id)
    columns = (
        {dataset.interpretation.measured or "Measured value": curves.measured}
        if curves.measured
        else curves.spare_numbers
    )
    return page(
        "dataset.html",
        refused,
        dataset=dataset,
        curves=curves_by_class(curves),
        has_values=curves.measured is not None,
        offered=list(curves.spare_numbers),
        histograms=histograms(columns) if columns else None,
        families=families(),
        purposes=purposes(dataset.classes),
        stages=STAGES,
        values={"name": suggested_name(dataset.filename), **values},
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
