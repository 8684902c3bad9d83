"""Thermo OMNIC: one spectrum (.spa) or a group of them (.spg). A list of keys says where each part of the file is."""

from collections import defaultdict

import numpy as np

from curvewise.engine import MAX_POINTS, Vector, require_within
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import Binary
from curvewise.readers.formats.measurements import as_records, choose_block, on_grid, warn_of_raw_block
from curvewise.readers.quantities import agreed, describe
from curvewise.readers.records import Records, join

HEADER, VALUES, COMMENT, HISTORY, CUSTOM, TITLE = 2, 3, 4, 27, 130, 107
INTERFEROGRAMS = {102: "sample interferogram", 103: "background interferogram"}
X_LABELS = {1: "cm-1", 2: "Point", 3: "nm", 4: "µm", 32: "Raman shift (cm-1)"}
Y_LABELS = {11: "Reflectance (%)", 12: "log(1/R)", 16: "Transmittance (%)", 17: "Absorbance", 20: "Kubelka-Munk"}
Y_LABELS |= {15: "Single beam", 21: "Reflectance", 22: "Interferogram", 26: "Photoacoustic", 31: "Raman intensity"}
RAW = ("Single beam", "Interferogram")
Part = tuple[int, int]


def is_spa(content: bytes) -> bool:
    return content.startswith(b"Spectral Data File") and b"\0" in content[:300]


def read_spa(content: bytes, context: Context) -> Records:
    file = Binary(content, "OMNIC", context.options.encoding)
    parts = _parts(file)
    if not parts[HEADER] or len(parts[HEADER]) != len(parts[VALUES]):
        raise file.damaged("it lists no spectrum, or one without its header")
    if sum(size for _, size in parts[VALUES]) > len(file):
        raise file.damaged("its spectra overlap")
    kinds = [file.unpack("<B3xB", start + 8) for start, _ in parts[HEADER]]
    labels = [(X_LABELS.get(x), Y_LABELS.get(y)) for x, y in kinds]
    agreed(describe(*each) for each in labels)
    titles = [file.text(start, 256) for start, _ in parts[TITLE]]
    if len(titles) != len(kinds):
        titles = [file.text(30, 256)] * len(kinds)
    comment = " ".join(file.text(*part) for part in parts[COMMENT][:10]) if len(kinds) == 1 else ""
    headers = [{"title": title, "comment": comment} for title in titles]
    others = [code for code in INTERFEROGRAMS if parts[code] and len(kinds) == 1]
    if chosen := choose_block([labels[0][1] or "spectrum", *map(INTERFEROGRAMS.__getitem__, others)], context):
        start, size = parts[others[chosen - 1]][0]
        values = file.measured(file.array("<f4", start, size // 4))
        return as_records(on_grid(values, np.arange(len(values), dtype=float)), ("Point", RAW[1]), headers, context)
    if labels[0][1] in RAW:
        warn_of_raw_block(str(labels[0][1]), context)
    spectra = [
        _spectrum(file, header, values) for (header, _), values in zip(parts[HEADER], parts[VALUES], strict=True)
    ]
    return as_records(join(spectra), labels[0], headers, context)


def _parts(file: Binary) -> defaultdict[int, list[Part]]:
    """The start and size of each part, under its key."""
    parts = defaultdict(list)
    for line in range(file.unpack("<H", 294)[0]):
        code, start, size = file.unpack("<BxII", 304 + 16 * line)
        if code in (HEADER, VALUES, COMMENT, HISTORY, CUSTOM, TITLE, *INTERFEROGRAMS):
            file.require(start, size)
            parts[code].append((start, size))
    if not parts[TITLE]:  # Only a group has a title for each spectrum. Otherwise the last entry prevails.
        parts[HEADER], parts[VALUES] = parts[HEADER][-1:], parts[VALUES][-1:]
    return parts


def _spectrum(file: Binary, header: int, part: Part) -> tuple[Vector, Vector]:
    count, first, last = file.unpack("<I8xff", header + 4)
    if not 0 < 4 * count <= part[1]:
        raise file.damaged(f"a spectrum should have {count:,} points, and has {part[1] // 4:,}")
    require_within(count, MAX_POINTS, "The length of a spectrum", "Export fewer points.")
    return file.evenly(first, last, count), file.measured(file.array("<f4", part[0], count))
