"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from curvewise.engine import InputError
from curvewise.readers.cells.numbers import DIGITS, is_number
from curvewise.readers.cells.table import JOIN, Block, Row, Table
from curvewise.readers.cells.text import Text
from curvewise.readers.context import Context
from curvewise.readers.refusals import unreadable

# In the order that settles a tie: a comma or a space is likelier than the others to be part of a cell.
SEPARATORS = "\t;,| "
SAMPLE_LINES = 300
PIECE_LENGTH = 1 << 17
NEWLINE = ord("\n")
_DECLARED = re.compile(r'"?sep=([\t;,|])"?[,;\t]*\s*', re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|(\S+)')


def read_delimited(text: Text, context: Context) -> Table:
    declared = _DECLARED.fullmatch(next(iter(text), ""))
    separator = context.options.separator or (declared[1] if declared else _find_separator(text))
    context.findings.separator = separator
    pieces = text.pieces(PIECE_LENGTH)
    if declared:
        pieces = chain([next(pieces).partition("\n")[2]], pieces)
    return Table(_split_pieces(pieces, separator, 2 if declared else 1), context.max_bytes, separator)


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
    lines = list(islice(filter(str.strip, islice(text, 100 * SAMPLE_LINES)), SAMPLE_LINES))
    # Some instruments' headers are longer than the sample.
    lines += text.last_lines() if len(lines) == SAMPLE_LINES else []
    sample = "\n".join(line[:1000].rstrip("\n") for line in lines)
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


def _split_pieces(pieces: Iterator[str], separator: str, line: int) -> Iterator[Row | Block]:
    """Splitting a line at a time takes half a minute on twenty million, so a long file is split in arrays."""
    for piece in pieces:
        blocks = _split_at_once(piece, separator, line) if PIECE_LENGTH <= len(piece) < 2 * PIECE_LENGTH else None
        if blocks is None and '"' in piece:
            # A quoted cell may run on into the next piece.
            yield from _split(chain.from_iterable(map(io.StringIO, chain([piece], pieces))), separator, line)
            return
        yield from _split(io.StringIO(piece), separator, line) if blocks is None else blocks
        line += piece.count("\n")


def _split_at_once(piece: str, separator: str, line: int) -> list[Block] | None:
    """What `_split` would give, already packed. None for anything unusual, such as a line break within a cell."""
    if JOIN in piece or not piece.endswith("\n") or (separator == " " and re.search(r'["#]|[^ \n\S]', piece)):
        return None
    if separator == " ":
        piece = re.sub(" +", " ", piece).replace(" \n", "\n").replace("\n ", "\n").lstrip(" ")
    if (codes := _marked_cells(np.frombuffer(piece.encode(errors="replace"), np.uint8), separator)) is None:
        return None
    ends = np.flatnonzero(codes == NEWLINE)

    def on_each_line(is_counted: NDArray[np.bool_]) -> NDArray[np.int32]:
        return np.diff(np.cumsum(is_counted, dtype=np.int32)[ends], prepend=np.int32(0))

    is_filled, lengths = (
        on_each_line((codes > ord(" ")) & (codes <= ord("~"))) > 0,
        on_each_line(codes == ord(JOIN)) + 1,
    )
    width = int(lengths[is_filled].max(initial=0))
    if (not piece.isascii() and on_each_line(codes > ord("~"))[~is_filled].any()) or width * is_filled.sum() > 2 * len(
        codes
    ):
        return None
    # Each line's end is repeated to pad it, and a blank line is repeated no times.
    repeats = np.repeat(is_filled, np.diff(ends, prepend=-1)).astype(np.int32)
    repeats[ends] *= width - lengths + 1
    text = np.repeat(codes, repeats).tobytes().decode()[:-1].replace("\n", JOIN)
    lines = (line + np.flatnonzero(is_filled)).astype(np.int32)
    return [Block(lines, lengths[is_filled], width, text)] if width else []


def _marked_cells(codes: NDArray[np.uint8], separator: str) -> NDArray[np.uint8] | None:
    """With JOIN between the cells, and without quotation marks. None unless each pair encloses a whole cell."""
    is_quote = codes == ord('"')
    is_quoted = np.logical_xor.accumulate(is_quote)
    marked = np.where((codes == ord(separator)) & ~is_quoted, np.uint8(ord(JOIN)), codes)
    is_end, quotes = (marked == ord(JOIN)) | (codes == NEWLINE), np.flatnonzero(is_quote)
    # The last code is a line's end, so it also stands before the first.
    if (is_quoted & is_end).any() or not (is_end[quotes[::2] - 1].all() and is_end[quotes[1::2] + 1].all()):
        return None
    return marked[~is_quote]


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
