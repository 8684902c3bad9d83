"""Mass spectra as libraries publish them: MassBank records, NIST's MSP and Mascot's MGF."""

import re
from dataclasses import replace

import numpy as np

from curvewise.engine import MAX_CURVES, MAX_POINTS, SOLE_CHANNEL, Vector, require_within
from curvewise.readers.cells.text import Text
from curvewise.readers.context import Context
from curvewise.readers.names import key
from curvewise.readers.quantities import describe
from curvewise.readers.records import Records, join
from curvewise.readers.refusals import expands_too_far, unreadable

MAX_FIELDS = 200
_OPENS = re.compile(r"^(PK\$PEAK:|Num ?Peaks ?:|BEGIN IONS)", re.IGNORECASE | re.MULTILINE)
_FIELD = re.compile(r"([^:=]{1,60})[:=](.*)")
_NUMBER = r"(\d{1,20}(?:\.\d{0,30})?(?:[eE][+-]?\d{1,2})?)"
_PEAK = re.compile(rf"[ \t(]*{_NUMBER}[ \t,:]+{_NUMBER}")


def is_peak_list(start: str) -> bool:
    return _OPENS.search(start) is not None


def read_peak_lists(text: Text, context: Context) -> Records:
    """Each record is fields, then a line that opens its peaks, then the peaks: one a line, or several with `;`."""
    curves: list[tuple[Vector, Vector]] = []
    headers: list[dict[str, str]] = []
    fields: dict[str, str] = {}
    peaks: list[tuple[float, float]] | None = None
    room = context.max_bytes // 16

    def close(number: int) -> None:
        stated = next((text for name, text in fields.items() if key(name) in ("numpeaks", "pknumpeak")), "")
        if not peaks or (stated.isdecimal() and stated.lstrip("0") != str(len(peaks))):
            raise unreadable(
                f"The list that ends at line {number} has {len(peaks or ())} of {stated[:9] or 'its'} peaks."
            )
        masses, heights = np.array(peaks).T
        curves.append((masses, heights))
        headers.append(fields)
        require_within(len(curves), MAX_CURVES // 10, "The number of spectra so far", "Send several files.")

    number = 0
    for number, line in enumerate(text, 1):
        if peaks is not None and _PEAK.match(line):
            parts = re.split(r"[;)]", line.partition('"')[0], maxsplit=MAX_POINTS)
            found = [(float(peak[1]), float(peak[2])) for part in parts if (peak := _PEAK.match(part))]
            peaks += found
            require_within(len(peaks), MAX_POINTS, f"The number of peaks at line {number}", "Export fewer.")
            if (room := room - len(found)) < 0:
                raise expands_too_far("The file", context.max_bytes)
            continue
        if peaks and line.strip():
            close(number - 1)
            fields, peaks = {}, None
        if (field := _FIELD.match(line)) and len(fields) < MAX_FIELDS:
            fields.setdefault(field[1].strip(), field[2].strip()[:1000])
        if _OPENS.match(line):
            peaks = []
    if peaks is not None or not curves:
        close(number)
    titles = [
        next((text for name, text in each.items() if key(name) in ("accession", "name", "title")), "")
        for each in headers
    ]
    places = [f"spectrum {index}" for index in range(1, len(curves) + 1)]
    records = Records.of({SOLE_CHANNEL: join(curves)}, {"title": titles} if all(titles) else {}, places)
    told = replace(records, id=0 if all(titles) else None, quantities=describe("m/z", "Intensity"), headers=headers)
    return replace(told, is_peak_list=True).where(context)
