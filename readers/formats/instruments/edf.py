"""The European Data Format (Kemp and others 1992), EDF+ (Kemp and Olivan 2003), and BioSemi's BDF with 24 bits.

A header of fixed-width text is followed by records of equal duration, each with so many samples of every signal.
"""

import math
import re
from collections.abc import Sequence

import numpy as np

from curvewise.engine import Quantities, Vector
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import Array, Binary, from_24_bits
from curvewise.readers.formats.measurements import (
    Signal,
    channel_names,
    choose_channels,
    require_short,
    signals_as_records,
    with_unit,
)
from curvewise.readers.records import Records
from curvewise.readers.refusals import quote, unreadable

BLOCK = 256
"""The size of the fixed header, and of what each signal adds to it."""
FIELD_WIDTHS = {"label": 16, "transducer": 80, "unit": 8, "low": 8, "high": 8, "digital low": 8, "digital high": 8}
FIELD_WIDTHS |= {"filter": 80, "samples": 8}
_ONSET = re.compile(rb"[+-]\d{1,12}(\.\d{0,20})?(?=[\x14\x15])")


def is_edf(content: bytes) -> bool:
    """EDF's only signature is a padded 0, so the header must also give its size and its number of signals."""
    has_counts = content[184:192].strip().isdigit() and content[252:BLOCK].strip().isdigit()
    is_one_line = b"\n" not in content[:BLOCK]
    return (content.startswith(b"0       ") and has_counts and is_one_line) or content.startswith(b"\xffBIOSEMI")


def read_edf(content: bytes, context: Context) -> Records:
    width = 3 if content[0] == 0xFF else 2
    file = Binary(content, "BDF" if width == 3 else "EDF", context.options.encoding)
    fields = _signal_fields(file)
    samples = [_count(file, each["samples"]) for each in fields]
    ends = np.cumsum(samples) * width
    blocks = np.split(_data_records(file, len(fields), int(ends[-1])), ends[:-1], axis=1)
    notes = [index for index, each in enumerate(fields) if each["label"].endswith("DF Annotations")]
    measured = [index for index in range(len(fields)) if index not in notes and samples[index]]
    if not measured:
        raise unreadable(f"The {file.title} file holds only annotations. Send the file with the signals.")
    names = channel_names([fields[index]["label"] for index in measured])
    # BioSemi's Status channel holds trigger codes.
    usual = [place for place, name in enumerate(names) if name != "Status"]
    chosen = {names[place]: measured[place] for place in choose_channels(names, context, usual)}
    require_short(sum(samples[index] for index in chosen.values()) * len(blocks[0]))
    if not (duration := _number(file, file.text(244, 8))) > 0:
        raise file.damaged("its records have no duration")
    is_interrupted = file.text(192, 44).endswith("+D") and notes
    onsets = _onsets(file, blocks[notes[0]]) if is_interrupted else duration * np.arange(len(blocks[0]))
    signals = [
        Signal(
            name,
            file.positions(np.add.outer(onsets, np.arange(samples[index]) * duration / samples[index]).ravel()),
            _physical(file, fields[index], blocks[index], width),
            Quantities("Time", "s", with_unit("Signal", fields[index]["unit"])),
        )
        for name, index in chosen.items()
    ]
    return signals_as_records(signals, {"patient": file.text(8, 80), "recording": file.text(88, 80)}, context)


def _number(file: Binary, text: str) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not abs(number) < 1e30:
        raise file.damaged(f"its header has {quote(text)} where a number belongs")
    return number


def _count(file: Binary, text: str) -> int:
    if not 0 <= (number := _number(file, text)) < 1e8 or not number.is_integer():
        raise file.damaged(f"its header has {quote(text)} where a count belongs")
    return int(number)


def _signal_fields(file: Binary) -> Sequence[dict[str, str]]:
    """The header gives one field for all the signals, and then the next."""
    if not (count := _count(file, file.text(252, 4))):
        raise file.damaged("it has no signals")
    file.require(BLOCK, BLOCK * count)
    fields: list[dict[str, str]] = [{} for _ in range(count)]
    place = BLOCK
    for name, width in FIELD_WIDTHS.items():
        for each in fields:
            each[name], place = file.text(place, width), place + width
    return fields


def _data_records(file: Binary, n_signals: int, size: int) -> Array:
    """The bytes of each record. Their number is given as -1 until a recording is closed."""
    start, stated = BLOCK * (1 + n_signals), file.text(236, 8)
    present = (len(file) - start) // max(size, 1)
    count = present if stated == "-1" else _count(file, stated)
    if count != present:
        raise file.damaged(f"it should have {count:,} records, and has {present:,}")
    return file.array("u1", start, count * size).reshape(count, size)


def _onsets(file: Binary, notes: Array) -> Vector:
    """Where a recording has pauses, each record's first annotation is the time at which it starts."""
    found = [_ONSET.match(record[:40].tobytes()) for record in notes]
    if not all(found):
        raise file.damaged("one of its records does not say when it starts")
    onsets = np.array([float(each[0]) for each in found if each])
    return onsets - onsets[:1]


def _physical(file: Binary, fields: dict[str, str], block: Array, width: int) -> Vector:
    low, high, digital_low, digital_high = (
        _number(file, fields[name]) for name in ("low", "high", "digital low", "digital high")
    )
    stored = np.ascontiguousarray(block).ravel()
    digital = from_24_bits(stored) if width == 3 else stored.view("<i2")
    if digital_low == digital_high or low == high:  # The signal was not calibrated.
        return file.measured(digital)
    return file.measured(file.measured(digital - digital_low, (high - low) / (digital_high - digital_low)) + low)
