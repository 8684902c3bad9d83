"""A refusal as a question: buttons where the answers are known, else only the fields that it names."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from curvewise.app.pages.reading_fields import READING_FIELDS, ReadingField
from curvewise.engine import InputError
from curvewise.readers import AmbiguityError, Choice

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
