"""The table of formats. To add one, write a module that can tell it and read it, and give it a line here."""

from curvewise.readers.formats.arff import is_arff, read_arff
from curvewise.readers.formats.delimited import read_delimited
from curvewise.readers.formats.jcamp import is_jcamp, read_jcamp
from curvewise.readers.formats.kinds import BinaryFormat, TextFormat
from curvewise.readers.formats.ts import is_ts, read_ts
from curvewise.readers.formats.workbook import is_workbook, read_workbook
from curvewise.readers.tables.layout import read_table

DELIMITED = TextFormat(
    "text",
    "CSV or other text",
    lambda _: True,
    lambda text, context: read_table(read_delimited(text, context), context),
)
# The first that recognises a file reads it, so those with the plainest signatures come last.
FORMATS: tuple[BinaryFormat | TextFormat, ...] = (
    BinaryFormat("workbook", "Excel or OpenDocument", is_workbook, read_workbook),
    TextFormat("jcamp", "JCAMP-DX", is_jcamp, read_jcamp, is_spectrum=True),
    TextFormat("arff", "ARFF", is_arff, read_arff),
    TextFormat("ts", ".ts", is_ts, read_ts),
    DELIMITED,
)
TITLES = ", ".join(each.title for each in reversed(FORMATS))
"""For messages that say what can be read."""
