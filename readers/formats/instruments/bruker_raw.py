"""Bruker's binary diffraction scans (.raw) of versions 3 and 4.

The layouts are those that the geddes and OpenReadout projects describe.
"""

from collections.abc import Iterator

from curvewise.engine import MAX_POINTS, require_within
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import Binary
from curvewise.readers.formats.instruments.diffraction import Scan, diffractograms_as_records
from curvewise.readers.names import key
from curvewise.readers.records import Records
from curvewise.readers.refusals import unreadable

MAX_SEGMENTS = 20_000
VERSION_3, VERSION_4 = b"RAW1.01\0", b"RAW4.00\0"
RANGES = (0, 160)
"""The kinds of segment that hold a scan in version 4. The others hold settings."""
DRIVE = 50
TWO_THETA_SCANS = ("lockedcoupled", "unlockedcoupled", "unlockedcoupledhrxrd", "detectorscan")


def is_bruker_raw(content: bytes) -> bool:
    return content.startswith((VERSION_3, VERSION_4))


def read_bruker_raw(content: bytes, context: Context) -> Records:
    file = Binary(content, "Bruker .raw")
    scans = _version_3(file) if content.startswith(VERSION_3) else _version_4(file)
    return diffractograms_as_records(scans, {}, context)


def _version_3(file: Binary) -> Iterator[Scan]:
    place = 712
    for _ in range(min(file.unpack("<I", 12)[0], MAX_SEGMENTS)):
        header_size, count, first = file.unpack("<II8xd", place)
        step, kind, varying, stride, extra_size = file.unpack("<d12xI48xIII", place + 176)
        if kind not in (0, 1, 2, 20) or varying:
            raise _not_a_pattern()
        start = place + max(header_size, 260) + extra_size
        yield _scan(file, start, count, stride, first, step)
        place = start + count * stride


def _version_4(file: Binary) -> Iterator[Scan]:
    place = 61
    for _ in range(MAX_SEGMENTS):
        if place >= len(file):
            return
        kind, size = file.unpack("<II", place)
        if kind not in RANGES:
            file.require(place + 8, size - 8)
            place += size
            continue
        first, step, count, stride, extra_size = file.unpack("<ddI44xII", place + 72)
        if key(file.text(place + 32, 24)) not in TWO_THETA_SCANS and not _moves_detector(file, place + 160, extra_size):
            raise _not_a_pattern()
        yield _scan(file, start := place + 160 + extra_size, count, stride, first, step)
        place = start + count * stride
    raise file.damaged("it has too many parts")


def _moves_detector(file: Binary, place: int, size: int) -> bool:
    """A scan's header is followed by a segment for each drive, with a flag that is set if it moved."""
    end = place + size
    for _ in range(100):
        if place >= end:
            break
        kind, length, has_moved = file.unpack("<III", place)
        if kind == DRIVE and has_moved and key(file.text(place + 12, 24)) in ("2theta", "twotheta"):
            return True
        place += length
    return False


def _scan(file: Binary, start: int, count: int, stride: int, first: float, step: float) -> Scan:
    """The intensity is the first number of each step's `stride` bytes."""
    if stride % 4 or not stride:
        raise file.damaged("its header makes no sense")
    stored = file.array("<f4", start, count * stride // 4)[:: stride // 4]
    require_within(count, MAX_POINTS, "The length of a scan", "Export fewer points.")
    return Scan("2Theta", file.evenly(first, first + step * (count - 1), count), file.measured(stored), "°", "counts")


def _not_a_pattern() -> Exception:
    return unreadable("The Bruker .raw file is not an even scan of 2θ. In DIFFRAC.EVA, export it as .xy.")
