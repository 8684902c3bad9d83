"""The ways in which a file is refused, and how its text is quoted in a message."""

from collections.abc import Iterable
from itertools import islice

from pydantic import ConfigDict
from pydantic.dataclasses import dataclass

from curvewise.engine import InputError

QUESTIONS = {
    "label": "Which holds the classes?",
    "id": "Which names the curves?",
    "group": "Which says what sample each curve is of?",
    "batch": "Which gives each curve's instrument, day or site?",
    "covariates": "Which should be used beside the curves?",
    "measured": "Which holds the measured value?",
    "ignore": "Which should be left out?",
    "where": "Which curves should be kept?",
    "sheet": "Which sheet should be read?",
    "value": "Which holds the measurements?",
    "position": "Which holds the times or wavelengths?",
    "channel": "Which says what was measured in each row?",
    "layout": "How do the curves lie in the file?",
    "header": "What does the first row hold?",
    "decimal": "Which is the decimal mark?",
}


@dataclass(frozen=True, config=ConfigDict(use_attribute_docstrings=True))
class Choice:
    """A form field, and a value for it that settles a question."""

    field: str
    """The form field, such as `label`."""
    value: str
    """What to send in it."""


class AmbiguityError(InputError):
    """The file can be read in several ways. Sending it again with any one of `choices` picks one."""

    def __init__(self, code: str, detail: str, choices: tuple[Choice, ...] = ()) -> None:
        super().__init__(code, detail)
        self.choices = choices

    @property
    def question(self) -> str:
        """For a page, where the choices are buttons."""
        return QUESTIONS.get(self.choices[0].field if self.choices else "", "Which is right?")


class UnknownNameError(InputError):
    """The form field `field` names something that the file lacks."""

    def __init__(self, code: str, detail: str, field: str = "") -> None:
        super().__init__(code, detail)
        self.field = field


def unreadable(detail: str) -> InputError:
    return InputError("unreadable_file", detail)


def ambiguous(detail: str, field: str = "", values: Iterable[str | int] = ()) -> InputError:
    return AmbiguityError("ambiguous_file", detail, tuple(Choice(field, str(value)) for value in islice(values, 20)))


def in_file(name: str, error: InputError) -> InputError:
    """The same refusal, saying which of several files caused it."""
    error.detail = f"In {quote(name)}: {error.detail}"
    error.args = (error.code, error.detail)
    return error


def expands_too_far(what: str, max_bytes: int, advice: str = "Send the curves in several smaller files.") -> InputError:
    return InputError("too_large", f"{what} expands past the limit of {max_bytes:,} bytes. {advice}")


def quote(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:60] + "…")


def quote_all(texts: Iterable[str], most: int = 8) -> str:
    shown = [quote(text) for text in islice(texts, most + 1)]
    return ", ".join(shown[:most]) + (" and more" if len(shown) > most else "")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")
