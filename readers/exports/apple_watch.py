"""An Apple Watch's ECG, from the Health app: fields in the user's language, and then one voltage a line."""

import re

import numpy as np

from curvewise.readers.cells.numbers import Notation
from curvewise.readers.exports.export import Export, Trace
from curvewise.readers.quantities import describe
from curvewise.readers.records import Records

SIGNATURE = r"[^\t\n]+\t[\d.,\t]+\s?(hertz|Hz)\n([^\n]*\n){0,3}[^\t\n]+\t\S{0,2}V$"
_RATE = re.compile(r"(\d{1,5}(?:[.,]\d+)?)\s?(?:hertz|hz)$", re.IGNORECASE)


def read(export: Export) -> Records | None:
    rows = export.numbers_in(0, len(export.table))
    if not len(rows):
        return None
    rates = [found[1] for row in range(rows[0]) if (found := _RATE.match(",".join(export.cells(row)[1:])))]
    rate = float(rates[0].replace(",", ".")) if rates else 0
    width = max(len(export.cells(row)) for row in rows[:50])
    if not rate or width > (2 if export.table.separator == "," else 1):
        return None
    if width == 1:
        (values,) = export.read(rows, [0])
    else:
        # The app writes a decimal comma without quotes, although commas also separate the fields.
        cells = [f"{whole}.{part}" for whole, part in zip(*(export.table.column(j, rows) for j in (0, 1)), strict=True)]
        values = Notation().parse_all(cells, lambda index: f"row {export.table.lines[rows[index]]}")
        export.context.findings.decimal = ","
    unit = "".join(export.cells(rows[0] - 1)[1:2])
    trace = Trace("Voltage", np.arange(len(values)) / rate, values, describe("Time (s)", f"Voltage ({unit})"))
    return export.curve([trace], export.header(0, rows[0]))
