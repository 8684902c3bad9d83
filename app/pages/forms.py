"""What several forms share: the fields that say how to read a file, a prediction's options, and a refusal put as a
question.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from curvewise.app.http.errors import Problem
from curvewise.engine import InputError, Model, label_key, supported_level
from curvewise.readers import AmbiguityError, Choice, validate
from curvewise.reporting.options import PredictionOptions
from curvewise.reporting.wording import class_order, is_one_class

LEVELS = (0.8, 0.9, 0.95, 0.99)
MOST_PRIOR_FIELDS = 12
QUESTIONS = {
    "label": "Which holds the classes?",
    "id": "Which names the curves?",
    "sheet": "Which sheet holds the curves?",
    "value": "Which holds the measurements?",
    "position": "Which holds the positions?",
    "layout": "How do the curves lie in the file?",
    "header": "What does the first row hold?",
    "decimal": "Which is the decimal mark?",
}
SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")


class ReadingField(NamedTuple):
    name: str
    help: str
    choices: dict[str, str] | None = None


def _choice(name: str, help: str, **choices: str) -> ReadingField:
    return ReadingField(name, help, {"": "guess", **choices})


READING_FIELDS = (
    _choice(
        "layout",
        "Where each curve lies.",
        rows="one curve a row",
        columns="one curve a column",
        long="one measurement a row",
    ),
    ReadingField("label", "The column with the classes, or “none”."),
    ReadingField("id", "The column that names each curve."),
    ReadingField("group", "The column that marks replicates of one sample or subject."),
    ReadingField("batch", "The column with the instrument, day, site or run."),
    ReadingField("covariates", "Columns to use beside the curves, such as age,site."),
    ReadingField("ignore", "Columns to leave out."),
    ReadingField("where", "Keep only some curves, as in split=train."),
    ReadingField("sheet", "The sheet of a workbook."),
    _choice("header", "What the first row holds.", true="names or positions", false="measurements"),
    ReadingField("position", "The column of times or wavelengths."),
    ReadingField("value", "The columns of measurements; first:last is a range."),
    ReadingField("channel", "The column that names each measurement's channel."),
    ReadingField("missing", "Words that mark a gap, such as <LOD."),
    _choice(
        "separator",
        "What stands between cells.",
        comma="comma",
        semicolon="semicolon",
        tab="tab",
        pipe="pipe",
        space="space",
    ),
    _choice("decimal", "The decimal mark.", point="point, as in 1.5", comma="comma, as in 1,5"),
    ReadingField("encoding", "Of a text file, such as cp1251."),
)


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
    fields: list[ReadingField]


def question_of(error: InputError) -> Question | None:
    named = [
        field for field in READING_FIELDS if re.search(rf"`{field.name}\b|(?<![\w/])/{field.name}\b", error.detail)
    ]
    choices = error.choices if isinstance(error, AmbiguityError) else ()
    if not choices:
        return Question("", error.detail, [], named) if named else None
    reason = " ".join(sentence for sentence in SENTENCE_END.split(error.detail) if "`" not in sentence)
    text = QUESTIONS.get(choices[0].field, f"Which should be the {choices[0].field}?")
    return Question(text, reason, [Answer(each.field, each.value, _title(each)) for each in choices], [])


def _title(choice: Choice) -> str:
    titles = next((field.choices for field in READING_FIELDS if field.name == choice.field), None) or {}
    if choice.value in titles:
        return titles[choice.value].capitalize()
    if choice.value == "none":
        return "None of them"
    return f"Column {choice.value}" if choice.value.isdecimal() and choice.field != "sheet" else choice.value
