"""ASD FieldSpec and LabSpec: a header, the target's counts, and from version 2 those of the white reference."""

import re

import numpy as np

from curvewise.engine import Vector
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import Binary
from curvewise.readers.formats.measurements import as_records, choose_block, on_grid, warn_of_raw_block, with_unit
from curvewise.readers.records import Records
from curvewise.readers.refusals import unreadable

HEADER = 484
NUMBER_TYPES = {0: "<f4", 2: "<f8"}
RATIOS = {1: "reflectance", 6: "transmittance", 8: "absorbance"}
"""By the type of data that the operator had on the screen."""
FIRST_VERSION = RATIOS | {2: "radiance", 4: "irradiance"}
"""Version 1 stores what was on the screen. Later ones store counts, whatever that was."""


def is_asd(content: bytes) -> bool:
    return re.match(rb"ASD|as[d2-9]", content) is not None and b"\0\0" in content[:HEADER]


def read_asd(content: bytes, context: Context) -> Records:
    file = Binary(content, "ASD", context.options.encoding)
    shown, first, step, number_type, count = file.unpack("<B4xffB4xH", 186)
    if number_type not in NUMBER_TYPES:
        raise unreadable("The ASD file stores its numbers in an unusual way. Export it as text with ViewSpec Pro.")
    stored = file.array(NUMBER_TYPES[number_type], HEADER, count)
    target = file.measured(stored)
    if content[2:3].isdigit():
        blocks = _with_reference(file, target, HEADER + stored.nbytes, NUMBER_TYPES[number_type], shown)
    else:
        blocks = {FIRST_VERSION.get(shown, "target counts"): target}
    name = list(blocks)[choose_block(list(blocks), context)]
    if name.endswith("counts"):
        warn_of_raw_block(name, context)
    curves = on_grid(blocks[name], file.evenly(first, first + step * (count - 1), count))
    headers = {"comment": file.text(3, 157), "instrument": str(file.unpack("<H", 400)[0])}
    is_ratio = name in ("reflectance", "transmittance")
    return as_records(curves, ("nm", with_unit(name, "fraction" * is_ratio)), [headers], context)


def _with_reference(file: Binary, target: Vector, start: int, dtype: str, shown: int) -> dict[str, Vector]:
    """The reference has a header of its own: whether it was taken, two times, and a description."""
    was_taken, description_size = file.unpack("<h16xH", start)
    reference = file.measured(file.array(dtype, start + 20 + description_size, len(target)))
    if not (was_taken or shown in RATIOS) or not reference.any():
        return {"target counts": target}
    with np.errstate(all="ignore"):
        ratio = file.measured(target / np.where(reference == 0, np.nan, reference))
    name = "transmittance" if shown == 6 else "reflectance"
    return {name: ratio, "target counts": target, "white reference counts": reference}
