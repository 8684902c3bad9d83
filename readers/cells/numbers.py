"""From cells to numbers, with either decimal mark and any thousands separator."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from curvewise.engine import MAX_VALUES, Indices, Matrix, Vector, require_within
from curvewise.readers.cells.table import Table
from curvewise.readers.cells.text import clean
from curvewise.readers.context import Context
from curvewise.readers.refusals import ambiguous, quote, quote_all, unreadable

GAPS = frozenset(
    ("", "na", "n/a", "n.a.", "nan", "-nan", "<na>", "null", "none", "missing", "?", ".", "-", "--", "–", "—")
)
# A formula that failed leaves nothing but a gap; Excel translates the names.
_ERROR = re.compile(r"#(n/a|nv|n/d|n/b|[¡¿]?[^\W\d]+(/0)?[!?])", re.IGNORECASE)
# What instruments write for a reading that is past their range.
_OFF_SCALE = re.compile(
    r"[<>]=? ?(?i:l?l?o[dq]|m?dl)|(?i:ovrflw|overflow|#sat|#low|bdl|blq|range\?|path\?|masked)"
    r"|OVER|SAT|INVALID|N\.?D\.?|n\.d\.|\*{3,}|\?{3,}|[-+]?(?:(?i:inf|infinity|1[.,]#inf0*)|∞)"
)
_PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
DIGITS = str.maketrans("023456789", "1" * 9)
"""Gives a cell's shape, which is enough to tell whether it is a number."""
_OTHER_MARK = {".": ",", ",": "."}


class AmbiguousNumberError(ValueError):
    """1,234 or 1.234, with nothing to say whether the mark is decimal."""


@dataclass(frozen=True)
class Notation:
    """Which marks are decimal, and which separate thousands, in a number such as 1,234 that allows both."""

    decimal: str = "."
    thousands: str = ""

    def parse(self, cell: str) -> float:
        """A finite number, or NaN for a gap. Raises ValueError otherwise."""
        if is_gap(cell := _tidy(cell)):
            return math.nan
        if either := _EITHER.fullmatch(cell):
            if either[1] not in self.decimal + self.thousands:
                raise AmbiguousNumberError(cell)
            return float(cell.replace(either[1], "." if either[1] in self.decimal else ""))
        if grouped := _GROUPED.fullmatch(cell):
            cell = cell.replace(grouped[1], "")
        elif not _PLAIN.fullmatch(cell):
            raise ValueError(cell)
        if not math.isfinite(number := float(cell.replace(",", ".").lower().replace("d", "e"))):
            raise ValueError(cell)
        return number

    def parse_all(self, cells: Sequence[str], place: Callable[[int], str], advice: str = "Correct it.") -> Vector:
        """`place(i)` says where cell i is, for the refusal."""
        if (quick := self.parse_plain(cells)) is not None:
            return quick
        numbers = {}
        for cell in dict.fromkeys(cells):
            try:
                numbers[cell] = self.parse(cell)
            except AmbiguousNumberError:
                detail = (
                    f"{quote(cell)} in {place(cells.index(cell))} may have a decimal mark or a thousands separator."
                )
                raise ambiguous(
                    f"{detail} Set `decimal` to `point` or `comma`.", "decimal", ("point", "comma")
                ) from None
            except ValueError:
                detail = f"{quote(cell)} in {place(cells.index(cell))} is not a finite number."
                raise unreadable(f"{detail} {advice}") from None
        return np.fromiter(map(numbers.__getitem__, cells), np.float64, len(cells))

    def parse_plain(self, cells: Sequence[str]) -> Vector | None:
        """The usual case, ten times as fast."""
        joined = "\x1f".join(cells)
        if "_" in joined or any(mark in joined and mark not in self.decimal for mark in ".,"):
            return None
        plain = joined.replace(",", ".").split("\x1f") if "," in joined else cells
        if "" in plain or "NA" in joined:
            plain = ["nan" if cell in ("", "NA") else cell for cell in plain]
        with suppress(ValueError):
            numbers = np.array(plain, np.float64)
            if len(numbers) == len(cells) and not np.isinf(numbers).any():
                return numbers
        return None


def _tidy(cell: str) -> str:
    cell = clean(cell)
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")


def is_gap(cell: str) -> bool:
    return cell.lower() in GAPS or (cell.startswith("#") and _ERROR.fullmatch(cell) is not None)


def is_blank(cell: str) -> bool:
    """Among measurements, whether this is a gap or a reading that is off the scale."""
    return is_gap(cell) or _OFF_SCALE.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """In some notation."""
    return bool(_PLAIN.fullmatch(cell) or _PLAIN.fullmatch(cell := _tidy(cell)) or _GROUPED.fullmatch(cell))


def rough_number(cell: str) -> float:
    """For a first look at a column, before its notation is known. NaN if it is no number."""
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        return math.nan
    return number if abs(number) < 1e100 else math.nan


def _decimal_mark(cell: str) -> str | None:
    """The decimal mark that this cell proves, if any."""
    if _EITHER.fullmatch(cell := _tidy(cell)):
        return None
    if grouped := _GROUPED.fullmatch(cell):
        return grouped[2] or _OTHER_MARK.get(grouped[1])
    return next((mark for mark in ".," if mark in cell), None) if _PLAIN.fullmatch(cell) else None


def find_notation(chunks: Iterable[Sequence[str]], separator: str | None, given: str | None) -> Notation:
    """What the cells that can be read in only one way say about the others."""
    if given:
        return Notation(given, _OTHER_MARK[given]) if separator else Notation("." + given, "," if given == "." else "")
    proven, has_small_integers = _proven_marks(chunks)
    if proven == {"."}:
        return Notation(".", ",")
    if separator is None:
        return Notation(".," if proven == {","} else ".")
    if proven:
        return Notation(",", ".") if proven == {","} else Notation("")
    # 987 beside 1.234 suggests thousands. If every number has three decimals, they are just that.
    if separator == ",":
        return Notation(".")
    return Notation("") if has_small_integers else Notation(".,")


def _proven_marks(chunks: Iterable[Sequence[str]]) -> tuple[set[str], bool]:
    """The marks that some cell proves to be decimal and, if there are none, whether any cell has just three digits."""
    proven: set[str] = set()
    has_small_integers = False
    for cells in chunks:
        joined = "".join(cells)
        for mark in ".,":
            if mark not in proven and mark in joined:
                proven |= {next(filter(None, (_decimal_mark(cell) for cell in set(cells) if mark in cell)), "")} - {""}
        if not proven and not has_small_integers:
            has_small_integers = any(len(cell) == 3 and cell.isdecimal() for cell in cells)
    return proven, has_small_integers


def read_numbers(table: Table, rows: Indices, columns: Sequence[int], context: Context) -> Matrix:
    """The cells at `rows` × `columns`, with NaN for a gap."""
    require_within(len(rows) * len(columns), MAX_VALUES, "The number of values", "Send the curves in several files.")
    notation = notation_of(table, rows, columns, context)
    numbers = np.empty((len(rows), len(columns)))
    advice = f"Correct it, or if it marks a gap, {'add it to' if context.options.missing else 'name it as'} `missing`."
    for first, cells in table.chunks(rows, columns):

        def place(index: int, first: int = first) -> str:
            return table.place(rows[first + index // len(columns)], columns[index % len(columns)])

        parsed = notation.parse_plain(cells)
        if parsed is None:
            parsed = notation.parse_all(_without_off_scale(cells, place, context), place, advice)
        numbers[first : first + len(cells) // len(columns)] = parsed.reshape(-1, len(columns))
    return numbers


def missing_words(context: Context) -> set[str]:
    """What the form names as `missing`, but for numbers: a position may equal one of those."""
    return {word for word in context.options.missing_words if math.isnan(rough_number(word))}


def _without_off_scale(cells: list[str], place: Callable[[int], str], context: Context) -> list[str]:
    if named := missing_words(context):
        cells = ["" if clean(cell) in named else cell for cell in cells]
    words = dict.fromkeys(cell for cell in dict.fromkeys(cells) if _OFF_SCALE.fullmatch(cell.strip()))
    if not words:
        return cells
    if not context.has_warned("off_scale"):
        detail = f"Readings such as {quote_all(map(str.strip, words), 3)} are off the scale, and became gaps."
        context.warn("off_scale", f"{detail} The first is in {place(cells.index(next(iter(words))))}.")
    return ["" if cell in words else cell for cell in cells]


def notation_of(table: Table, rows: Indices, columns: Sequence[int], context: Context) -> Notation:
    given = context.options.decimal
    if not given and table.separator in (",", None) and not table.contains(","):
        notation = Notation()
    else:
        notation = find_notation((cells for _, cells in table.chunks(rows, columns)), table.separator, given)
    if table.separator and notation.decimal and not context.findings.decimal:
        uses_comma = "," in notation.decimal and ("." not in notation.decimal or table.contains(","))
        context.findings.decimal = "," if uses_comma else "."
    return notation
