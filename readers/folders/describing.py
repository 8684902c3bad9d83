"""A sample sheet's columns as fields of the curves."""

import re
from dataclasses import replace

from curvewise.readers.cells.numbers import is_number
from curvewise.readers.context import Context
from curvewise.readers.folders.matching import Match
from curvewise.readers.names import BATCHES, GROUPS, IDS, LABELS, has_role, is_index, key, tier
from curvewise.readers.records import Records
from curvewise.readers.refusals import count, quote, quote_all


def with_sample_sheet(records: Records, match: Match, context: Context, is_given: bool) -> Records:
    """Adds the sheet's columns as fields. Only a sheet that `is_given` in the form outranks class folders."""
    sheet, start = match.sheet, len(records.names)
    titles = sheet.rows[0] if match.has_header else [""] * len(sheet.rows[0])
    columns = [column for column in range(len(titles)) if column != match.column]
    if len(columns) > 1 and is_index(titles[columns[0]]) and all(map(str.isdecimal, sheet.column(columns[0], 1))):
        columns.pop(0)
    fields = [(titles[j], ["" if row is None else sheet.rows[row][j] for row in match.rows]) for j in columns]

    def place(curve: int, field: int) -> str:
        if (row := match.rows[curve]) is None:
            return f"{quote(sheet.file.name)}, which has no row for {_name(records, curve)},"
        return f"row {sheet.lines[row]} of {quote(sheet.file.name)}"

    open_fields = [
        i for i, (name, _) in enumerate(fields) if all(tier(name, words) is None for words in (IDS, GROUPS, BATCHES))
    ]
    named = [i for i in open_fields if tier(fields[i][0], LABELS) is not None]
    could_be = [i for i in open_fields if _is_classes(fields[i][1], is_alone=len(open_fields) == 1)]
    has_labels = bool(named or could_be) and (records.label is None or is_given or bool(named))
    has_labels &= records.label is None or is_given or None not in match.rows
    label = start + could_be[0] if has_labels and len(open_fields) == 1 and could_be else None
    if label is not None and not fields[label - start][0]:
        fields[label - start] = ("label", fields[label - start][1])
    # The sheet's column takes the place of the curves' own of that name, and its classes that of theirs.
    taken = {key(name) for name, _ in fields if name}
    names = ["" if key(name) in taken and index != records.id else name for index, name in enumerate(records.names)]
    spare = [index for index in records.spare if names[index] == records.names[index]]
    if has_labels:
        spare = [index for index in spare if not _could_be_label(records, index)]
    if match.column is not None and len(set(match.rows) - {None}) < match.size and not taken & GROUPS.keys():
        fields.append((titles[match.column], ["" if r is None else sheet.rows[r][match.column] for r in match.rows]))
    # Curves that share a row, or a sample's name, are replicates.
    samples = [i for i, (name, _) in enumerate(fields) if tier(name, IDS) is not None or i == len(columns)]
    group = next((start + i for i in samples if 5 <= len(set(fields[i][1])) < len(records)), records.group)
    _report(records, match, context)
    return replace(
        replace(records, names=names).with_fields(fields, place),
        spare=[*spare, *range(start, start + len(fields))],
        label=label if has_labels else records.label,
        group=group,
    )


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
    context.found["labels_file"] = sheet.file.name or "labels_file"
    if match.column is None:
        detail = f"Nothing in {name} names the curves, so its {count(len(records), 'row')} were matched in order."
        context.warn("labels_by_order", f"{detail} Check that order, or add a column of ids or file names.")
        return
    if lost := [_name(records, curve) for curve, row in enumerate(match.rows) if row is None]:
        context.warn("unmatched_curves", f"{name} has no row for {count(len(lost), 'curve')}: {', '.join(lost[:8])}.")
    used = {sheet.rows[row][match.column] for row in match.rows if row is not None}
    spare = [cell for cell in sheet.column(match.column, match.has_header) if cell and cell not in used]
    if spare and not context.expected:
        context.warn("unmatched_rows", f"{count(len(spare), 'row')} of {name} matched no curve: {quote_all(spare)}.")
