"""The tables of one file as one set of curves."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from curvewise.engine import MAX_CHANNELS, Curves, require_within
from curvewise.readers.cells.table import Table
from curvewise.readers.context import Context
from curvewise.readers.quantities import agreed
from curvewise.readers.records import Records, join_channels
from curvewise.readers.refusals import ambiguous, count, quote_all
from curvewise.readers.tables.exports.headings import header_fields
from curvewise.readers.tables.exports.sections import Section
from curvewise.readers.tables.plates import is_well
from curvewise.readers.tables.side_columns import is_side_reading


def read_sections(sections: list[Section], read: Callable[[Table, Context], Records], context: Context) -> Records:
    """Tables about the same wells or samples are channels. Otherwise each brings further curves."""
    titles = [section.title for section in sections]
    if sides := [title for title in titles if is_side_reading(title)] if not all(map(is_side_reading, titles)) else []:
        context.warn("skipped_rows", f"The tables {quote_all(sides)} are not spectra, and did not count as data.")
        sections = [section for section, title in zip(sections, titles, strict=True) if title not in sides]
    own = context.with_options(label=None, id=None, group=None, batch=None, covariates=[], where=[])
    parts = []
    for section in sections:
        parts.append(read(section.table, trial := own.apart(expected=None)))
        context.found.update(trial.found)
        context.warnings.extend([warning for warning in trial.warnings if not context.has_warned(warning.code)])
    context.note_ignored(context.options.ignore)
    names = [_names(part) for part in parts]
    places = [f"the table at row {section.line}" for section in sections]
    if len(set(names)) < len(names) and all(len(set(own)) > 1 or is_well(own[0]) for own in names):
        return _as_channels(sections, parts, names, places, context)
    ids = [
        " ".join(filter(None, (section.title, name if len(own) > 1 else "")))
        for section, own in zip(sections, names, strict=True)
        for name in own
    ]
    if len(set(ids)) < len(ids) and len(set(flat := [name for own in names for name in own])) == len(ids):
        ids = flat
    fields = {"title": ids} if all(ids) else {}
    if len(parts) > 1:
        context.warn("several_tables", f"The file has {count(len(parts), 'table')}, and each gave curves of its own.")
    records = Records.of(
        join_channels([part.channels for part in parts], places),
        fields,
        [place for place, own in zip(places, names, strict=True) for _ in own],
    )
    return replace(
        records,
        noun="row",
        id=0 if fields else None,
        quantities=agreed((part.quantities for part in parts), places),
        headers=[header_fields(section.notes) for section, own in zip(sections, names, strict=True) for _ in own],
        is_peak_list=any(part.is_peak_list for part in parts),
    )


def _names(records: Records) -> tuple[str, ...]:
    each = [records.cells(index) for index in records.spare[:5]]
    return tuple(max(each, key=lambda cells: len(set(cells)), default=[""] * len(records)))


def _as_channels(
    sections: list[Section], parts: list[Records], names: list[tuple[str, ...]], places: list[str], context: Context
) -> Records:
    """A wide plate comes in several tables for each read, so the n-th table of any wells is of the n-th read."""
    reads: dict[int, list[int]] = {}
    seen: Counter[tuple[str, ...]] = Counter()
    for index, own in enumerate(names):
        reads.setdefault(seen[own], []).append(index)
        seen[own] += 1
    if len(set(seen.values())) > 1 or any(len(part.channels) > 1 for part in parts):
        shown = quote_all(section.title or f"row {section.line}" for section in sections)
        raise ambiguous(f"The tables {shown} are about some of the same curves. Put each in a file of its own.")
    require_within(len(reads), MAX_CHANNELS, "The number of tables about the same curves", "Send fewer.")
    titles = [sections[indices[0]].title for indices in reads.values()]
    if not all(titles) or len(set(titles)) < len(titles):
        titles = [f"read {number}" for number in range(1, len(reads) + 1)]
    channels: dict[str, Curves] = {
        title: next(iter(join_channels([parts[i].channels for i in indices], [places[i] for i in indices]).values()))
        for title, indices in zip(titles, reads.values(), strict=True)
    }
    context.warn("several_tables", f"The tables {quote_all(titles)} are about the same curves, so each is a channel.")
    first = parts[0]
    if len(reads[0]) > 1:
        ids = [name for index in reads[0] for name in names[index]]
        first = replace(Records.of(channels, {"id": ids}, [places[0]] * len(ids)), quantities=first.quantities)
    return replace(first, channels=channels, quantities=replace(first.quantities, value=None), columns=())
