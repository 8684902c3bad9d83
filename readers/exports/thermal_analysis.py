"""DSC, TGA and STA runs from TA Instruments (Universal Analysis, TRIOS) and Netzsch (Proteus).

One run is one curve. Its heat flow and its mass are channels, and gas flows and other readings are left out.
"""

import re

import numpy as np

from curvewise.engine import Indices
from curvewise.readers.exports.export import Export, Header
from curvewise.readers.records import Records

UNIVERSAL_SIGNATURE = r"Sig1\s"
TRIOS_SIGNATURE = r"\[step\]|proceduresegments\t"
NETZSCH_SIGNATURE = r"#FORMAT:\s*NETZSCH|##(Temp|Time)\.?/"
# Of each kind of signal, the first column that fits is taken.
SIGNALS = (r"heat ?flow|dsc|dta|temperature difference", r"weight|mass|tg\b", r"dimension change|dl\b")
STRAIGHTNESS = 0.1
"""How far the temperature may stray from a straight line, as a share of its span, in a run that is one ramp."""


def read_universal(export: Export) -> Records | None:
    """Fields Sig1, Sig2, ... name the columns. A row with a negative time marks an event, such as a change of gas."""
    starts, names = export.find("StartOfData"), [" ".join(export.cells(row)[1:]) for row in export.find(r"Sig\d+$")]
    if len(starts) != 1 or len(names) < 2:
        return None
    rows = export.numbers_in(starts[0], len(export.table))
    if names[0].lower().startswith("time"):
        rows = rows[[not export.firsts[row].startswith("-") for row in rows]] if len(rows) else rows
    return _read_run(export, names, rows, export.header(0, starts[0]))


def read_trios(export: Export) -> Records | None:
    """Each step of the procedure has a title, a row of names, a row of units, and its numbers."""
    steps = [(start, export.numbers_in(start + 2, export.next(r"\[", start))) for start in export.find(r"\[step\]")]
    heads = {(*export.cells(rows[0] - 2), "", *export.cells(rows[0] - 1)) for _, rows in steps if len(rows)}
    if len(heads) != 1:
        return None
    rows = np.concatenate([own for _, own in steps])
    titles, units = export.table.row(rows[0] - 2), export.table.row(rows[0] - 1)
    names = [f"{title} ({unit})" if unit else title for title, unit in zip(titles, units, strict=True)]
    return _read_run(export, names, rows, export.header(0, steps[0][0]))


def read_netzsch(export: Export) -> Records | None:
    """The header starts with ##, and each name has its unit after a slash, as in DSC/(mW/mg)."""
    if len(starts := export.find("##")) != 1:
        return None
    names = [re.sub(r"\.?\s*/\s*\(?(.*?)\)?$", r" (\1)", name.lstrip("#"), count=1) for name in export.cells(starts[0])]
    return _read_run(export, names, export.numbers_in(starts[0], len(export.table)), export.header(0, starts[0]))


def _read_run(export: Export, names: list[str], rows: Indices, header: Header) -> Records | None:
    # The degree sign is often garbled on its way from the instrument's computer.
    names = [re.sub(r"(?i)^temp\.?(erature)? \(\S{0,4}C\)$", "Temperature (°C)", name) for name in names]

    def first(pattern: str) -> list[int]:
        return [column for column, name in enumerate(names) if re.match(pattern, name, re.IGNORECASE)][:1]

    temperature, time = first(r"(sample )?temp(?!erature diff)"), first("time")
    if not (temperature or time) or (temperature and names.count(names[temperature[0]]) > 1):
        return None
    axis = temperature if temperature and (not time or _is_one_ramp(export, rows, temperature[0])) else time
    traces = export.traces(rows, names, [column for pattern in SIGNALS for column in first(pattern)], axis[0])
    export.skip_footer(rows[-1])
    return export.curve(traces, header)


def _is_one_ramp(export: Export, rows: Indices, column: int) -> bool:
    """A run that holds or reverses its temperature passes one temperature many times, so its axis is the time."""
    (temperatures,) = export.read(rows, [column])
    line = np.linspace(temperatures[0], temperatures[-1], len(temperatures))
    return bool(np.abs(temperatures - line).max() < STRAIGHTNESS * np.ptp(line))
