"""X-ray diffraction scans as XML: Malvern Panalytical's .xrdml, Bruker's .brml and Rigaku's .rasx.

The last two are zips. Their members are found by the pattern of their names, and no reference inside one is followed.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from curvewise.engine import MAX_POINTS, Matrix, Quantities, Vector, natural_key, require_within
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import Binary
from curvewise.readers.formats.measurements import Signal, choose_block, scans_as_records, with_unit
from curvewise.readers.formats.xml_documents import parse_numbers, parse_xml, root_name, text_of
from curvewise.readers.formats.zips import member_names, open_zip, read_entry
from curvewise.readers.records import Records
from curvewise.readers.refusals import expands_too_far, unreadable

BLANK = -9999
"""Bruker's mark for a step that was not measured."""
MAX_COLUMNS = 64
MAX_SCANS = 20_000
BYTES_PER_LINE = 64
"""What a tag or a line of a zip's members counts for against the limit on bytes, since each takes time to parse."""
_BRML_SCAN = re.compile(r"Experiment\d+/RawData\d+\.xml")
_RASX_SCAN = re.compile(r"Data\d+/(Profile\d+\.txt|Mea?surementConditions\d+\.xml)")
_TWO_THETA = re.compile(r"(2|two)theta(?!chi)", re.IGNORECASE)


class Scan(NamedTuple):
    """`axis` is the one that moved."""

    axis: str
    positions: Vector
    values: Vector
    position_unit: str
    value_unit: str


def is_xrdml(content: bytes) -> bool:
    return root_name(content) == "xrdMeasurements"


def is_brml(content: bytes) -> bool:
    return any(map(_BRML_SCAN.fullmatch, member_names(content)))


def is_rasx(content: bytes) -> bool:
    names = member_names(content)
    return "root.xml" in names and any(name.startswith("Data0/") for name in names)


def read_xrdml(content: bytes, context: Context) -> Records:
    file = Binary(content, "XRDML")
    root = parse_xml(file, context.max_bytes)
    scans = (
        _xrdml_scan(file, scan)
        for scan in root.iterfind("xrdMeasurement/scan")
        if scan.find("dataPoints/*") is not None
    )
    return diffractograms_as_records(
        scans, {"sample": text_of(root, "sample/name") or text_of(root, "sample/id")}, context
    )


def _xrdml_scan(file: Binary, scan: Element) -> Scan:
    """From version 2, `counts` are as detected. The older `intensities` are already corrected for the attenuator."""
    listed = next((each for each in scan.iterfind("dataPoints/*") if each.tag in ("intensities", "counts")), None)
    if listed is None:
        raise file.damaged("a scan has no intensities")
    values = parse_numbers(file, listed.text or "")
    factors = parse_numbers(file, text_of(scan, "dataPoints/beamAttenuationFactors"))
    moved = [each for each in scan.iterfind("dataPoints/positions") if each.find("commonPosition") is None]
    if not moved:
        raise unreadable("No axis moved during the XRDML scan, so it is not a diffractogram. Export it as CSV.")
    axis = next((each for each in moved if each.get("axis") == "2Theta"), moved[0])
    positions = parse_numbers(file, text_of(axis, "listPositions"))
    ends = parse_numbers(file, f"{text_of(axis, 'startPosition')} {text_of(axis, 'endPosition')}")
    if len(ends) == 2:
        positions = file.evenly(ends[0], ends[1], len(values))
    if len(positions) != len(values) or len(factors) not in (0, len(values)):
        raise file.damaged("the lists of a scan differ in length")
    if len(factors) and listed.tag == "counts":
        values = file.measured(values, factors)
    return Scan(axis.get("axis", ""), file.positions(positions), values, axis.get("unit", ""), listed.get("unit", ""))


def read_brml(content: bytes, context: Context) -> Records:
    scans, sample = [], ""
    for file in _members(content, _BRML_SCAN, "BRML", context).values():
        root = parse_xml(file, context.max_bytes)
        sample = next((each.get("Value", "") for each in root.iter("InfoItem") if each.get("Name") == "SampleName"), "")
        routes = sorted(root.iter("DataRoute"), key=lambda route: route.get("RouteFlag") != "Measured")
        if (scan := next((scan for route in routes for scan in _brml_scan(file, route)), None)) is None:
            detail = "The BRML file holds frames of a detector, and no scan."
            raise unreadable(f"{detail} In DIFFRAC.EVA, integrate them and export the scan as .xy.")
        scans.append(scan)
    return diffractograms_as_records(scans, {"sample": sample}, context)


def _brml_scan(file: Binary, route: Element) -> Iterator[Scan]:
    """Each step is a row of numbers, whose columns the views describe. The counts are corrected for the absorber."""
    views = list(route.iter("RawDataView"))
    counts = next((view for view in views if "Recorded" in view.get("xsi:type", "")), None)
    moved = next((view for view in views if view.find(".//FieldDefinitions") is not None), None)
    if counts is None or moved is None or counts.get("Length") != "1":
        return
    axes = [each.get("AxisId") or each.get("FieldName", "") for each in moved.iter("FieldDefinitions")]
    axis = axes.index("TwoTheta") if "TwoTheta" in axes else 0
    rows = _rows(file, [(datum.text or "").replace(",", " ") for datum in route.iterfind("Datum")])
    starts = parse_numbers(file, f"{moved.get('Start', '')} {counts.get('Start', '')}")
    if len(starts) != 2 or not 0 <= starts[0] < rows.shape[1] - axis or not 0 <= starts[1] < rows.shape[1]:
        raise file.damaged("its steps lack the columns that it describes")
    positions, values = rows[:, int(starts[0]) + axis], rows[:, int(starts[1])]
    info = next((each for each in route.iter("ScanAxisInfo") if each.get("AxisId") == axes[axis]), None)
    unit, is_measured = "" if info is None else info.get("Unit", ""), (values != BLANK) & (positions != BLANK)
    yield Scan(axes[axis], file.positions(positions[is_measured]), values[is_measured], unit, "counts")


def read_rasx(content: bytes, context: Context) -> Records:
    members = _members(content, _RASX_SCAN, "RASX", context)
    conditions = {name.partition("/")[0]: file for name, file in members.items() if name.endswith(".xml")}
    scans, sample = [], ""
    for name, file in members.items():
        if name.endswith(".xml"):
            continue
        described = conditions.get(name.partition("/")[0])
        root = parse_xml(described, context.max_bytes) if described else Element("")
        rows = _rows(file, file.content.decode("utf-8-sig", "replace").strip().split("\n", MAX_POINTS))
        if rows.shape[1] < 2:
            raise file.damaged("its scan has no intensities")
        values = _unattenuated(file, rows[:, 1], rows[:, 2]) if rows.shape[1] > 2 else rows[:, 1]
        axis, x_unit, y_unit = (
            text_of(root, f".//ScanInformation/{tag}") for tag in ("AxisName", "PositionUnit", "IntensityUnit")
        )
        scans.append(Scan(axis or "TwoTheta", file.positions(rows[:, 0]), values, x_unit, y_unit))
        sample = text_of(root, ".//SampleName")
    return diffractograms_as_records(scans, {"sample": sample}, context)


def _unattenuated(file: Binary, values: Vector, factors: Vector) -> Vector:
    """The file does not say whether the attenuator's factors were applied. If not, the scan jumps where they change."""
    corrected, changes = file.measured(values, factors), np.flatnonzero(np.diff(factors))
    stored_jumps, corrected_jumps = (
        np.abs(np.diff(np.log1p(np.abs(each)))[changes]).sum() for each in (values, corrected)
    )
    return values if stored_jumps < corrected_jumps else corrected


def _members(content: bytes, pattern: re.Pattern[str], title: str, context: Context) -> dict[str, Binary]:
    with open_zip(content, context.max_bytes) as archive:
        entries = [entry for entry in archive.infolist() if pattern.fullmatch(entry.filename)]
        entries.sort(key=lambda entry: natural_key(entry.filename))
        members = {entry.filename: Binary(read_entry(archive, entry), title) for entry in entries}
    lines = sum(max(each.content.count(b"<"), each.content.count(b"\n")) for each in members.values())
    if lines * BYTES_PER_LINE > context.max_bytes:
        raise expands_too_far(f"The {title} file", context.max_bytes)
    return members


def _rows(file: Binary, lines: Sequence[str]) -> Matrix:
    require_within(len(lines), MAX_POINTS, "The length of a scan so far", "Export fewer points.")
    widths = {len(line.split(None, MAX_COLUMNS)) for line in lines}
    if len(widths) != 1 or not 0 < max(widths) <= MAX_COLUMNS:
        raise file.damaged("its steps are missing, or do not have equally many numbers")
    return parse_numbers(file, " ".join(lines), 10 * MAX_POINTS).reshape(len(lines), -1)


def diffractograms_as_records(scans: Iterable[Scan], header: dict[str, str], context: Context) -> Records:
    """Scans along different axes, such as a rocking curve beside a pattern, are not curves of one kind."""
    kinds: dict[str, list[Signal]] = {}
    room = context.max_bytes
    for number, (axis, positions, values, x_unit, y_unit) in enumerate(scans, 1):
        require_within(number, MAX_SCANS, "The number of scans so far", "Send them in several files.")
        if (room := room - positions.nbytes - values.nbytes) < 0:
            raise expands_too_far("The file", context.max_bytes)
        axis = "2θ" if _TWO_THETA.match(axis) else axis[:40]
        unit = "°" if x_unit.lower() in ("", "deg", "degree", "degrees") else x_unit[:40]
        quantities = Quantities(axis, unit, with_unit("Intensity", y_unit))
        if len(values):
            kinds.setdefault(axis, []).append(Signal(f"scan {number}", positions, values, quantities))
    axes = sorted(kinds, key=lambda axis: axis != "2θ")
    chosen = kinds[axes[choose_block([axis.replace("θ", "Theta") for axis in axes], context)]] if axes else []
    if len(chosen) > 1:
        context.warn("several_in_a_file", f"The file holds {len(chosen):,} scans, and each was read as a curve.")
    return scans_as_records(chosen, [header], context)
