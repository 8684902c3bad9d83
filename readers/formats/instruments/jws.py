"""JASCO Spectra Manager (.jws), and its series (.jwb): a flat file, or streams in a Microsoft compound file.

The layouts are those that the jws2txt, JASCOFiles.jl and OpenReadout projects describe.
"""

import io
from dataclasses import dataclass

import numpy as np

from curvewise.engine import MAX_POINTS, Vector, require_within
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import COMPOUND_FILE, Array, Binary, has_stream
from curvewise.readers.formats.measurements import as_records, choose_block, on_grid
from curvewise.readers.records import Records

FLAT = b"L~S "
FLAT_HEADER = 0x740
MAX_CHANNELS = 8
MAX_BYTES = 109 * 128 * 512
"""What a compound file's header can index without further tables."""
MAX_DIRECTORY_BYTES = 1 << 17
END = 0xFFFFFFFE
X_LABELS = {0x10000100: "cm-1", 0x10000101: "Raman shift (cm-1)", 0x10000103: "nm", 0x20000203: "Time"}
Y_LABELS = {0: "Transmittance (%)", 2: "Reflectance (%)", 3: "Absorbance", 8: "Single beam", 9: "Reference beam"}
Y_LABELS |= {10: "Sample beam", 14: "Intensity", 0x1001: "Circular dichroism (CD)", 0x2001: "Detector voltage (HT)"}
UNITS = {0x1001: "Circular dichroism (mdeg)", 0x2001: "Detector voltage (V)"}
INVALID = -np.finfo(np.float32).tiny
"""Stands where the instrument could work out no value."""


@dataclass(frozen=True)
class Contents:
    """`codes` says what the axis is, and then what each channel is. `values` is channels × spectra × points."""

    codes: tuple[int, ...]
    positions: Vector
    values: Array
    header: dict[str, str]


def is_jws(content: bytes) -> bool:
    if content.startswith(COMPOUND_FILE):
        return has_stream(content, "Y-Data") and has_stream(content, "DataInfo")
    return content.startswith(FLAT) and b"\0" in content[:32]


def read_jws(content: bytes, context: Context) -> Records:
    file = Binary(content, "JASCO", context.options.encoding)
    contents = _read_flat(file) if content.startswith(FLAT) else _read_compound(file)
    axis, *kinds = contents.codes
    names = [Y_LABELS.get(kind, f"channel {number}") for number, kind in enumerate(kinds, 1)]
    stored = contents.values[chosen := choose_block(names, context)]
    values = file.measured(stored)
    values[values == INVALID] = np.nan
    labels = X_LABELS.get(axis), UNITS.get(kinds[chosen], Y_LABELS.get(kinds[chosen]))
    return as_records(on_grid(values, contents.positions), labels, [contents.header], context)


def _values(file: Binary, start: int, shape: tuple[int, int, int]) -> Array:
    n_channels, n_spectra, n_points = shape
    if not 0 < n_channels <= MAX_CHANNELS or not 0 < 4 * n_channels * n_spectra * n_points == len(file) - start:
        raise file.damaged(f"its values are not the {n_points:,} a spectrum that its header gives")
    require_within(n_points, MAX_POINTS, "The length of a spectrum", "Export fewer points.")
    return file.array("<f4", start, (len(file) - start) // 4).reshape(shape)


def _read_flat(file: Binary) -> Contents:
    n_channels, n_points, first, _, step = file.unpack("<HIddd", 0x82)
    values = _values(file, FLAT_HEADER, (n_channels, 1, n_points))
    header = {"instrument": file.text(0x140, 32), "sample": file.text(0x180, 64), "comment": file.text(0x1C0, 64)}
    positions = file.evenly(first, first + step * (n_points - 1), n_points)
    return Contents(file.unpack(f"<{1 + n_channels}I", 0xA0), positions, values, header)


def _read_compound(file: Binary) -> Contents:
    streams = _read_streams(file, ("DataInfo", "Y-Data", "X-Data", "SampleInfo"))
    info = streams["DataInfo"]
    n_spectra, n_channels, is_even, n_points, first, last, step = info.unpack("<4xI4xIIIddd", 0)
    values = _values(streams["Y-Data"], 0, (n_channels, n_spectra, n_points))
    if is_even:
        positions = file.evenly(first, first + step * (n_points - 1) if step else last, n_points)
    else:  # A Raman spectrometer lists the shift of each pixel.
        positions = file.positions(streams["X-Data"].array("<f4", 0, n_points))
    return Contents(info.unpack(f"<{1 + n_channels}I", 48), positions, values, _sample_fields(streams["SampleInfo"]))


def _sample_fields(info: Binary) -> dict[str, str]:
    fields, place = {}, 4
    for name in ("sample", "comment"):
        size = int.from_bytes(info.content[place : place + 4], "little")
        written = info.content[place + 4 : place + 4 + min(size, 2000)]
        fields[name], place = written.decode("utf-16-le", "replace").partition("\0")[0], place + 4 + size
    return fields


def _check_container(file: Binary) -> None:
    """olefile trusts the header's counts, and takes time by the square of the directory's length."""
    shift, small_shift, sector, n_small_tables, n_more_tables = file.unpack("<HH14xI12xI4xI", 30)
    if shift not in (9, 12) or small_shift != 6 or len(file) % (1 << shift) or n_small_tables << shift > len(file):
        raise file.damaged("its header does not fit its length")
    if n_more_tables:
        require_within(len(file), MAX_BYTES, "The size of the JASCO file", "Export its spectra as text.")
        raise file.damaged("its header does not fit its length")
    tables = file.array("<u4", 76, 109).tolist()
    for _ in range(MAX_DIRECTORY_BYTES >> shift):
        table, place = divmod(sector, 1 << shift - 2)
        if table < len(tables) and (sector := file.unpack("<I", (tables[table] + 1 << shift) + 4 * place)[0]) == END:
            return
    raise file.damaged("its directory has no end")


def _read_streams(file: Binary, names: tuple[str, ...]) -> dict[str, Binary]:
    """One that is absent is empty. olefile follows a looped chain of sectors for as long as a stated size allows."""
    import olefile

    _check_container(file)
    streams = dict.fromkeys(names, b"")
    try:
        with olefile.OleFileIO(io.BytesIO(file.content), raise_defects=olefile.DEFECT_INCORRECT) as container:
            sizes = [container.get_size(name) for name in names if container.exists(name)]
            if max([container.root.size, *sizes]) > len(file):
                raise ValueError
            streams |= {name: container.openstream(name).read() for name in names if container.exists(name)}
    except (OSError, ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError):
        raise file.damaged("its container cannot be opened") from None
    return {name: Binary(content, file.title) for name, content in streams.items()}
