"""The options of a prediction or a test, as a form offers them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from curvewise.app.http.errors import Problem
from curvewise.engine import Model, label_key, supported_level
from curvewise.readers import validate
from curvewise.reporting.options import PredictionOptions
from curvewise.reporting.wording import class_order, is_one_class

LEVELS = (0.8, 0.9, 0.95, 0.99)
MOST_PRIOR_FIELDS = 12


class LevelField(NamedTuple):
    chosen: str
    choices: dict[str, str]
    help: str


def level_field(model: Model) -> LevelField:
    supported, choices = supported_level(model), {}
    n_samples = model.n_curves if model.groups is None else len(set(model.groups.tolist()))
    for level in sorted({*LEVELS, supported}):
        needed = math.ceil(level / (1 - level) - 1e-9)
        choices[f"{level:g}"] = f"{100 * level:g}%" + (f" (needs {needed} training samples)" * (needed > n_samples))
    meaning = "authentic curves should be accepted" if is_one_class(model) else "accepted answers should be right"
    return LevelField(f"{supported:g}", choices, f"How many of the {meaning}.")


def prior_fields(model: Model) -> list[tuple[str, str]]:
    """A field's name, and its class."""
    codes = class_order(model) if len(model.classes) <= MOST_PRIOR_FIELDS else []
    return [(f"share-{code}", label_key(model.classes[code])) for code in codes]


def option_names(model: Model) -> list[str]:
    return ["level", "sets", *(name for name, _ in prior_fields(model))]


def prediction_options(model: Model, form: Mapping[str, str]) -> PredictionOptions:
    body: dict[str, Any] = {
        "level": read_number(form, "level", "The level") if "level" in form else supported_level(model)
    }
    if "sets" in form:
        body["sets"] = form["sets"]
    if any(name in form for name, _ in prior_fields(model)):
        shares = {label: read_number(form, name, f"The share of {label!r}") for name, label in prior_fields(model)}
        body["class_prior"] = shares
    return validate(PredictionOptions, body)


def read_number(form: Mapping[str, str], name: str, what: str) -> float:
    try:
        return float(form.get(name, "").removesuffix("%").replace(",", "."))
    except ValueError:
        raise Problem("invalid_request", f"{what} must be a number.") from None
