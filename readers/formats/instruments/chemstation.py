"""Agilent ChemStation and OpenLab signals (.ch). A run's folder (.D) has one for each detector or wavelength.

The layouts are those that the rainbow, chromConverter and OpenReadout projects describe.
"""

import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np

from curvewise.engine import MAX_POINTS, InputError, Quantities, Vector
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import Binary
from curvewise.readers.formats.bundles import Bundle, Upload
from curvewise.readers.formats.measurements import (
    Signal,
    channel_names,
    choose_channels,
    require_short,
    signals_as_records,
    with_unit,
)
from curvewise.readers.records import Records
from curvewise.readers.refusals import in_file

TIMES = 0x11A
MILLISECONDS_A_MINUTE = 60_000
_VERSION = re.compile(rb"\x02(30|81)|\x03(130|179|181)")
_DETECTOR = re.compile(r"[a-z]{3,4}\d[a-z]", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """Where things are in the header."""

    encoding: str
    data: int
    scale: int
    texts: dict[str, int]


OLD = Layout("cp1252", 0x400, 0x284, {"sample": 0x18, "date": 0xB2, "method": 0xE4, "unit": 0x244, "signal": 0x254})
NEW = Layout(
    "utf-16-le", 0x1800, 0x127C, {"sample": 0x35A, "date": 0x957, "method": 0xA0E, "unit": 0x104C, "signal": 0x1075}
)


def is_chemstation(content: bytes) -> bool:
    return _VERSION.match(content) is not None


def bundle_chemstation(upload: Upload, context: Context) -> Iterator[Bundle]:
    """The signals in a .D folder are one run. So are those in any other folder, if they are named after detectors."""
    signals = defaultdict(list)
    for path, content in upload.items():
        is_in_run = path.parent.suffix.lower() == ".d" or _DETECTOR.fullmatch(path.stem)
        if path.suffix.lower() == ".ch" and is_in_run and (is_chemstation(content) or path.parent.suffix):
            signals[path.parent].append(path)
    runs = {folder for folder in signals if folder.suffix.lower() == ".d"}
    contents = upload.inside(runs)
    for folder, paths in signals.items():
        if folder in runs or len(paths) > 1:
            name = folder if folder in runs else PurePosixPath(f"{folder if folder.name else 'run'}.D")
            lead = next((path for path in paths if is_chemstation(upload[path])), paths[0])
            yield Bundle(name, lead, {path.name: path for path in paths}, contents.get(folder, []))


def read_chemstation(content: bytes, context: Context) -> Records:
    files = context.companions or {context.filename: content}
    names = channel_names([PurePosixPath(name).stem.upper() for name in files])
    contents, signals, headers = list(files.items()), [], []
    for index in choose_channels(names, context) if context.companions else [0]:
        try:
            signal, header = _read_signal(Binary(contents[index][1], "Agilent .ch"))
        except InputError as error:
            raise in_file(contents[index][0], error) if context.companions else error from None
        signals.append(replace(signal, name=names[index]) if context.companions else signal)
        headers.append(header)
        require_short(sum(len(each.values) for each in signals))
    return signals_as_records(signals, headers[0], context)


def _read_signal(file: Binary) -> tuple[Signal, dict[str, str]]:
    if not (found := _VERSION.match(file.content)):
        raise file.damaged("it does not start with a known version")
    version, layout = int(found[1] or found[2]), OLD if found[1] else NEW
    file.require(layout.data, 2)
    if version == 179:
        stored = _doubles(file, layout.data)
    else:
        stored = (_differences if version in (30, 130) else _second_differences)(file, layout.data)
    if version == 181 and file.content.endswith(b"\0\0"):  # That ends the file, and is not a value.
        stored = stored[:-1]
    (scale,) = file.positions(np.array(file.unpack(">d", layout.scale)))
    first, last = file.unpack(">ii" if version in (30, 130) else ">ff", TIMES)
    times = file.evenly(first / MILLISECONDS_A_MINUTE, last / MILLISECONDS_A_MINUTE, len(stored))
    header = {name: _text(file, place, layout.encoding) for name, place in layout.texts.items()}
    quantities = Quantities("Retention time", "min", with_unit("Signal", header["unit"]))
    return Signal("signal", times, file.measured(stored, scale), quantities), header


def _text(file: Binary, place: int, encoding: str) -> str:
    size = file.content[place] * len(" ".encode(encoding))
    return file.content[place + 1 : place + 1 + size].decode(encoding, "replace").partition("\0")[0].strip()


def _doubles(file: Binary, start: int) -> Vector:
    count, rest = divmod(len(file) - start, 8)
    # ChemStation's count in the header is often too low, and OpenLab's means something else.
    if rest or (count < file.unpack(">I", TIMES - 4)[0] and not _text(file, 0x15B, NEW.encoding).startswith("OL")):
        raise file.damaged("it ends before its last value")
    require_short(count)
    return file.array("<f8", start, count)


def _differences(file: Binary, place: int) -> Vector:
    """Segments of up to 255 steps, each marked by 0x10. A step of -32768 is followed by a whole value instead."""
    values, value = [], 0
    try:
        while (head := struct.unpack_from("BB", file.content, place))[0] == 0x10 and head[1]:
            place += 2
            for _ in range(head[1]):
                (step,) = struct.unpack_from(">h", file.content, place)
                value = struct.unpack_from(">i", file.content, place + 2)[0] if step == -0x8000 else value + step
                place += 6 if step == -0x8000 else 2
                values.append(value)
            require_short(len(values))
    except struct.error:
        raise file.damaged("it ends before its last value") from None
    if head[1] or head[0] not in (0, 0x10):
        raise file.damaged(f"its values break off at byte {place:,}")
    return np.array(values, np.float64)


def _second_differences(file: Binary, place: int) -> Vector:
    """Each number changes the slope. One of 32767 is followed by a whole value of six bytes instead."""
    values: list[int] = []
    value = slope = 0
    while place < len(file) and len(values) <= MAX_POINTS:
        (change,) = file.unpack(">h", place)
        if change == 0x7FFF:
            high, low = file.unpack(">hI", place + 2)
            value, slope, place = (high << 32) + low, 0, place + 8
        else:
            slope += change
            value, place = value + slope, place + 2
        values.append(value)
    require_short(len(values))
    return np.array(values, np.float64)
