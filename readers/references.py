"""A sheet of reference results: a row for each sample, with its id and what it proved to be."""

import re
from typing import NamedTuple

from curvewise._file_options import FileOptions
from curvewise.engine import InputError
from curvewise.readers.cells.numbers import Notation, find_notation, is_gap
from curvewise.readers.context import Context
from curvewise.readers.folders.sample_sheets import read_sample_sheets
from curvewise.readers.folders.uploads import File, gunzip
from curvewise.readers.names import IDS, LABELS, best, find, has_role, key
from curvewise.readers.refusals import quote

_REFERENCE = re.compile(r"ref(erence)?(label|class|results?)?|true(label|class)|truth|result")
_ESCAPED = re.compile(r"'(?=[ \"]*[-=+@\uff1d\uff0b\uff0d\uff20])")


class Reference(NamedTuple):
    """`run` is the run that it belongs to, if that is said, and `line` its row in a file.

    `measured` is the number that was sent in place of a `label`, or that a file's label could also be.
    """

    id: str
    label: str | int | bool | None
    run: str | None = None
    line: int | None = None
    measured: float | None = None


def read_references(file: File, options: FileOptions, max_bytes: int) -> list[Reference]:
    """Rows with no label are still waiting for one, and are passed over. Raises InputError."""
    sheet = read_sample_sheets(gunzip(file, max_bytes), Context(options, max_bytes))[0]
    header = sheet.rows[0]
    titled = bool(options.id or options.target) or any(has_role(name) or _is_reference(name) for name in header)
    id_column, label_column = _columns(header, options) if titled else _untitled_columns(header)
    run_column = header.index("run") if {"run", "verdict"} <= set(header) else None
    notation = find_notation([[row[label_column] for row in sheet.rows[titled:]]], sheet.separator, options.decimal)
    references = []
    for row, line in list(zip(sheet.rows, sheet.lines, strict=True))[titled:]:
        id, label = (_unescaped(row[column]) for column in (id_column, label_column))
        if label:
            run, value = None if run_column is None else row[run_column], _number(label, notation)
            if options.measured and value is None:
                detail = f"The measured value in row {line} is {quote(label)}. Give a number, or leave the cell empty."
                raise InputError("invalid_request", detail)
            references.append(Reference(id, None if options.measured else label, run, line, value))
    if not references:
        raise InputError("invalid_labels", "No row of the sheet has both a sample's name and its class.")
    return references


def _columns(header: list[str], options: FileOptions) -> tuple[int, int]:
    names = dict(enumerate(header))
    ids = [find(options.id, header, "id")] if options.id else best(names, IDS)
    labels = [column for column, name in names.items() if _is_reference(name)]
    if options.target:
        labels = [find(options.target, header, "measured" if options.measured else "label")]
    elif not labels and "verdict" not in header:
        # Beside a verdict, the label is the model's own answer in a table that it wrote.
        labels = best(names, LABELS) or [column for column, name in names.items() if key(name) == "measured"]
    if len(header) == 2:
        ids, labels = ids or [1 - column for column in labels], labels or [1 - column for column in ids]
    for field, found, what in (("id", ids, "the samples' names"), ("label", labels, "what they proved to be")):
        if len(found) != 1 or ids == labels:
            raise InputError("ambiguous_file", f"It is not clear which column holds {what}. Name it as `{field}`.")
    return ids[0], labels[0]


def _untitled_columns(row: list[str]) -> tuple[int, int]:
    if len(row) != 2:
        detail = "The sheet needs a column of samples' names and one of classes. Name them as `id` and `label`."
        raise InputError("ambiguous_file", detail)
    return 0, 1


def _number(cell: str, notation: Notation) -> float | None:
    try:
        return None if is_gap(cell) else notation.parse(cell)
    except ValueError:
        return None


def _is_reference(name: str) -> bool:
    return _REFERENCE.fullmatch(key(name)) is not None


def _unescaped(cell: str) -> str:
    return cell[1:] if _ESCAPED.match(cell) else cell
