"""Galactic (GRAMS) SPC: a header, then a subfile for each spectrum. Flags are named as in Galactic's SPC.H."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from curvewise.engine import MAX_CURVES, MAX_POINTS, MAX_VALUES, Curves, Vector, require_within
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import Array, Binary
from curvewise.readers.formats.measurements import as_records, choose_block, on_grid
from curvewise.readers.records import Records, join

NEW, NEW_BIG_ENDIAN, OLD = b"K", b"L", b"M"
TSPREC, TMULTI, TALABS, TXYXYS, TXVALS = 0x01, 0x04, 0x20, 0x40, 0x80
FLOATS = -128
"""In place of an exponent, this marks floating-point values."""
SUBHEADER = 32
MASS = 9
X_LABELS = {1: "cm-1", 2: "µm", 3: "nm", 4: "s", 5: "min", 6: "Hz", 7: "Frequency (kHz)", 8: "Frequency (MHz)"}
X_LABELS |= {MASS: "m/z", 10: "ppm", 11: "days", 13: "Raman shift (cm-1)", 14: "eV", 16: "Diode", 17: "Channel"}
X_LABELS |= {18: "degrees", 20: "°C", 21: "Temperature (K)", 22: "Point", 23: "ms", 30: "hours"}
Y_LABELS = {1: "Interferogram", 2: "Absorbance", 3: "Kubelka-Munk", 4: "Counts", 5: "Volts", 9: "Millivolts"}
Y_LABELS |= {10: "log(1/R)", 11: "Percent", 12: "Intensity", 13: "Intensity", 14: "Energy"}
Y_LABELS |= {128: "Transmittance", 129: "Reflectance", 130: "Single beam", 131: "Emission"}


@dataclass(frozen=True)
class Header:
    flags: int
    exponent: int
    n_points: int
    first: float
    last: float
    n_spectra: int
    x_type: int
    y_type: int
    comment_at: int
    """The comment has 130 bytes, and the 30 after it hold labels for the axes."""
    body_at: int
    order: str = "<"
    is_old: bool = False

    @property
    def value_size(self) -> int:
        return 2 if self.flags & TSPREC and self.exponent != FLOATS else 4


def is_spc(content: bytes) -> bool:
    """The only signature is a letter in the second byte. Unlike text, the header also has zero bytes in a row."""
    return content[1:2] in (NEW, NEW_BIG_ENDIAN, OLD) and not content.startswith(b"PK") and b"\0\0" in content[:256]


def read_spc(content: bytes, context: Context) -> Records:
    file = Binary(content, "SPC", context.options.encoding)
    header = _old_header(file) if content[1:2] == OLD else _new_header(file)
    file.require(header.body_at, header.n_spectra * SUBHEADER)
    require_within(header.n_spectra, MAX_CURVES // 10, "The number of spectra", "Send them in several files.")
    curves = _each_on_its_own_axis(file, header) if header.flags & TXYXYS else _on_one_axis(file, header)
    labels = [X_LABELS.get(header.x_type), Y_LABELS.get(header.y_type)]
    if header.flags & TALABS:
        start = header.comment_at + 130
        for axis, written in enumerate(content[start : start + 30].split(b"\0")[:2]):
            labels[axis] = file.text(start, len(written)) or labels[axis]
            start += len(written) + 1
    choose_block([labels[1] or "spectrum"], context)
    fields = {"comment": file.text(header.comment_at, 130)} | ({} if header.is_old else dict(_log(file, header)))
    is_peak_list = bool(header.flags & TXYXYS) and header.x_type == MASS
    return as_records(curves, (labels[0], labels[1]), [fields], context, is_peak_list)


def _new_header(file: Binary) -> Header:
    order = ">" if file.content[1:2] == NEW_BIG_ENDIAN else "<"
    flags, exponent, n_points, first, last, n_spectra, x_type, y_type = file.unpack(order + "BxxbIddIBB", 0)
    return Header(flags, exponent, n_points, first, last, max(n_spectra, 1), x_type, y_type, 88, 512, order)


def _old_header(file: Binary) -> Header:
    """It does not count its spectra, so the file's length must."""
    flags, exponent, length, first, last, x_type, y_type = file.unpack("<BxhfffBB", 0)
    if not 1 <= length <= len(file) or flags & (TXYXYS | TXVALS) or not FLOATS <= exponent <= -FLOATS:
        raise file.damaged("its header makes no sense")
    exponent = FLOATS if exponent == -FLOATS else exponent
    size = SUBHEADER + int(length) * (2 if flags & TSPREC else 4)
    n_spectra = max(1, -((224 - len(file)) // size)) if flags & TMULTI else 1
    return Header(flags, exponent, int(length), first, last, n_spectra, x_type, y_type, 64, 224, is_old=True)


def _on_one_axis(file: Binary, header: Header) -> Curves:
    place, count = header.body_at, header.n_points
    listed = file.array(header.order + "f4", place, count) if header.flags & TXVALS else None
    place += 4 * count * (listed is not None)
    file.require(place, header.n_spectra * (SUBHEADER + count * header.value_size))
    require_within(header.n_spectra * count, MAX_VALUES, "The number of values", "Send the curves in several files.")
    values = np.empty((header.n_spectra, count))
    for row in values:
        row[:], place = _values(file, header, place, place + SUBHEADER, count)
    return on_grid(values, file.evenly(header.first, header.last, count) if listed is None else file.positions(listed))


def _each_on_its_own_axis(file: Binary, header: Header) -> Curves:
    """Here the count of points is instead the place of a directory of the subfiles, if there is one."""
    place, total = header.body_at, 0
    directory = header.n_points if header.n_points >= header.body_at and header.flags & TMULTI else None
    spectra: list[tuple[Vector | None, Vector]] = []
    for index in range(header.n_spectra):
        if directory is not None:
            # Some writers' directories are wrong, so one is followed only where the subfile there bears its number.
            listed = file.unpack(header.order + "I", directory + 12 * index)[0]
            if 512 <= listed <= len(file) - SUBHEADER and file.unpack(header.order + "H", listed + 2)[0] == index > 0:
                place = listed
        count = file.unpack(header.order + "I", place + 16)[0]
        positions = file.array(header.order + "f4", place + SUBHEADER, count)
        if (total := total + count) > len(file) // 6:
            raise file.damaged("its spectra overlap")
        require_within(count, MAX_POINTS, f"The length of spectrum {index + 1}", "Export fewer points.")
        values, place = _values(file, header, place, place + SUBHEADER + 4 * count, count)
        spectra.append((file.positions(positions), values))
    if not total:
        raise file.damaged("its spectra have no points")
    return join(spectra)


def _values(file: Binary, header: Header, subfile: int, start: int, count: int) -> tuple[Array, int]:
    """One spectrum, and where it ends. Integers are fractions of 2^exponent, which in a multifile is the subfile's."""
    own = file.unpack("b", subfile + 1)[0]
    if header.exponent == FLOATS or (own == FLOATS and not header.is_old):
        return file.measured(file.array(header.order + "f4", start, count)), start + 4 * count
    size = header.value_size
    stored = file.array(f"{header.order}i{size}", start, count)
    if header.is_old and size == 4:  # The more significant half of each number comes first.
        stored = stored.view("<u2").reshape(-1, 2)[:, ::-1].copy().view("<i4").ravel()
    exponent = own if header.flags & TMULTI else header.exponent
    return file.measured(stored, 2.0 ** (exponent - 8 * size)), start + size * count


def _log(file: Binary, header: Header) -> Iterator[tuple[str, str]]:
    """The lines of `name=value` that may end the file. Writers are careless with the log's place and size."""
    start = file.unpack(header.order + "I", 248)[0]
    if not header.body_at <= start <= len(file) - 64:
        return
    size, _, text_at = file.unpack(header.order + "III", start)
    if not 64 <= text_at <= len(file) - start:
        return
    if start + size > len(file) and file.content[-1] not in b"\0\r\n":
        raise file.damaged("it ends within its log")
    for line in file.text(start + text_at, len(file) - start - text_at).splitlines():
        name, equals, value = line.partition("=")
        if equals:
            yield name.strip(), value.strip()
