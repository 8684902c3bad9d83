"""PhysioNet's WFDB records: a header (.hea), and one or more files of samples. After header(5) and signal(5)."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from curvewise.engine import Quantities, Vector
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import Array, Binary, from_24_bits
from curvewise.readers.formats.bundles import Bundle, Upload, companion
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

MAX_HEADER = 1 << 18
DEFAULT_FREQUENCY, DEFAULT_GAIN = 250.0, 200.0
# For each storage format: the bits of a sample, and how many samples are packed into how many bytes.
PACKING = {8: (8, 1, 1), 80: (8, 1, 1), 16: (16, 1, 2), 61: (16, 1, 2), 160: (16, 1, 2), 24: (24, 1, 3)}
PACKING |= {32: (32, 1, 4), 212: (12, 2, 3), 310: (10, 3, 4), 311: (10, 3, 4)}
DIFFERENCES = 8
_REAL = r"[-+]?(?:\d{1,20}\.?\d{0,30}|\.\d{1,30})(?:[eE][-+]?\d{1,2})?"
_RECORD = re.compile(
    rf"[-\w]+(?P<segments>/\d+)?\s+(?P<signals>\d{{1,4}})(?:\s+(?P<frequency>{_REAL})(?:[/(]\S*)?"
    r"(?:\s+(?P<frames>\d{1,12})(?:\s.*)?)?)?",
    re.ASCII,
)
_SIGNAL = re.compile(
    r"(?P<file>\S+)\s+(?P<format>\d{1,3})(?:x(?P<rate>[1-9]\d{0,3}))?(?::(?P<skew>\d{1,9}))?(?:\+(?P<offset>\d{1,12}))?"
    rf"(?:\s+(?P<gain>{_REAL})(?:\((?P<baseline>-?\d{{1,12}})\))?(?:/(?P<unit>\S*))?"
    r"(?:\s+\d+(?:\s+(?P<zero>-?\d{1,12})(?:\s+(?P<initial>-?\d{1,12})(?:\s+-?\d+(?:\s+\d+(?:\s+(?P<name>.*))?)?)?)?)?)?)?",
    re.ASCII,
)
_SIGNAL_FILE = re.compile(r"(?![-+.\d]+([eE][-+]?\d+)?\s)\S+\.\w{1,8}\s+\d{1,3}(?:[\sx:+]|$)")
_INDEXES = re.compile(r"RECORDS.*|ANNOTATORS|(SHA\d+|MD5)SUMS(\.txt)?|DOI")


@dataclass(frozen=True)
class Specification:
    """A signal's line in the header. A frame has `rate` of its samples, and they lag by `skew` frames."""

    file: str
    format: int
    rate: int
    skew: int
    offset: int
    gain: float
    baseline: int
    initial: int
    unit: str
    name: str


def _lines(content: bytes) -> list[str]:
    return [line.strip() for line in content[:MAX_HEADER].decode("utf-8-sig", "replace").splitlines() if line.strip()]


def is_wfdb(content: bytes) -> bool:
    """There is no signature, but a record's line followed by a file's name and a storage format is distinctive."""
    first, second, *_ = *islice((line for line in _lines(content[:2048]) if line[0] != "#"), 2), "", ""
    if not (record := _RECORD.fullmatch(first)):
        return False
    return bool(re.fullmatch(r"[-\w~]+\s+\d+", second) if record["segments"] else _SIGNAL_FILE.match(second))


def bundle_wfdb(upload: Upload, context: Context) -> Iterator[Bundle]:
    """Other files with a record's name are its annotations, and a database has lists of its records."""
    headers = [path for path in upload if path.suffix.lower() == ".hea"]
    namesakes = defaultdict(list)
    for path in upload if headers else ():
        namesakes[path.parent, path.stem].append(path)
        if _INDEXES.fullmatch(path.name):
            yield Bundle(path, None, others=[path])
    for header in headers:
        named = {line.split()[0] for line in _lines(upload[header])}
        beside = {name: header.parent / name for name in named if "/" not in name}
        files = {name: path for name, path in beside.items() if path in upload}
        yield Bundle(header, header, files, namesakes[header.parent, header.stem])


def read_wfdb(content: bytes, context: Context) -> Records:
    header, lines = Binary(content, "WFDB header"), _lines(content)
    first, *others = [line for line in lines if line[0] != "#"]
    if (record := _RECORD.fullmatch(first)) is None or record["segments"]:
        raise unreadable("This WFDB header only lists the segments of a long record. Send the segments without it.")
    if len(others) != int(record["signals"]) or not others:
        raise header.damaged(f"it should describe {record['signals']} signals, and describes {len(others)}")
    specifications = [_specification(header, line) for line in others]
    names = channel_names([each.name for each in specifications])
    if not (frequency := float(record["frequency"] or DEFAULT_FREQUENCY)) > 0:
        raise header.damaged("its sampling frequency is not positive")
    signals: list[Signal] = []
    for index in choose_channels(names, context):
        own = specifications[index]
        file = Binary(companion(own.file, "the header of a WFDB record", context), f"WFDB {quote(own.file)}")
        values = _read_signal(file, specifications, index, int(record["frames"] or 0))
        times = header.positions(np.arange(len(values)) / (frequency * own.rate))
        signals.append(Signal(names[index], times, values, Quantities("Time", "s", with_unit("Signal", own.unit))))
        require_short(sum(len(each.values) for each in signals))
    comments = (line.lstrip("# ").partition(":") for line in lines if line[0] == "#")
    return signals_as_records(signals, {name.strip("<> "): text.strip() for name, _, text in comments if text}, context)


def _specification(header: Binary, line: str) -> Specification:
    if not (found := _SIGNAL.fullmatch(line)):
        raise header.damaged(f"the line {quote(line)} does not describe a signal")
    if int(found["format"]) not in PACKING:
        detail = f"The WFDB record is stored in format {found['format']}, which cannot be read."
        raise unreadable(f"{detail} Convert it to format 16 with WFDB's xform.")
    zero = int(found["zero"] or 0)
    return Specification(
        file=found["file"],
        format=int(found["format"]),
        rate=int(found["rate"] or 1),
        skew=int(found["skew"] or 0),
        offset=int(found["offset"] or 0),
        gain=float(found["gain"] or 0) or DEFAULT_GAIN,
        baseline=int(found["baseline"] or zero),
        initial=int(found["initial"] or zero),
        unit=found["unit"] or "mV",
        name=found["name"] or "",
    )


def _read_signal(file: Binary, specifications: Sequence[Specification], index: int, n_frames: int) -> Vector:
    """The signals that share a file take turns in it. Only this one's samples are decoded."""
    own = specifications[index]
    bits, group_samples, group_bytes = PACKING[own.format]
    before = sum(each.rate for each in specifications[:index] if each.file == own.file)
    frame = sum(each.rate for each in specifications if each.file == own.file)
    stored = file.array("u1", own.offset, len(file) - own.offset)
    present = len(stored) * group_samples // group_bytes // frame
    if present < n_frames:
        raise file.damaged(f"it should have {n_frames:,} samples of each signal, and has {present:,}")
    require_short((n_frames := n_frames or present) * own.rate)
    frames = np.arange(own.skew, n_frames)
    groups, places = np.divmod(np.add.outer(frames * frame, before + np.arange(own.rate)).ravel(), group_samples)
    # The last group may be cut short after its last sample.
    packed = stored.take(np.add.outer(groups * group_bytes, np.arange(group_bytes)), mode="clip")
    digital = _unpack(packed, places, own.format).astype(np.float64)
    if own.format == DIFFERENCES:
        digital = own.initial + np.cumsum(digital)
    else:
        digital[digital == -(2 ** (bits - 1))] = np.nan
    values = np.full(n_frames * own.rate, np.nan)
    values[: len(digital)] = (digital - own.baseline) / own.gain
    return file.measured(values)


def _unpack(packed: Array, places: Array, storage: int) -> Array:
    """From the bytes of each sample's group, and the sample's place in its group."""
    if storage == 24:
        return from_24_bits(packed)
    if storage in (80, 160):  # Offset binary.
        return packed.view("u1" if storage == 80 else "<u2").ravel().astype(np.int32) - (
            128 if storage == 80 else 32768
        )
    if storage in (8, 16, 61, 32):
        return packed.view({8: "i1", 16: "<i2", 61: ">i2", 32: "<i4"}[storage]).ravel()
    if storage == 212:
        first, shared, second = packed.astype(np.int32).T
        unsigned = np.choose(places, [first | (shared & 0x0F) << 8, second | (shared & 0xF0) << 4])
    elif storage == 310:
        first, second = packed.view("<u2").astype(np.int32).T
        unsigned = np.choose(places, [first >> 1 & 0x3FF, second >> 1 & 0x3FF, first >> 11 | second >> 11 << 5])
    else:
        unsigned = packed.view("<u4").ravel().astype(np.int64) >> 10 * places & 0x3FF
    sign = 1 << PACKING[storage][0] - 1
    return (unsigned ^ sign) - sign
