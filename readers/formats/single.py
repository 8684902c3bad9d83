"""Telling one file's format from its content."""

import re

from curvewise.engine import require_within
from curvewise.readers.cells.table import Table
from curvewise.readers.cells.text import Text, marked_encoding
from curvewise.readers.context import Context
from curvewise.readers.formats.catalogue import DELIMITED, FORMATS, TITLES
from curvewise.readers.formats.foreign import foreign
from curvewise.readers.formats.kinds import BinaryFormat, TextFormat
from curvewise.readers.records import Records
from curvewise.readers.refusals import unreadable

_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")


def identify(content: bytes, encoding: str | None = None) -> BinaryFormat | TextFormat | None:
    """The file's format, or None if it is of no kind that can be read. Any plain text counts as delimited."""
    if foreign(content):
        return None
    for each in FORMATS:
        if isinstance(each, BinaryFormat) and each.recognises(content):
            return each
    if (start := _start_of(content, encoding)) is None:
        return None
    return next(each for each in FORMATS if isinstance(each, TextFormat) and each.recognises(start))


def recognise(content: bytes) -> str | None:
    """The name of the file's format, if it has a signature and can be read."""
    found = identify(content)
    return None if found is None or found is DELIMITED else found.name


def read_single(content: bytes, context: Context) -> Records:
    found = identify(content, context.options.encoding)
    if found is None:
        unknown = f"This is not a kind of file that can be read. Export the curves as one of these: {TITLES}."
        raise unreadable(foreign(content) or unknown)
    context.found["format"] = found.name
    if isinstance(found, BinaryFormat):
        return found.read(content, context)
    if found.max_lines:
        lines = max(content.count(b"\n"), content.count(b"\r"))
        require_within(lines, found.max_lines, "The number of lines", "Send the curves in several files.")
    return found.read(Text(content, context), context)


def as_table(content: bytes, context: Context) -> Table | None:
    """The cells of a binary file that holds one table, such as one of labels."""
    found = identify(content)
    return found.as_table(content, context) if isinstance(found, BinaryFormat) and found.as_table else None


def _start_of(content: bytes, encoding: str | None) -> str | None:
    """The first lines, or None if this is not text. Formats are told by their ASCII, so any code page will do."""
    start = content[: 1 << 16].decode(encoding or marked_encoding(content) or "utf-8", "replace").lstrip("\ufeff")
    if len(_CONTROL.findall(start)) > len(start) / 100:
        return None
    return start.replace("\r\n", "\n").replace("\r", "\n")
