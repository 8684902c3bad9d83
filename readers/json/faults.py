"""Refusals that point at a place in a JSON document."""

from collections.abc import Sequence
from typing import Self

from curvewise.engine import InputError
from curvewise.readers.schemas import ResponseSchema


class Fault(ResponseSchema):
    """One thing that is wrong with a request."""

    pointer: str
    """Where, as a JSON Pointer into the body; or the name of a parameter."""
    detail: str
    """What is wrong there."""


class DocumentError(InputError):
    def __init__(self, code: str, detail: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(code, detail)
        self.faults = faults

    @classmethod
    def at(cls, pointer: str, detail: str, code: str = "invalid_request") -> Self:
        return cls(code, detail, [Fault(pointer=pointer, detail=detail)])


def quote(text: object) -> str:
    """A user's value for a message: escaped, and cut short."""
    shown = repr(text[:81] if isinstance(text, str) else text)
    return shown if len(shown) <= 80 else f"{shown[:77]}..."


def pointer_to(*path: str | int) -> str:
    return "".join("/" + str(step)[:200].replace("~", "~0").replace("/", "~1") for step in path)
