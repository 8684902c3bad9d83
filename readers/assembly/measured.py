"""Fields of numbers: the measured value behind the classes, and the unused fields that could serve as one."""

from contextlib import suppress

import numpy as np

from curvewise.engine import InputError, Vector
from curvewise.readers.cells.numbers import find_notation, is_gap
from curvewise.readers.context import Context
from curvewise.readers.records import Records
from curvewise.readers.refusals import quote

FEWEST_VALUES = 8
"""A field with fewer distinct numbers is more likely a code than a measurement."""
MOST_SEARCHED, MOST_OFFERED = 20, 8


def field_numbers(records: Records, index: int, context: Context, advice: str) -> Vector:
    """With NaN for a gap."""
    cells = records.cells(index)
    mark = context.options.decimal or ("," if context.findings.decimal == "," else None)
    given = [cell for cell in dict.fromkeys(cells) if not is_gap(cell)]
    notation = find_notation([given], context.findings.separator, mark)
    return notation.parse_all(cells, lambda curve: records.place(curve, index), advice)


def read_measured(records: Records, index: int, context: Context) -> list[float] | None:
    """Curves that are only to be classified need no value, so theirs are dropped unless all can be read."""
    cells, name = records.cells(index), records.names[index] or index + 1
    try:
        values = field_numbers(records, index, context, "Correct the measured value, or leave its curve out.")
        missing = np.isnan(values) | np.isin(cells, list(context.options.missing_words))
        if missing.all() and context.expected:
            return None
        if missing.any():
            curve = int(missing.argmax())
            advice = f"Give the curve its value, or leave it out with `where` {quote(f'{name}!={cells[curve]}')}."
            raise InputError(
                "invalid_request", f"The measured value in {records.place(curve, index)} is missing. {advice}"
            )
    except InputError:
        if context.need_labels:
            raise
        return None
    context.findings.measured = records.title(index)
    return list(values.tolist())


def spare_numbers(records: Records, unused: list[int], context: Context) -> dict[str, list[float]]:
    found = {}
    for index in unused[:MOST_SEARCHED]:
        with suppress(InputError):
            values = field_numbers(records, index, context, "")
            is_counter = (np.diff(values) == 1).all()
            if records.names[index] and not is_counter and len(np.unique(values[~np.isnan(values)])) >= FEWEST_VALUES:
                found[records.names[index]] = values.tolist()
    return dict(list(found.items())[:MOST_OFFERED])
