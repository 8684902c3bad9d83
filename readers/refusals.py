"""The ways in which a file is refused, and how its text is quoted in a message."""

from collections.abc import Iterable
from itertools import islice

from curvewise.engine import InputError


def unreadable(detail: str) -> InputError:
    return InputError("unreadable_file", detail)


def ambiguous(detail: str) -> InputError:
    return InputError("ambiguous_file", detail)


def expands_too_far(what: str, max_bytes: int, advice: str = "Send the curves in several smaller files.") -> InputError:
    return InputError("too_large", f"{what} expands past the limit of {max_bytes:,} bytes. {advice}")


def quote(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:60] + "…")


def quote_all(texts: Iterable[str], most: int = 8) -> str:
    shown = [quote(text) for text in islice(texts, most + 1)]
    return ", ".join(shown[:most]) + (" and more" if len(shown) > most else "")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")
