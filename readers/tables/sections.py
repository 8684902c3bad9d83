"""Files that hold several tables, one under the other: cutting them apart, and joining their curves."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from curvewise.engine import MAX_CHANNELS, Curves, require_within
from curvewise.readers.cells.numbers import is_blank
from curvewise.readers.cells.positions import find_series
from curvewise.readers.cells.table import Row, Table
from curvewise.readers.context import Context
from curvewise.readers.names import POSITIONS, is_well, key, matches, tier
from curvewise.readers.quantities import agreed
from curvewise.readers.records import Records, join_channels
from curvewise.readers.refusals import ambiguous, count, quote_all
from curvewise.readers.tables.headers import header_fields, split_heading
from curvewise.readers.tables.measurands import by_measurand, conditions_among, measurand_of
from curvewise.readers.tables.runs import MAX_SECTIONS, MOST_ROWS, Run, limit_sections, spans_of
from curvewise.readers.tables.side_columns import is_side_reading
from curvewise.readers.tables.survey import HEIGHT, are_quantities, extent, is_quantity

_UNIT_FIELD = re.compile(r"(y|signal|intensity|value|data)?units?")
SHORTEST_COLUMN = 8
TITLES = ("title", "name", "samplename", "sampleid", "sample", "label", "filename")


@dataclass(frozen=True)
class Section:
    """`notes` are the rows between the table before and this one's heading."""

    table: Table
    notes: list[Row]
    line: int
    name: str = ""

    @property
    def place(self) -> str:
        return f"the table at row {self.line}"

    @cached_property
    def title(self) -> str:
        if self.name:
            return self.name
        fields = {key(name): text for name, text in header_fields(self.notes).items()}
        lone = [cells[0] for _, row in self.notes if len(cells := list(filter(None, row))) == 1]
        lone = [cell for cell in lone if not cell.startswith(("[", "~", ">>")) and "=" not in cell]
        # Each plate reader's read has its name just above it, whatever else the top of the file says.
        named = [fields[name] for name in TITLES if fields.get(name)]
        return (named or lone[-1:] or [""])[0].strip("# ")

    @cached_property
    def heads(self) -> list[str]:
        """The names of its columns of values."""
        cells = self.table.row(0)[1:]
        return [] if are_quantities(cells).any() else list(filter(None, cells))

    @cached_property
    def signal(self) -> str:
        """What the table measures, by its only column's name or else by its title, with any unit that a field gives."""
        brackets = [row[0].strip("[]") for _, row in self.notes if row[0].startswith("[")]
        titles = [*self.heads[: len(self.heads) == 1], self.title, *brackets[-1:]]
        # "Status Trace(Oven Temp.)" says it in its brackets.
        titles += [inner for title in titles for inner in re.findall(r"\((.+)\)", title[:200])]
        known = sorted(
            (own for own in titles if any(measurand_of(own))), key=lambda own: not measurand_of(own).quantity
        )
        name = next(filter(None, [*known, self.title, *titles[::-1]]), "")
        fields = header_fields(self.notes)
        units = [text for field, text in fields.items() if _UNIT_FIELD.fullmatch(key(field))]
        return f"{name} ({units[-1]})" if units and not measurand_of(name).unit else name


def cut_at_runs(table: Table, runs: list[Run], context: Context) -> list[Section]:
    """The longest run and those like it, each with its heading. Other blocks of numbers are named as left out."""
    main = max((run for run in runs if run.direction), key=len)

    def heading(run: Run) -> list[str]:
        return [key(cell) for cell in table.row(run.start - 1)[:2]] if run.start else []

    def is_peer(run: Run) -> bool:
        is_alike = run.width == main.width or (any(heading(run)) and heading(run) == heading(main))
        return run is main or (run.direction != 0 and is_alike and len(run) >= min(8, len(main) / 2))

    peers = list(filter(is_peer, runs))
    limit_sections(len(peers))
    sections, above = [], 0
    head: list[Row] = []
    for run in runs:
        if is_peer(run):
            notes, own = split_heading(table.rows(max(above, run.start - HEIGHT), run.start), run.width, table)
            head = own or (head if run.width == main.width else [])
            sections.append(Section(table.part(head, run.start, run.stop), notes, int(table.lines[run.start])))
        above = run.stop
    left = [(run.start, run.stop) for run in runs if not is_peer(run) and run.start < peers[-1].start]
    warn_of_the_rest(table, [*left, (peers[-1].stop, len(table))], context)
    return sections


def cut_at_headers(table: Table, header: int, context: Context) -> list[Section]:
    """For curves in rows, where the header's first cell, such as "Cycle Nr.", starts each table."""
    top = table.row(header)
    is_plate = any(is_well(row[0]) for _, row in table.rows(header + 1, header + 4)) and are_quantities(top[1:3]).all()
    if is_well(top[0]) or not (is_plate or tier(top[0], POSITIONS) is not None) or len(table) > 100 * MAX_SECTIONS:
        return []
    firsts = table.column(0, np.arange(len(table)))
    starts = [row for row, cell in enumerate(firsts) if key(cell) == key(top[0]) and not _is_note(table.row(row))]
    limit_sections(len(starts))
    sections, above = [], 0
    for start, end in pairwise([*starts, len(table)]) if len(starts) > 1 else ():
        stop = end
        while stop > start + 1 and _is_note(last := table.row(stop - 1)) and not is_well(last[0]):
            stop -= 1
        notes = table.rows(max(above, start - HEIGHT), start)
        sections.append(Section(table.part([], start, stop), notes, int(table.lines[start])))
        above = stop
    return sections


def side_by_side(table: Table, context: Context) -> Table:
    """Single columns of equal length, each under a title, as one table. The first is the axis if it is in order."""
    if not (spans := _lists_of_numbers(table)):
        return table
    cells = table.raw_column(0, np.arange(len(table)))
    aboves = [0, *(stop for _, stop in spans)]
    notes = [table.rows(max(above, start - HEIGHT), start) for above, (start, _) in zip(aboves, spans, strict=False)]
    titles = [Section(table, own, 0).title for own in notes]
    first = find_series([cell.strip() for cell in cells[slice(*spans[0])]])
    titles[0] = "position" if first and first[0].is_monotonic and not titles[0] else titles[0]
    context.warn("several_tables", f"The file has {count(len(spans), 'list')} of numbers, and each became a column.")
    body = zip(table.lines[slice(*spans[0])].tolist(), *(cells[start:stop] for start, stop in spans), strict=True)
    head = [(max(1, int(table.lines[spans[0][0]]) - 1), titles)]
    return Table([*head, *((line, own) for line, *own in body)], context.max_bytes, table.separator)


def _lists_of_numbers(table: Table) -> list[list[int]]:
    """The start and stop of each list, if there are several that are titled and equally long."""
    if not 2 * SHORTEST_COLUMN < len(table) <= MOST_ROWS:
        return []
    if not any(extent(row) == 1 and is_quantity(row[0]) for _, row in table.rows(len(table) - 5, len(table))):
        return []
    cells = table.raw_column(0, rows := np.arange(len(table)))
    edges = spans_of(are_quantities(cells) & (table.width == 1 or ~are_quantities(table.raw_column(1, rows))))
    spans: list[list[int]] = edges[np.diff(edges)[:, 0] >= SHORTEST_COLUMN].tolist()
    is_titled = all(start == 0 or not is_blank(cells[start - 1].strip()) for start, _ in spans)
    if len(spans) < 2 or len({stop - start for start, stop in spans}) > 1 or not is_titled:
        return []
    limit_sections(len(spans))
    return spans


def _is_note(row: list[str]) -> bool:
    cells = [cell for cell in row[1:] if not is_blank(cell)]
    return int(are_quantities(cells).sum()) < 3


def warn_of_the_rest(table: Table, spans: list[tuple[int, int]], context: Context) -> None:
    def has_numbers(start: int, stop: int) -> bool:
        return any(are_quantities(row).any() for _, row in table.rows(start, min(stop, start + 50)))

    shown = [f"{table.lines[start]} to {table.lines[stop - 1]}" for start, stop in spans if has_numbers(start, stop)]
    if shown:
        context.warn("skipped_rows", f"Rows {', '.join(shown[:8])} are unlike the curves, and did not count as data.")


def read_sections(sections: list[Section], read: Callable[[Table, Context], Records], context: Context) -> Records:
    """Tables about the same wells or samples are channels. Otherwise each brings further curves."""
    sections, context = _choose_signal(_without_side_readings(sections, context), context)
    own = context.with_options(label=None, id=None, group=None, batch=None, covariates=[], where=[])
    parts = []
    for section in sections:
        parts.append(read(section.table, trial := own.apart(expected=None)))
        context.findings.update(trial.findings)
        context.warnings.extend([warning for warning in trial.warnings if not context.has_warned(warning.code)])
    context.findings.ignored += context.options.ignore
    names = [_names(part) for part in parts]
    if len(set(names)) < len(names) and all(len(set(own)) > 1 or is_well(own[0]) for own in names):
        return _as_channels(sections, parts, names, context)
    if len(groups := by_measurand(dict(enumerate(section.signal for section in sections)))) > 1:
        signals = [sections[group[0]].signal for group in groups]
        detail = f"The tables {quote_all(signals)} measure different things, so they are not samples."
        raise ambiguous(f"{detail} Name one as `value`.", "value", signals)
    if len(parts) > 1:
        context.warn("several_tables", f"The file has {count(len(parts), 'table')}, and each gave curves of its own.")
    return _as_curves(sections, parts, names)


def _choose_signal(sections: list[Section], context: Context) -> tuple[list[Section], Context]:
    """The tables that `value` names, or else those that are not conditions of the run, and the form for each."""
    signals, asked = dict(enumerate(section.signal for section in sections)), context.options.value
    named = [signals[index] for entry in asked for index in matches(entry, list(signals.values()))]
    if named:
        groups = by_measurand(signals)
        kinds = [index for group in groups for index in group if len(groups) > 1 and signals[group[0]] in named]
        kept = [index for index, signal in signals.items() if signal in named or index in kinds]
        if not all(matches(entry, sections[index].heads) for index in kept for entry in asked):
            context = context.with_options(value=[])
    else:
        conditions = set(conditions_among(signals))
        kept = [index for index in signals if index not in conditions]
    if left := [signals[index] for index in sorted(signals.keys() - set(kept))]:
        context.warn("skipped_rows", f"The tables {quote_all(left)} measure other things, and did not count as data.")
    return [sections[index] for index in kept], context


def _without_side_readings(sections: list[Section], context: Context) -> list[Section]:
    sides = [section.title for section in sections if is_side_reading(section.title)]
    if not 0 < len(sides) < len(sections):
        return sections
    context.warn("skipped_rows", f"The tables {quote_all(sides)} are not spectra, and did not count as data.")
    return [section for section in sections if section.title not in sides]


def _as_curves(sections: list[Section], parts: list[Records], names: list[tuple[str, ...]]) -> Records:
    owners = [section for section, own in zip(sections, names, strict=True) for _ in own]
    places, ids = [section.place for section in sections], _ids(sections, names)
    channels = join_channels([part.channels for part in parts], places)
    return replace(
        Records.of(channels, {"title": ids} if all(ids) else {}, [section.place for section in owners]),
        noun="row",
        id=0 if all(ids) else None,
        quantities=agreed((part.quantities for part in parts), places),
        headers=[header_fields(section.notes) for section in owners],
        is_peak_list=any(part.is_peak_list for part in parts),
    )


def _ids(sections: list[Section], names: list[tuple[str, ...]]) -> list[str]:
    """Each table's title, with the curve's own name where a table has several or the titles repeat."""
    ids = [
        " ".join(filter(None, (section.title, name if len(own) > 1 else "")))
        for section, own in zip(sections, names, strict=True)
        for name in own
    ]
    flat = [name for own in names for name in own]
    return flat if len(set(ids)) < len(ids) == len(set(flat)) else ids


def _names(records: Records) -> tuple[str, ...]:
    each = [records.cells(index) for index in records.spare[:5]]
    return tuple(max(each, key=lambda cells: len(set(cells)), default=[""] * len(records)))


def _as_channels(
    sections: list[Section], parts: list[Records], names: list[tuple[str, ...]], context: Context
) -> Records:
    """A wide plate comes in several tables for each read, so the n-th table of any wells is of the n-th read."""
    places = [section.place for section in sections]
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
