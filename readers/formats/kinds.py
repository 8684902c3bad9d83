"""What a line in the table of formats holds."""

from collections.abc import Callable
from dataclasses import dataclass

from curvewise.readers.cells.table import Table
from curvewise.readers.cells.text import Text
from curvewise.readers.context import Context
from curvewise.readers.records import Records


@dataclass(frozen=True)
class BinaryFormat:
    """`name` goes into the interpretation and `title` into messages.

    `is_spectrum` marks what an instrument writes for each measurement, as against a table that may hold anything.
    """

    name: str
    title: str
    recognises: Callable[[bytes], bool]
    read: Callable[[bytes, Context], Records]
    is_spectrum: bool = False
    as_table: Callable[[bytes, Context], Table] | None = None
    """For a format that may hold a table of labels."""


@dataclass(frozen=True)
class TextFormat:
    """The same for a format that is told from the start of its decoded text."""

    name: str
    title: str
    recognises: Callable[[str], bool]
    read: Callable[[Text, Context], Records]
    is_spectrum: bool = False
    max_lines: int | None = None
    """Lines are counted far faster than they are parsed, so this is checked first."""
