"""The training form, which offers the settings that matter most in plain words."""

import re
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

from curvewise.app.jobs.schemas import JobRequest
from curvewise.engine import Label, Settings, label_key
from curvewise.readers import validate

FILTERS: dict[str, dict[str, Any]] = {
    "smooth": {"kind": "smooth"},
    "1": {"kind": "derivative", "order": 1},
    "2": {"kind": "derivative", "order": 2},
}


def families() -> dict[str, str]:
    choices = Settings.model_json_schema()["properties"]["family"]["anyOf"]
    return {name: name for choice in choices for name in choice.get("enum") or [choice["const"]]}


def suggested_name(filename: str | None) -> str:
    return re.sub(r"[^A-Za-z0-9._-]+", "-", PurePath(filename or "").stem)[:64].strip(".-") or "model"


def job_request(form: Mapping[str, str], classes: Sequence[Label]) -> JobRequest:
    given = {name: text.strip() for name, text in form.items() if text.strip()}
    body: dict[str, Any] = {name: given[name] for name in ("name", "family", "align") if name in given}
    body["preprocess"] = [
        FILTERS.get(given[name], {"kind": given[name]}) for name in ("scatter", "filter") if name in given
    ]
    if "classes" in given:
        # The form holds text, but the file's labels may be integers or booleans.
        known = {label_key(label): label for label in classes}
        body["classes"] = [known.get(name.strip(), name.strip()) for name in given["classes"].split(",")]
        body["ordered"] = body.get("family", "auto") == "auto"
    return validate(JobRequest, body)
