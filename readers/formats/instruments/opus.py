"""Bruker OPUS: a directory of blocks, in which each block of data has a block of parameters that describes it."""

from collections import Counter

import numpy as np

from curvewise.engine import GridCurves
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import Array, Binary
from curvewise.readers.formats.blocks import choose_block
from curvewise.readers.formats.instruments.opus_blocks import (
    COMPACT,
    KINDS,
    READINGS,
    REFERENCE,
    SERIES,
    STATUS,
    Block,
    Parameters,
    read_directory,
    read_parameters,
)
from curvewise.readers.formats.instruments.spectra import as_records, on_grid, warn_of_raw_block
from curvewise.readers.records import Records
from curvewise.readers.refusals import unreadable

RAMAN = 10
TYPE_BITS = (1 << 22) - 1
"""The higher ones are flags."""
AXES = {"WN": "cm-1", "MI": "µm", "NM": "nm", "LGW": "Log wavenumber", "MIN": "min", "PNT": "Point"}
FIELD_NAMES = {"SNM": "Sample name", "SFM": "Sample form", "CNM": "Operator", "INS": "Instrument", "DAT": "Date"}


def is_opus(content: bytes) -> bool:
    return content.startswith(b"\n\n\xfe\xfe")


def read_opus(content: bytes, context: Context) -> Records:
    file = Binary(content, "OPUS", context.options.encoding)
    blocks = read_directory(file)
    data = [block for block in blocks if block.holds_spectra]
    if not data:
        raise unreadable("The OPUS file holds no spectrum. It may be a method or a report.")
    data.sort(key=Block.rank)
    names = _names(data)
    block = data[chosen := choose_block(names, context)]
    if block.kind in READINGS:
        warn_of_raw_block(names[chosen], context)
    curves, status = _spectra(file, block, blocks)
    fields: Parameters = {}
    # Parameters that were edited later come later, and prevail.
    for each in sorted(blocks, key=lambda each: each.start):
        if each.parameter_set > 1 and each.beam != REFERENCE:
            fields |= read_parameters(file, each)
    headers = {name: str(value) for name, value in (fields | status).items()}
    headers |= {title: headers[name] for name, title in FIELD_NAMES.items() if name in headers}
    axis = (
        "Raman shift (cm-1)" if block.kind == RAMAN and status.get("DXU") == "WN" else AXES.get(str(status.get("DXU")))
    )
    return as_records(curves, (axis, KINDS[block.kind][0]), [headers], context)


def _names(blocks: list[Block]) -> list[str]:
    names, seen = [], Counter[str]()
    for name in (block.name for block in blocks):
        names.append(f"earlier {name.partition(' (')[0]} {seen[name]}" if seen[name] else name)
        seen[name] += 1
    return names


def _spectra(file: Binary, block: Block, blocks: list[Block]) -> tuple[GridCurves, Parameters]:
    """Where several blocks of parameters have the right type, the one whose extremes are the data's is theirs."""
    fitting = [each for each in blocks if each.code & TYPE_BITS == (block.code | STATUS) & TYPE_BITS]
    fitting.sort(key=lambda each: (each.code != block.code | STATUS, abs(each.start - block.start - block.size)))
    readings = []
    for status in (read_parameters(file, each) for each in fitting[:8]):
        count, first, last, scale = (status.get(name, 1.0 * (name == "CSF")) for name in ("NPT", "FXV", "LXV", "CSF"))
        if isinstance(first, str) or isinstance(last, str) or isinstance(scale, str) or not isinstance(count, int):
            continue
        if (stored := _stored(file, block, count, "<i4" if status.get("DPF") == 2 else "<f4")) is None:
            continue
        values = file.measured(stored, scale)
        readings.append((on_grid(values, file.evenly(first, last, count)), status))
        highest = status.get("MXY")
        if block.storage == SERIES or (isinstance(highest, float) and np.isclose(values.max(), highest, 1e-6, 0)):
            return readings[-1]
    if not readings:
        raise file.damaged(f"its {block.name} has no parameters that fit it")
    return readings[0]


def _stored(file: Binary, block: Block, count: int, dtype: str) -> Array | None:
    if not 0 < 4 * count <= block.size:
        return None
    if block.storage != SERIES:
        return file.array(dtype, block.start + (block.size - 4 * count) * (block.storage == COMPACT), count)
    # Each spectrum of a series is followed by a note of how it was measured. A run that was stopped has fewer.
    planned, offset, data_size, note_size = file.unpack("<4I", block.start + 4)
    stride = data_size + note_size
    if data_size < 4 * count or stride % 4:
        return None
    present = max(0, min(planned, (block.size - offset) // stride))
    return file.array(dtype, block.start + offset, present * stride // 4).reshape(present, stride // 4)[:, :count]
