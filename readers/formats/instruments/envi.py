"""ENVI spectral libraries: a header of text (.hdr), and a matrix (.sli) with a spectrum in each row."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from curvewise.engine import MAX_CURVES, MAX_POINTS, SOLE_CHANNEL, GridCurves, Quantities, require_within
from curvewise.readers.cells.numbers import rough_number
from curvewise.readers.cells.text import Text, clean
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import Array, Binary
from curvewise.readers.formats.bundles import Bundle, Upload, companion
from curvewise.readers.formats.measurements import on_grid
from curvewise.readers.quantities import describe
from curvewise.readers.records import Records
from curvewise.readers.refusals import quote, unreadable

MAX_FIELDS = 1000
DATA = "the .sli file of the same name"
DATA_ENDINGS = (".sli", ".SLI", "", ".slb", ".lib", ".spl", ".img", ".dat", ".raw", ".bin", ".bsq", ".bil", ".bip")
TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
AXES = {"wavenumber": "cm-1", "unknown": "", "index": "", "<unspecified>": ""}
Fields = dict[str, str]


def is_envi(start: str) -> bool:
    return re.match(r"ENVI[ \t]*\n", start) is not None and "=" in start


def bundle_envi(upload: Upload, context: Context) -> Iterator[Bundle]:
    """The header of a.sli is a.hdr or a.sli.hdr."""
    for header in upload:
        if header.suffix.lower() == ".hdr" and upload[header].startswith(b"ENVI"):
            candidates = (header.parent / (header.stem + ending) for ending in DATA_ENDINGS)
            if data := next((path for path in candidates if path in upload), None):
                yield Bundle(data, header, {DATA: data})


def read_envi(text: Text, context: Context) -> Records:
    fields = _read_fields(text)
    if "library" not in fields.get("file type", "").lower():
        detail = "This is the header of an ENVI image, and not of a spectral library."
        raise unreadable(f"{detail} In ENVI, save the spectra that you need as a spectral library or as text.")
    file = Binary(companion(DATA, "the header of an ENVI library", context), "ENVI library")
    values = _read_values(file, fields)
    n_curves, n_points = values.shape
    curves = GridCurves(values)
    if listed := _items(file, fields, "wavelength", n_points):
        curves = on_grid(values, file.positions(np.array(list(map(rough_number, listed)))))
    names = _items(file, fields, "spectra names", n_curves)
    places = [f"spectrum {number}" for number in range(1, n_curves + 1)]
    records = Records.of({SOLE_CHANNEL: curves}, {"name": names} if names else {}, places)
    return replace(records, id=0 if names else None, quantities=_quantities(fields)).where(context)


def _read_fields(text: Text) -> Fields:
    """A value in braces may run over many lines."""
    fields, lines = {}, iter(text)
    for line in lines:
        name, equals, value = line.partition("=")
        if not equals or line.startswith(";"):
            continue
        parts = [value.strip()]
        while parts[0].startswith("{") and "}" not in parts[-1]:
            if (more := next(lines, None)) is None:
                raise unreadable(f"The ENVI header is cut short: its list {quote(name.strip())} never ends.")
            parts.append(more.strip())
        fields[name.strip().lower()] = " ".join(parts).strip("{} ")
        require_within(len(fields), MAX_FIELDS, "The number of fields in the header so far", "Save it again.")
    return fields


def _read_values(file: Binary, fields: Fields) -> Array:
    def count(name: str, default: str = "") -> int:
        if not re.fullmatch(r"[0-9]{1,12}", written := fields.get(name, default)):
            raise file.damaged(f"its header gives no number for {quote(name)}")
        return int(written)

    if count("data type") not in TYPES:
        raise unreadable("The ENVI library does not hold real numbers. Save it again with floating-point values.")
    dtype = (">" if count("byte order", "0") else "<") + TYPES[count("data type")]
    n_curves, n_points, start = count("lines"), count("samples"), count("header offset", "0")
    stored = file.array(dtype, start, n_curves * n_points)
    if not stored.size or start + stored.nbytes != len(file):
        raise file.damaged(f"its size is not that of {n_curves:,} spectra of {n_points:,} points, as its header says")
    require_within(n_curves, MAX_CURVES, "The number of spectra", "Send them in several files.")
    require_within(n_points, MAX_POINTS, "The length of a spectrum", "Export fewer points.")
    ignored = rough_number(fields.get("data ignore value", ""))
    with np.errstate(all="ignore"):
        # The USGS libraries mark a deleted point with -1.23e34, whether or not the header says so.
        is_gap = (stored == (np.float32(ignored) if dtype.endswith("f4") else ignored)) | (stored < -1e34)
    values = file.measured(np.where(is_gap, np.nan, stored))
    return values.reshape(n_curves, n_points)


def _items(file: Binary, fields: Fields, name: str, expected: int) -> list[str]:
    listed = fields.get(name, "").rstrip(", ")
    if listed and listed.count(",") + 1 != expected:
        raise file.damaged(f"its header lists {listed.count(',') + 1:,} under {quote(name)}, and not {expected:,}")
    return list(map(clean, listed.split(","))) if listed else []


def _quantities(fields: Fields) -> Quantities:
    """The values stay as they are stored, so a factor that scales them is part of their unit."""
    unit = fields.get("wavelength units", "")
    axis = describe(AXES.get(unit.lower(), unit), None)
    scale = rough_number(fields.get("reflectance scale factor", ""))
    scaled = {1.0: "fraction", 100.0: "%"}.get(scale, f"× {scale:g}")
    return replace(axis, value=f"Reflectance ({scaled})") if scale > 0 else axis
