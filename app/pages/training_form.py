"""The training form, which offers the settings that matter most in plain words."""

import re
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from curvewise.app.jobs.schemas import JobRequest
from curvewise.app.pages.prediction_form import read_number
from curvewise.engine import Label, Settings, label_key, natural_key
from curvewise.readers import validate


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


def job_request(form: Mapping[str, str], classes: Sequence[Label]) -> JobRequest:
    given = {name: text.strip() for name, text in form.items() if text.strip()}
    body: dict[str, Any] = {name: given[name] for name in ("name", "family", "align") if name in given}
    ends = {end: read_number(given, end, "A position to keep") for end in ("start", "stop") if end in given}
    body["preprocess"] = [{"kind": "crop", **ends}] if ends else []
    body["preprocess"] += [
        STEPS_WITH_ARGUMENTS.get(given[name], {"kind": given[name]}) for name in STAGES if name in given
    ]
    if len(classes) < 2 or "authentic" in given:
        body["family"] = "one_class"
    elif "classes" in given:
        # The form holds text, but the file's labels may be integers or booleans.
        known = {label_key(label): label for label in classes}
        body["classes"] = [known.get(name.strip(), name.strip()) for name in given["classes"].split(",")]
        body["ordered"] = body.get("family", "auto") == "auto"
    return validate(JobRequest, body)
