"""Which row of a sample sheet is about which curve, and the sheet's columns as fields of the curves."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

from curvewise.engine import InputError
from curvewise.readers.cells.numbers import is_number
from curvewise.readers.context import Context
from curvewise.readers.folders.sample_sheets import SampleSheet
from curvewise.readers.names import BATCHES, GROUPS, IDS, LABELS, has_role, is_index, key, tier
from curvewise.readers.records import Records
from curvewise.readers.refusals import ambiguous, count, quote, quote_all

Field: TypeAlias = tuple[str, list[str]]
Words: TypeAlias = tuple[str, ...]

MOST_KEYS = 12
MOST_WORDS = 24
_ENDING = re.compile(r"\.\w{1,5}$")


@dataclass(frozen=True)
class Match:
    """`rows[i]` is curve i's row in the sheet, if any. `column` names the curves; without one they match in order."""

    sheet: SampleSheet
    rows: list[int | None]
    column: int | None
    has_header: bool
    is_by_part: bool = False

    @property
    def size(self) -> int:
        return len(self.rows) - self.rows.count(None)

    def field(self, column: int) -> Field:
        """A column's title, and its cell for each curve."""
        rows = self.sheet.rows
        return rows[0][column] if self.has_header else "", [
            "" if row is None else rows[row][column] for row in self.rows
        ]


def _match_by_name(sheet: SampleSheet, records: Records, context: Context) -> Match | None:
    """By the column that names most curves."""
    names = _names_of_curves(records, context)
    found = []
    for column in _key_columns(sheet):
        index = _index(sheet.column(column))
        hits = [next((index[name] for name in _spellings(own) if name in index), []) for own in names]
        rows = [hit[0] if hit else None for hit in hits]
        match = Match(sheet, rows, column, 0 not in rows)
        if match.size > 0 and not _is_by_chance(match, column):
            found.append((match, hits))
    if not found:
        return None
    match, hits = max(found, key=lambda entry: (entry[0].size, len(set(entry[0].rows))))
    _check_agreement(match, hits)
    return match


def _key_columns(sheet: SampleSheet) -> list[int]:
    """The columns that could name the curves, since they are not called classes and tell most rows apart."""
    distinct = len({tuple(row) for row in sheet.rows})
    return [
        column
        for column, title in enumerate(sheet.rows[0][:MOST_KEYS])
        if len(set(sheet.column(column))) > 0.6 * distinct and tier(title, LABELS) is None
    ]


def _is_by_chance(match: Match, column: int) -> bool:
    """Row numbers, ages and codes meet numbered curves by chance."""
    title, *cells = match.sheet.column(column)
    return all(map(is_number, filter(None, cells))) and tier(title, IDS) is None and (None in match.rows or column > 0)


def _check_agreement(match: Match, hits: list[list[int]]) -> None:
    sheet = match.sheet
    for first, *others in filter(None, hits):
        if clash := next((row for row in others if sheet.rows[row] != sheet.rows[first]), None):
            raise InputError(
                "invalid_labels",
                f"Rows {sheet.lines[first]} and {sheet.lines[clash]} of {quote(sheet.file.name)} both describe "
                f"{quote(sheet.rows[first][match.column or 0])}, and differ. Keep one.",
            )


def _match_by_name_or_part(sheet: SampleSheet, records: Records, context: Context) -> Match | None:
    match = _match_by_name(sheet, records, context)
    return match if match and None not in match.rows else _match_by_part(sheet, records) or match


def _match_by_part(sheet: SampleSheet, records: Records) -> Match | None:
    """Where each id stands at the same place in its curve's name, as S01 does in 20260105_S01.csv, or the reverse."""
    names = _distinct_names(records)
    for column in _key_columns(sheet) if names else ():
        title, *cells = sheet.column(column)
        # Bare numbers are parts of any name, unless the sheet says that they are ids.
        if all(map(is_number, filter(None, cells))) and not _is_id(title):
            continue
        theirs, ours = list(map(_words, [title, *cells])), list(map(_words, names))
        found = {rows for rows in _containing(ours, theirs) if None not in rows}
        for curves in _containing(theirs, ours):
            rows = {curve: row for row, curve in enumerate(curves) if curve is not None}
            if len(rows) == len(ours) == len(curves) - curves.count(None):
                found.add(tuple(map(rows.get, range(len(ours)))))
        # The number of a replicate also fits every name, but uses few of the rows.
        found = {rows for rows in found if 2 * len(set(rows)) >= min(len(names), len(cells))}
        if len(found) == 1:
            return Match(sheet, list(chosen := found.pop()), column, 0 not in chosen, is_by_part=True)
    return None


def _containing(wholes: list[Words], parts: list[Words]) -> Iterator[tuple[int | None, ...]]:
    """For each place, counted from the start or from the end, the longest of the `parts` that each whole has there."""
    counts = Counter(parts)
    index = {words: number for number, words in enumerate(parts) if words and counts[words] == 1}
    lengths = sorted(set(map(len, index)), reverse=True)

    def part_at(words: Words, place: int) -> int | None:
        spans = (
            words[place : place + size] if place >= 0 else words[: len(words) + place + 1][-size:] for size in lengths
        )
        return next((index[span] for span in spans if span in index), None)

    longest = max(map(len, wholes))
    for place in range(-longest, longest):
        # Most places fail at once.
        if any(part_at(words, place) is not None for words in wholes[:20]):
            yield tuple(part_at(words, place) for words in wholes)


def _words(name: str) -> Words:
    stem = name[:500].replace("\\", "/").rpartition("/")[2].casefold()
    return tuple(_loose(re.sub(r"\.[^\W\d]\w{0,4}$", "", stem)).split()[:MOST_WORDS])


def _is_id(title: str) -> bool:
    """The last tier of such names is for row numbers."""
    return tier(title, IDS) not in (None, IDS["row"])


def _distinct_names(records: Records) -> list[str]:
    """The curves' own names, if they have any. Row numbers are none."""
    for index in [records.id] if records.id is not None else records.spare[:MOST_KEYS]:
        cells, name = records.cells(index), records.names[index]
        is_named = index == records.id or _is_id(name)
        if is_named or (len(set(cells)) == len(records) and not any(map(is_number, cells))):
            return cells
    return []


def _ids_in(sheet: SampleSheet) -> list[str]:
    """The cells of a column that names samples. A lone column holds the labels, and row numbers name nothing."""
    for column in _key_columns(sheet) if len(sheet.rows[0]) > 1 else ():
        title, *cells = sheet.column(column)
        is_worded = len(set(cells)) == len(cells) and not all(map(is_number, filter(None, cells)))
        if is_worded or _is_id(title):
            return cells
    return []


def _match_in_order(sheet: SampleSheet, records: Records, context: Context) -> Match | None:
    """Only for the rows of one table, and only where it or the sheet has no names that could have matched."""
    is_of_files = context.findings.format == "zip" and len(set(records.cells(records.names.index("filename")))) > 1
    if is_of_files or (_ids_in(sheet) and _distinct_names(records)):
        return None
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


def with_sample_sheet(records: Records, match: Match, context: Context, is_given: bool) -> Records:
    """Adds the sheet's columns as fields. Only a sheet that `is_given` in the form outranks class folders."""
    sheet, start, fields = match.sheet, len(records.names), _sheet_fields(match)

    def place(curve: int, field: int) -> str:
        if (row := match.rows[curve]) is None:
            return f"{quote(sheet.file.name)}, which has no row for {_name(records, curve)},"
        return f"row {sheet.lines[row]} of {quote(sheet.file.name)}"

    has_labels, sole = _find_classes(fields, match, outranks=records.label is None or is_given)
    if sole is not None:
        fields[sole] = (fields[sole][0] or "label", fields[sole][1])
    records = _giving_way(records, fields, has_labels)
    if has_labels:
        records = replace(records, label=None if sole is None else start + sole)
    fields, group = _with_samples(fields, match)
    _report(records, match, context)
    return replace(
        records.with_fields(fields, place),
        spare=[*records.spare, *range(start, start + len(fields))],
        group=records.group if group is None else start + group,
    )


def _sheet_fields(match: Match) -> list[Field]:
    """Every column but the one that names the curves, and one of row numbers."""
    columns = [column for column in range(len(match.sheet.rows[0])) if column != match.column]
    fields = list(map(match.field, columns))
    is_numbered = len(columns) > 1 and is_index(fields[0][0])
    return fields[1:] if is_numbered and all(map(str.isdecimal, match.sheet.column(columns[0], 1))) else fields


def _find_classes(fields: list[Field], match: Match, outranks: bool) -> tuple[bool, int | None]:
    """Whether the sheet gives the classes, and their field if only one could be it."""
    free = [i for i, (name, _) in enumerate(fields) if all(tier(name, own) is None for own in (IDS, GROUPS, BATCHES))]
    is_named = any(tier(fields[i][0], LABELS) is not None for i in free)
    could_be = [i for i in free if _is_classes(fields[i][1], is_alone=len(free) == 1)]
    has_labels = bool(is_named or could_be) if outranks else is_named and None not in match.rows
    return has_labels, could_be[0] if has_labels and len(free) == 1 and could_be else None


def _giving_way(records: Records, fields: list[Field], has_labels: bool) -> Records:
    """The sheet's column takes the place of the curves' own of that name, and its classes that of theirs."""
    taken = {key(name) for name, _ in fields if name}
    names = ["" if key(name) in taken and index != records.id else name for index, name in enumerate(records.names)]
    spare = [index for index in records.spare if names[index] == records.names[index]]
    return replace(records, names=names, spare=[i for i in spare if not (has_labels and _could_be_label(records, i))])


def _with_samples(fields: list[Field], match: Match) -> tuple[list[Field], int | None]:
    """Curves that share a row, or a sample's name, are replicates. Also gives the field that says so, if any."""
    samples = [index for index, (name, _) in enumerate(fields) if tier(name, IDS) is not None]
    is_shared = len(set(match.rows) - {None}) < match.size
    if match.column is not None and is_shared and not any(key(name) in GROUPS for name, _ in fields):
        samples.append(len(fields))
        fields = [*fields, match.field(match.column)]
    return fields, next((i for i in samples if 5 <= len(set(fields[i][1])) < len(match.rows)), None)


def _is_classes(cells: list[str], is_alone: bool) -> bool:
    distinct = set(cells) - {""}
    if all(map(is_number, distinct)):
        are_whole = all(re.fullmatch(r"-?\d+([.,]0*(e\+00)?)?", cell) for cell in distinct)
        return is_alone and are_whole and 0 < len(distinct) <= max(2, 0.6 * len(cells))
    return is_alone or len(distinct) < len(cells)


def _could_be_label(records: Records, index: int) -> bool:
    name = records.names[index]
    if index == records.id or (has_role(name) and tier(name, LABELS) is None):
        return False
    return index == records.label or len(set(records.cells(index))) < len(records)


def _name(records: Records, curve: int) -> str:
    return f"curve {curve + 1}" if records.id is None else quote(records.cells(records.id)[curve])


def _report(records: Records, match: Match, context: Context) -> None:
    sheet, name = match.sheet, quote(match.sheet.file.name)
    context.findings.labels_file = sheet.file.name or "labels_file"
    if match.column is None:
        detail = f"Nothing in {name} names the curves, so its {count(len(records), 'row')} were matched in order."
        context.warn("labels_by_order", f"{detail} Check that order, or add a column of ids or file names.")
        return
    if match.is_by_part:
        example = f"{quote(match.field(match.column)[1][0])} with {quote(_distinct_names(records)[0])}"
        detail = f"The ids in {name} are not the curves' names, so they were matched by a part that they share"
        context.warn("labels_by_part", f"{detail}: {example}, and so on. Check that this is right.")
    if lost := [_name(records, curve) for curve, row in enumerate(match.rows) if row is None]:
        context.warn("unmatched_curves", f"{name} has no row for {count(len(lost), 'curve')}: {', '.join(lost[:8])}.")
    used = {sheet.rows[row][match.column] for row in match.rows if row is not None}
    spare = [cell for cell in sheet.column(match.column, match.has_header) if cell and cell not in used]
    if spare and not context.expected:
        context.warn("unmatched_rows", f"{count(len(spare), 'row')} of {name} matched no curve: {quote_all(spare)}.")


def find_match(sheets: list[SampleSheet], records: Records, context: Context, is_given: bool) -> Match | None:
    """A sheet that `is_given` must fit. One that was only found among the files must fit well, or is left out."""
    named = [match for sheet in sheets if (match := _match_by_name_or_part(sheet, records, context))]
    named = [match for match in named if is_given or 2 * match.size >= min(len(records), len(match.sheet.rows) - 1)]
    hopeful = [sheet for sheet in sheets if is_given or (sheet.has_labels and records.label is None)]
    if found := named or [match for sheet in hopeful if (match := _match_in_order(sheet, records, context))]:
        return _choose(found, context)
    if hopeful and (is_given or context.need_labels):
        _refuse_unmatched(hopeful, records, context, is_given)
    return None


def _choose(found: list[Match], context: Context) -> Match:
    """The sheet that the form names, or else the one that gives classes to most curves."""
    found = [match for match in found if match.sheet.is_called(context.options.sheet)] or found
    merits = [
        (own.size, _find_classes(_sheet_fields(own), own, True)[0], own.sheet.is_titled, own.sheet.has_labels)
        for own in found
    ]
    best, *rivals = [match for match, merit in zip(found, merits, strict=True) if merit == max(merits)]
    if not (context.need_labels and max(merits)[1]) or all(_sheet_fields(own) == _sheet_fields(best) for own in rivals):
        return best
    if all(own.sheet.file is best.sheet.file for own in rivals):
        names = [own.sheet.name for own in (best, *rivals)]
        detail = f"Several sheets of {quote(best.sheet.file.name)} could hold the labels: {quote_all(names)}."
        raise ambiguous(f"{detail} Name one as `sheet`.", "sheet", names)
    detail = f"Several tables could hold the labels: {quote_all(own.sheet.file.name for own in (best, *rivals))}."
    raise ambiguous(f"{detail} Send the right one as `labels_file`.")


def _refuse_unmatched(sheets: list[SampleSheet], records: Records, context: Context, is_given: bool) -> None:
    if not is_given and len(names := dict.fromkeys(own.file.name for own in sheets)) > 1:
        detail = f"There are several tables of labels, {quote_all(names)}, and none fits all the curves."
        raise ambiguous(f"{detail} Send one table of curves as `file`, with its labels as `labels_file`.")
    sheet, ids = sheets[0], _distinct_names(records)
    such_as = f", such as {quote_all(ids, 2)}" if ids else ""
    rows = len(sheet.rows) - sheet.is_titled
    if ids and (theirs := _ids_in(sheet)):
        detail = f"The ids in {quote(sheet.file.name)}, such as {quote_all(theirs, 2)}, match none of the curves"
        raise InputError("invalid_labels", f"{detail}{such_as}. Give each row its curve's id or file name.")
    if context.findings.format == "zip" and rows == len(records):
        detail = f"Nothing in {quote(sheet.file.name)} names the files, and files have no order that could be trusted."
        raise InputError("invalid_labels", f"{detail} Add a column of their names{such_as}.")
    if is_given:
        raise InputError(
            "length_mismatch",
            f"There are {count(len(records), 'curve')}, but {quote(sheet.file.name)} has "
            f"{count(rows, 'row')} of labels and names none of the curves. "
            f"Give it a row for each curve, or a column of their ids or file names{such_as}.",
        )
