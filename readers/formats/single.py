"""Telling one file's format from its content."""

import re

from curvewise.readers.context import Context
from curvewise.readers.formats.arff import read_arff
from curvewise.readers.formats.delimited import read_delimited
from curvewise.readers.formats.jcamp import read_jcamp
from curvewise.readers.formats.ts import read_ts
from curvewise.readers.formats.workbook import is_workbook, read_workbook
from curvewise.readers.records import Records
from curvewise.readers.refusals import unreadable
from curvewise.readers.tables.layout import read_table
from curvewise.readers.tables.text import FORMATS, Text

TEXT_FORMATS = {
    "jcamp": (re.compile(r"^[ \t]*##[ \t]*(JCAMP|TITLE[ \t]*=)", re.IGNORECASE | re.MULTILINE), read_jcamp),
    "arff": (re.compile(r"^[ \t]*@(relation|attribute)\s", re.IGNORECASE | re.MULTILINE), read_arff),
    "ts": (re.compile(r"^[ \t]*@(problemname|classlabel|data)\b", re.IGNORECASE | re.MULTILINE), read_ts),
}


def read_single(content: bytes, context: Context) -> Records:
    if is_workbook(content):
        context.found["format"] = "workbook"
        return read_workbook(content, context)
    text = Text(content, context)
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text.start, re.IGNORECASE):
        raise unreadable(f"This is an HTML or XML file, whatever its name. Open it, and save it as {FORMATS}.")
    for name, (signature, read) in TEXT_FORMATS.items():
        if signature.search(text.start.replace("\r", "\n")):
            context.found["format"] = name
            return read(text, context)
    context.found["format"] = "text"
    return read_table(read_delimited(text, context), context)
