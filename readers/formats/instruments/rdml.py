"""RDML (Lefever and others 2009): the amplification and melting curves of a qPCR run, as XML that is usually zipped."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

import numpy as np

from curvewise.engine import MAX_CHANNELS, Quantities, Vector, require_within
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import Binary
from curvewise.readers.formats.measurements import choose_block
from curvewise.readers.formats.xml_documents import parse_numbers, parse_xml, root_name, text_of
from curvewise.readers.formats.zips import member_names, open_zip, read_entry
from curvewise.readers.records import Records, join
from curvewise.readers.refusals import quote, quote_all, unreadable

# For each kind of curve: the tag of a point, that of its position, and what the axes are.
KINDS = {
    "amplification": ("adp", "cyc", Quantities("Cycle", None, "Fluorescence")),
    "melting": ("mdp", "tmp", Quantities("Temperature", "°C", "Fluorescence")),
}
_GUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)


@dataclass(frozen=True)
class Trace:
    """What one dye showed in one reaction."""

    reaction: str
    fields: dict[str, str]
    points: tuple[Vector, Vector]


def _document_name(content: bytes) -> str | None:
    """The standard calls it rdml_data.xml, but Bio-Rad's software names it after the run."""
    names = member_names(content)
    if "rdml_data.xml" in names:
        return "rdml_data.xml"
    if len(names) == 1 and names[0].lower().endswith(".xml"):
        with open_zip(content, 1 << 40) as archive, archive.open(names[0]) as member:
            return names[0] if root_name(member.read(4096)) == "rdml" else None
    return None


def is_rdml(content: bytes) -> bool:
    return root_name(content) == "rdml" or _document_name(content) is not None


def read_rdml(content: bytes, context: Context) -> Records:
    """Where every reaction has the same dyes, they are its channels. Otherwise each dye's trace is a curve."""
    if name := _document_name(content):
        with open_zip(content, context.max_bytes) as archive:
            content = read_entry(archive, archive.getinfo(name))
    file = Binary(content, "RDML")
    root = parse_xml(file, context.max_bytes)
    if not (kinds := [kind for kind, (tag, _, _) in KINDS.items() if root.find(f".//{tag}") is not None]):
        raise unreadable("The RDML file holds no fluorescence readings. Export the run with its raw data.")
    point, position, quantities = KINDS[kinds[choose_block(kinds, context)]]
    reactions: dict[str, list[Trace]] = defaultdict(list)
    for trace in _traces(file, root, point, position):
        reactions[trace.reaction].append(trace)
    if not reactions:
        raise file.damaged("its readings belong to no reaction")
    curves, ids = _arrange(reactions)
    dyes = [trace.fields["dye"] for trace in curves[0]]
    if len(mixed := dict.fromkeys(traces[0].fields["dye"] for traces in curves)) > 1 and not context.options.where:
        detail = f"The curves are of several dyes: {quote_all(mixed)}."
        context.warn("several_in_a_file", f"{detail} Keep one with `where`, as in {quote('dye=' + dyes[0])}.")
    require_within(len(dyes), MAX_CHANNELS, "The number of dyes", "Export fewer.")
    channels = {dye: join([traces[index].points for traces in curves]) for index, dye in enumerate(dyes)}
    records = Records.of(channels, {"well": ids}, [f"reaction {name}" for name in ids])
    return replace(records, id=0, quantities=quantities, headers=[traces[0].fields for traces in curves]).where(context)


def _arrange(reactions: dict[str, list[Trace]]) -> tuple[list[list[Trace]], list[str]]:
    """The traces of each curve, and its id."""
    curves = [sorted(traces, key=lambda trace: trace.fields["dye"]) for traces in reactions.values()]
    dyes, *others = {tuple(trace.fields["dye"] for trace in traces) for traces in curves}
    if max(map(len, curves)) == 1 or (not others and len(set(dyes)) == len(dyes)):
        return curves, list(reactions)
    singles = [trace for traces in curves for trace in traces]
    return [[trace] for trace in singles], [f"{trace.reaction} {trace.fields['gene']}" for trace in singles]


def _reference(element: Element, tag: str) -> str:
    """Version 1.0 gives a dye's id as text, and later versions as an attribute."""
    found = element.find(tag)
    return "" if found is None else (found.get("id") or found.text or "").strip()[:200]


def _traces(file: Binary, root: Element, point: str, position: str) -> Iterator[Trace]:
    samples = {each.get("id"): _sample_fields(each) for each in root.iterfind("sample")}
    dyes = {target.get("id"): _reference(target, "dyeId") for target in root.iterfind("target")}
    runs = [run for run in root.iterfind("experiment/run") if run.find(f"react/data/{point}") is not None]
    names = [run.get("id", "")[:200] for run in runs]
    names = names if len(set(names)) == len(names) else [f"run {number}" for number in range(1, len(runs) + 1)]
    for run, name in zip(runs, names, strict=True):
        columns = text_of(run, "pcrFormat/columns") if text_of(run, "pcrFormat/rowLabel") == "ABC" else ""
        for reaction in run.iterfind("react"):
            well, sample = _well(reaction.get("id", "")[:200], columns), _reference(reaction, "sample")
            shared = {"run": name} | samples.get(sample, {"sample": sample})
            for data in reaction.iterfind("data"):
                if data.find(point) is not None:
                    gene = _reference(data, "tar")
                    fields = shared | {"gene": gene, "dye": dyes.get(gene) or gene, "cq": text_of(data, "cq")}
                    yield Trace(
                        f"{name} {well}" if len(runs) > 1 else well, fields, _points(file, data, point, position)
                    )


def _sample_fields(sample: Element) -> dict[str, str]:
    """The LightCycler 96 gives each sample a random id, and its name as a description."""
    name = sample.get("id", "")
    name = text_of(sample, "description") or name if _GUID.fullmatch(name) else name
    notes = {text_of(each, "property"): text_of(each, "value") for each in sample.findall("annotation")[:50]}
    return notes | {"sample": name, "sample type": text_of(sample, "type")}


def _well(reaction: str, columns: str) -> str:
    """From version 1.1, reactions are numbered along the rows of the plate."""
    if not all(each.isdecimal() and len(each) < 6 and int(each) for each in (reaction, columns)):
        return reaction
    row, column = divmod(int(reaction) - 1, int(columns))
    return f"{chr(ord('A') + row)}{column + 1}" if row < 26 else reaction


def _points(file: Binary, data: Element, point: str, position: str) -> tuple[Vector, Vector]:
    """Some software writes decimal commas, and some lists the points out of order."""
    points = data.findall(point)
    positions, values = (
        parse_numbers(file, " ".join(text_of(each, tag) or "nan" for each in points).replace(",", "."))
        for tag in (position, "fluor")
    )
    if not len(points) == len(positions) == len(values):
        raise file.damaged("one of its readings is not a number")
    order = np.argsort(file.positions(positions), kind="stable")
    return positions[order], values[order]
