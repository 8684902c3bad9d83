"""mzML 1.1 (Martens and others 2011): mass spectra and chromatograms, described by terms of the PSI-MS vocabulary."""

import binascii
import zlib
from collections import defaultdict
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from curvewise.engine import MAX_CURVES, MAX_POINTS, Quantities, Vector, require_within
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import Binary
from curvewise.readers.formats.measurements import (
    Signal,
    channel_names,
    choose_block,
    choose_channels,
    require_short,
    scans_as_records,
    signals_as_records,
)
from curvewise.readers.formats.xml_documents import parse_xml, root_name
from curvewise.readers.records import Records
from curvewise.readers.refusals import expands_too_far, quote, unreadable

MS_LEVEL, CENTROID, NEGATIVE = "MS:1000511", "MS:1000127", "MS:1000129"
INTENSITY, WAVELENGTH, TIME = "MS:1000515", "MS:1000617", "MS:1000595"
AXES = {"MS:1000514": ("Mass", "m/z"), WAVELENGTH: ("Wavelength", "nm"), TIME: ("Retention time", None)}
TIME_UNITS = {"UO:0000010": "s", "UO:0000031": "min", "UO:0000028": "ms", "MS:1000038": "min", "MS:1000039": "s"}
TYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8"}
ZLIB, UNCOMPRESSED = "MS:1000574", "MS:1000576"
SUMMARIES = ("MS:1000235", "MS:1000628")
"""The total ion current and the base peak, which are worked out from the other traces."""
Terms = dict[str, Element]


class Document:
    """Decodes only the arrays that are asked for, within the limit on bytes."""

    def __init__(self, file: Binary, max_bytes: int) -> None:
        self.file, self._max_bytes, self._room = file, max_bytes, max_bytes
        self.root = parse_xml(file, max_bytes)
        self._groups = {group.get("id"): group[:40] for group in self.root.iter("referenceableParamGroup")}

    def terms(self, element: Element) -> Terms:
        """Its own, and those of the groups that it refers to."""
        references = element.findall("referenceableParamGroupRef")[:4]
        shared = [term for reference in references for term in self._groups.get(reference.get("ref"), ())]
        return {term.get("accession", ""): term for term in (*shared, *element.findall("cvParam"))}

    def arrays(self, element: Element) -> dict[str, tuple[Element, Terms]]:
        """Under the term that says what each holds."""
        described = (
            (array, self.terms(array)) for array in element.findall("binaryDataArrayList/binaryDataArray")[:10]
        )
        return {kind: (array, terms) for array, terms in described for kind in (INTENSITY, *AXES) if kind in terms}

    def signal(self, element: Element, name: str) -> Signal:
        arrays = self.arrays(element)
        if (axis := next((kind for kind in AXES if kind in arrays), None)) is None or INTENSITY not in arrays:
            raise self.file.damaged("a spectrum or chromatogram lacks its positions or its intensities")
        positions, values = (self._decode(*arrays[kind]) for kind in (axis, INTENSITY))
        if len(positions) != len(values) or not len(values):
            raise self.file.damaged(f"it has {len(values):,} intensities for {len(positions):,} positions")
        title, unit = AXES[axis]
        unit = unit or TIME_UNITS.get(arrays[axis][1][axis].get("unitAccession", ""))
        return Signal(name, self.file.positions(positions), values, Quantities(title, unit, "Intensity"))

    def _decode(self, array: Element, terms: Terms) -> Vector:
        packings = {term for term, own in terms.items() if "compression" in own.get("name", "")}
        if packings - {ZLIB, UNCOMPRESSED}:
            detail = "The mzML file is compressed with Numpress or another unusual method."
            raise unreadable(f"{detail} Convert it again with msconvert, with zlib or no compression.")
        if (dtype := next((dtype for term, dtype in TYPES.items() if term in terms), None)) is None:
            raise self.file.damaged("an array does not say how its numbers are stored")
        size, inflater = int(dtype[2]), zlib.decompressobj()
        try:
            stored = binascii.a2b_base64(array.findtext("binary") or "")
            stored = inflater.decompress(stored, (MAX_POINTS + 1) * size) if ZLIB in terms else stored
        except (ValueError, zlib.error):
            raise self.file.damaged("an array cannot be unpacked") from None
        require_within(len(stored) // size, MAX_POINTS, "The length of a spectrum so far", "Export a narrower range.")
        if len(stored) % size or (ZLIB in terms and not inflater.eof):
            raise self.file.damaged("an array is cut short")
        self._room -= len(stored) // size * 8
        if self._room < 0:
            raise expands_too_far("The mzML file", self._max_bytes)
        return self.file.measured(Binary(stored, self.file.title).array(dtype, 0, len(stored) // size))


def is_mzml(content: bytes) -> bool:
    return root_name(content) in ("mzML", "indexedmzML")


def read_mzml(content: bytes, context: Context) -> Records:
    """The spectra of one kind, a curve each; or else chromatograms, as the channels of one curve."""
    document = Document(Binary(content, "mzML"), context.max_bytes)
    n_parts = sum(each.tag in ("spectrum", "chromatogram") for each in document.root.iter())
    require_within(n_parts, MAX_CURVES // 10, "The number of spectra", "Send them in several files.")
    kinds = defaultdict(list)
    for spectrum in filter(_has_points, document.root.iter("spectrum")):
        kinds[_kind(document, spectrum)].append(spectrum)
    traces = list(filter(_has_points, document.root.iter("chromatogram")))
    spectra, trace_names = sorted(kinds, key=_rank), channel_names([trace.get("id", "") for trace in traces])
    if not spectra and not traces:
        raise unreadable("The mzML file holds no spectrum and no chromatogram. Export it again.")
    detailed = [index for index, trace in enumerate(traces) if document.terms(trace).keys().isdisjoint(SUMMARIES)]
    usual = [0] if spectra else detailed or [0]
    chosen = choose_channels([*spectra, *trace_names], context, usual)
    if min(chosen) >= len(spectra):
        signals: list[Signal] = []
        for index in (index - len(spectra) for index in chosen):
            signals.append(document.signal(traces[index], trace_names[index]))
            require_short(sum(len(each.values) for each in signals))
        return signals_as_records(signals, {}, context)
    kind = spectra[choose_block([*spectra, *trace_names], context)]
    return _read_spectra(document, kinds[kind], "centroid" in kind, trace_names, context)


def _has_points(element: Element) -> bool:
    return element.get("defaultArrayLength") != "0"


def _kind(document: Document, spectrum: Element) -> str:
    """Spectra that differ in level, polarity or form measure different things."""
    if WAVELENGTH in document.arrays(spectrum):
        return "UV spectra"
    terms = document.terms(spectrum)
    level = terms[MS_LEVEL].get("value", "1")[:2] if MS_LEVEL in terms else "1"
    return f"MS{level}{' negative' * (NEGATIVE in terms)} {'centroid' if CENTROID in terms else 'profile'} spectra"


def _rank(kind: str) -> tuple[str, bool, bool]:
    return kind.split()[0], "centroid" in kind, "negative" in kind


def _read_spectra(
    document: Document, spectra: Sequence[Element], is_centroided: bool, traces: Sequence[str], context: Context
) -> Records:
    scans = [document.signal(each, each.get("id", "")[:200] or f"spectrum {n}") for n, each in enumerate(spectra, 1)]
    headers = [
        {
            term.get("name", ""): term.get("value", "")
            for term in (*each.iterfind("*"), *each.iterfind("scanList/scan/*"))
        }
        for each in spectra
    ]
    if len(scans) > 1 and not context.options.value:
        advice = f" For the run's chromatogram instead, name {quote(traces[0])} as `value`." if traces else ""
        context.warn("several_in_a_file", f"The file holds {len(scans):,} scans, and each was read as a curve.{advice}")
    return scans_as_records(scans, headers, context, is_centroided)
