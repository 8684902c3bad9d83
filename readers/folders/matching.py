"""Which row of a sample sheet is about which curve."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from curvewise.engine import InputError
from curvewise.readers.cells.numbers import is_number
from curvewise.readers.context import Context
from curvewise.readers.folders.sample_sheet import SampleSheet
from curvewise.readers.names import IDS, LABELS, tier
from curvewise.readers.records import Records
from curvewise.readers.refusals import quote

MOST_KEYS = 12
_ENDING = re.compile(r"\.\w{1,5}$")


@dataclass(frozen=True)
class Match:
    """`rows[i]` is curve i's row in the sheet, if any. `column` names the curves; without one they match in order."""

    sheet: SampleSheet
    rows: list[int | None]
    column: int | None
    has_header: bool

    @property
    def size(self) -> int:
        return len(self.rows) - self.rows.count(None)


def match_by_name(sheet: SampleSheet, records: Records, context: Context) -> Match | None:
    """By the column that names most curves."""
    names = _names_of_curves(records, context)
    found = []
    for column, title in enumerate(sheet.rows[0][:MOST_KEYS]):
        cells = sheet.column(column)
        if len(set(cells)) <= 0.6 * len({tuple(row) for row in sheet.rows}) or tier(title, LABELS) is not None:
            continue
        index = _index(cells)
        hits = [next((index[name] for name in _spellings(own) if name in index), []) for own in names]
        rows = [hit[0] if hit else None for hit in hits]
        match = Match(sheet, rows, column, 0 not in rows)
        # Row numbers, ages and codes meet numbered curves by chance.
        is_chance = all(map(is_number, filter(None, cells[1:]))) and tier(title, IDS) is None
        if match.size > 0 and not (is_chance and (None in rows or column > 0)):
            found.append((match, hits))
    if not found:
        return None
    match, hits = max(found, key=lambda entry: (entry[0].size, len(set(entry[0].rows))))
    for first, *others in filter(None, hits):
        if clash := next((row for row in others if sheet.rows[row] != sheet.rows[first]), None):
            raise InputError(
                "invalid_labels",
                f"Rows {sheet.lines[first]} and {sheet.lines[clash]} of {quote(sheet.file.name)} both describe "
                f"{quote(sheet.rows[first][match.column or 0])}, and differ. Keep one.",
            )
    return match


def match_in_order(sheet: SampleSheet, records: Records) -> Match | None:
    extra = len(sheet.rows) - len(records)
    first, *others = sheet.rows
    # A first row like the others is no header, however well that would make the counts agree.
    is_data = not sheet.is_titled and first[-1] != "0" and any(row[-1] == first[-1] for row in others)
    if extra not in (0, 1) or (is_data if extra else sheet.is_titled):
        return None
    return Match(sheet, list(range(extra, len(sheet.rows))), None, bool(extra))


def _names_of_curves(records: Records, context: Context) -> list[list[str]]:
    """For each curve, all that it might be called."""
    named = [index for index, name in enumerate(records.names) if name == "filename"][:1]
    for index in [records.id, *records.spare[:MOST_KEYS], *(i for i, n in enumerate(records.names) if n == "id")]:
        is_open = index is not None and index not in named and index != records.label
        if index is not None and is_open and len(set(records.cells(index))) > len(records) / 20:
            named.append(index)
    # Where a file holds many curves, their own names come before the file's.
    named.sort(key=lambda index: len(set(records.cells(index))) < len(records))
    fields = [records.cells(index) for index in named] + [[context.filename] * len(records)] * (len(records) == 1)
    return [[cells[curve] for cells in fields] for curve in range(len(records))]


def _index(cells: list[str]) -> dict[str, list[int]]:
    """The rows under each spelling of their names. A name as written comes before a shortened one."""
    index: dict[str, list[int]] = {}
    paths = [cell.replace("\\", "/").removeprefix("./").casefold() for cell in cells]
    names = [path.rpartition("/")[2] for path in paths]
    stems = [_ENDING.sub("", name) if not is_number(name) else name for name in names]
    tails = ["/".join(path.split("/")[-2:]) for path in paths]
    for spellings in (paths, tails, names, stems, map(_loose, stems)):
        level: dict[str, list[int]] = {}
        for row, name in enumerate(spellings):
            level.setdefault(name, []).append(row)
        # "a.0" and "a.1" share a stem, which then names neither.
        index = {name: rows for name, rows in level.items() if name and len({paths[row] for row in rows}) == 1} | index
    return index


def _spellings(names: list[str]) -> Iterator[str]:
    """From the most exact: paths and their ends, then stems, then "S01" for "S01_rep2.csv", then the folder."""
    paths = [name[:500].casefold().split("/") for name in names if name]
    for parts in paths:
        for path in ("/".join(parts[start:]) for start in range(len(parts))):
            yield from (path, _ENDING.sub("", path))
    stems = [_ENDING.sub("", parts[-1]) for parts in paths]
    yield from map(_loose, stems)
    for stem in stems:
        yield from (stem[: cut.start()] for cut in reversed(list(re.finditer(r"[ _.-]", stem))))
    yield from (parts[-2] for parts in paths if len(parts) > 1)


def _loose(name: str) -> str:
    """A spreadsheet turns 007 into 7, and well A01 is A1."""
    return " ".join(word.lstrip("0") or "0" for word in re.findall(r"\d+|[^\W\d_]+", name))
