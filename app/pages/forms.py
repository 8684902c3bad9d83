"""What several forms share: a prediction's options, and a refusal put as a question."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from curvewise._file_options import OPTIONS, Option
from curvewise.app.http.errors import Problem
from curvewise.app.http.idempotency import Idempotency
from curvewise.engine import InputError, Model, label_key, supported_level
from curvewise.readers import AmbiguityError, Choice, validate
from curvewise.reporting.options import PredictionOptions
from curvewise.reporting.wording import class_order, is_one_class

LEVELS = (0.8, 0.9, 0.95, 0.99)
MOST_PRIOR_FIELDS = 12
SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")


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


def read_limits(text: str) -> list[float]:
    """Spaces or semicolons part the numbers, so that a comma between digits can be a decimal mark."""
    if re.fullmatch(r"-?[1-9]\d*,\d+", text) and float(text.partition(",")[0]) < float(text.partition(",")[2]):
        one, two = text.replace(",", "."), text.replace(",", "; ")
        raise Problem("invalid_request", f"The limit {text} could be one number or two. Write {one} or {two}.")
    parts = (part.strip(",") for part in re.split(r"[;%\s]+", text))
    what = "Each limit, with spaces or semicolons between them,"
    return [read_number({"limit": part}, "limit", what) for part in parts if part]


def read_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(";" if ";" in text else ",") if name.strip()]


class Answer(NamedTuple):
    field: str
    value: str
    title: str


@dataclass(frozen=True)
class Question:
    """`reason` is the refusal without its advice on fields, which the `answers` replace."""

    text: str
    reason: str
    answers: list[Answer]
    fields: list[Option]


def question_of(error: InputError) -> Question | None:
    named = [
        field for field in OPTIONS.values() if re.search(rf"`{field.name}\b|(?<![\w/])/{field.name}\b", error.detail)
    ]
    if not (isinstance(error, AmbiguityError) and error.choices):
        return Question("", error.detail, [], named) if named else None
    reason = " ".join(sentence for sentence in SENTENCE_END.split(error.detail) if "`" not in sentence)
    return Question(
        error.question, reason, [Answer(each.field, each.value, _title(each)) for each in error.choices], []
    )


def _title(choice: Choice) -> str:
    titles = (OPTIONS[choice.field].choices if choice.field in OPTIONS else None) or {}
    if choice.value in titles:
        return titles[choice.value].capitalize()
    if choice.value == "none":
        return "None of them"
    if choice.field == "where":
        return choice.value.rpartition("=")[2]
    return f"Column {choice.value}" if choice.value.isdecimal() and choice.field != "sheet" else choice.value


def typed_options(form: Mapping[str, Any]) -> dict[str, str]:
    """The options for reading a file that a form gives. A button's answer comes last, and so overrides its field."""
    return {name: text for name in OPTIONS if isinstance(text := form.get(name), str) and text}


def once(form: Mapping[str, str], *about: object) -> Idempotency | None:
    """A form's field `once` differs each time that its page is shown. So the same form sent twice is one request."""
    return Idempotency.of(repr([sorted(form.items()), about]), None) if form.get("once") else None
