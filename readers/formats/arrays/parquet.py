"""Parquet: a table like any other, or one row a curve with its values in a column of lists."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from curvewise.readers.cells.table import Table
from curvewise.readers.context import Context
from curvewise.readers.formats.arrays.variables import as_cell, read_variables
from curvewise.readers.formats.binary import Array, Binary
from curvewise.readers.formats.isolation import run_isolated
from curvewise.readers.records import Records
from curvewise.readers.refusals import expands_too_far, quote, unreadable
from curvewise.readers.tables.reader import read_table

PROGRAM = Path(__file__).with_name("parquet_process.py")
_PANDAS_INDEX = re.compile(r"__index_level_\d+__")
Batches = Iterator[list[list[Any]]]


def is_parquet(content: bytes) -> bool:
    return content.startswith((b"PAR1\x15", b"PAR1\0")) or (content.startswith(b"PAR1") and content.endswith(b"\0PAR1"))


def read_parquet(content: bytes, context: Context) -> Records:
    with _columns(content, context) as (names, batches):
        first = next(batches, [])
        if not any(isinstance(entry, list) for column in first for entry in column[:100]):
            return read_table(_as_table(names, chain([first], batches), context), context)
        parts = [list(map(_as_array, names, batch)) for batch in chain([first], batches)]
    arrays = {}
    for name, own in zip(names, zip(*parts, strict=True), strict=True):
        if len({part.shape[1:] for part in own}) > 1:
            raise _uneven(name)
        arrays[name] = np.concatenate(own)
    in_rows = replace(context, options=context.options.model_copy(update={"layout": "rows"}))
    return read_variables(arrays, {}, Binary(content, "Parquet"), in_rows)


def parquet_table(content: bytes, context: Context) -> Table:
    with _columns(content, context) as (names, batches):
        return _as_table(names, batches, context)


def _as_table(names: list[str], batches: Batches, context: Context) -> Table:
    """pandas puts an index that has no name last. In a CSV file it would be first, under an empty header."""
    order = sorted(range(len(names)), key=lambda index: not _PANDAS_INDEX.fullmatch(names[index]))
    header = [_PANDAS_INDEX.sub("", names[index]) for index in order]
    rows = (
        list(map(as_cell, row))
        for batch in batches
        if batch
        for row in zip(*map(batch.__getitem__, order), strict=True)
    )
    return Table(enumerate(chain([header], rows), 1), context.max_bytes)


def _as_array(name: str, column: list[Any]) -> Array:
    if not any(isinstance(entry, list) for entry in column):
        return np.array(list(map(as_cell, column)), object)
    try:
        return np.array(column, np.float64)
    except (ValueError, TypeError):
        raise _uneven(name) from None


def _uneven(name: str) -> Exception:
    detail = f"The column {quote(name)} holds lists, but not of equally many numbers."
    return unreadable(f"{detail} Save the table in long form, with one measurement a row.")


@contextmanager
def _columns(content: bytes, context: Context) -> Iterator[tuple[list[str], Batches]]:
    file = Binary(content, "Parquet")
    if not content.endswith(b"PAR1"):
        raise file.damaged("its end is missing")
    with run_isolated(PROGRAM, content, ".parquet", context.max_bytes) as outcome:
        if outcome.is_too_large:
            raise expands_too_far("The Parquet file", context.max_bytes)
        if outcome.failure is not None:
            raise unreadable("The Parquet file is damaged, or has a column of an unusual type. Save the table as CSV.")
        yield json.loads(outcome.output.readline()), map(json.loads, outcome.output)
