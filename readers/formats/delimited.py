"""CSV and its relatives."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice

from curvewise.engine import InputError
from curvewise.readers.cells.numbers import DIGITS, is_number
from curvewise.readers.cells.table import Table
from curvewise.readers.cells.text import Text
from curvewise.readers.context import Context
from curvewise.readers.refusals import unreadable

# In the order that settles a tie: a comma or a space is likelier than the others to be part of a cell.
SEPARATORS = "\t;,| "
_DECLARED = re.compile(r'"?sep=([\t;,|])"?[,;\t]*\s*', re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|(\S+)')


def read_delimited(text: Text, context: Context) -> Table:
    lines = iter(text)
    declared = _DECLARED.fullmatch(next(lines, ""))
    separator = context.options.separator or (declared[1] if declared else _find_separator(text))
    context.findings.separator = separator
    rows = _split(lines, separator, first_line=2) if declared else _split(text, separator)
    return Table(rows, context.max_bytes, separator)


def read_listing(text: Text, context: Context) -> Table:
    """A table of words, such as a list of labels. Its separator is the one that most lines have."""
    sample = list(islice(filter(str.strip, text), 100))
    if sample and _DECLARED.fullmatch(sample[0]):
        return read_delimited(text, context)
    shares = {separator: sum(separator in line for line in sample) for separator in SEPARATORS[:-1]}
    separator = max(shares, key=shares.__getitem__)
    # Spaces separate only names from labels, not the words of "extra virgin".
    firsts = {line.split()[0] for line in sample if len(line.split()) == len(sample[0].split()) > 1}
    if shares[separator] <= len(sample) / 2:
        separator = " " if len(firsts) == len(sample) else "\t"
    return Table(_split(text, separator), context.max_bytes, separator)


def _find_separator(text: Text) -> str:
    """The one that leaves most digits in cells that are numbers."""
    # Lines that differ only in their digits split alike, so each shape is tried once.
    sample = "\n".join(line[:1000].rstrip("\n") for line in islice(filter(str.strip, text), 300))
    shapes = Counter(sample.translate(DIGITS).split("\n"))
    scores = {
        separator: sum(times * _digits_in_numbers(line, separator) for line, times in shapes.items())
        for separator in SEPARATORS
        if separator in sample
    }
    # Spaces also find the number in "850 nm", so they must win by far.
    scores |= {" ": scores[" "] // 2} if " " in scores else {}
    return max(scores, key=scores.__getitem__) if any(scores.values()) else ","


@lru_cache(2048)
def _digits_in_numbers(line: str, separator: str) -> int:
    try:
        rows = [row for _, row in _split([line + "\n"], separator) if len(row) > 1]
    except InputError:
        return 0
    return sum(sum(map(str.isdigit, cell)) for row in rows for cell in row if is_number(cell))


def _split(lines: Iterable[str], separator: str, first_line: int = 1) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        for number, line in enumerate(lines, first_line):
            line = line.removeprefix("# ")
            yield number, [quoted or bare for quoted, bare in _WORD.findall(line)] if '"' in line else line.split()
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    swallowed = re.compile(rf"{re.escape(separator)}[-.\d]+[{re.escape(separator)}\n]")
    number, lines_read = first_line, 0
    try:
        for row in reader:
            lines_read += 1
            if reader.line_num != lines_read:
                lines_read = reader.line_num
                if any("\n" in cell and swallowed.search(cell) for cell in row):
                    raise csv.Error
            yield number, row
            number += 1
    except csv.Error:
        detail = f"Row {number} has a quotation mark that is never closed, or a cell too long to be a number or a name."
        raise unreadable(f"{detail} Correct it, or name the file's `separator`.") from None
