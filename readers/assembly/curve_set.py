"""From records to a curve set: each field's cells become labels, ids, groups or covariates."""

import math
import re
from dataclasses import replace

import numpy as np

from curvewise.engine import Curves, CurveSet, GridCurves, InputError, Label, Quantities, label_key
from curvewise.readers.assembly.measured import field_numbers, read_measured, spare_numbers
from curvewise.readers.assembly.roles import Roles, assign_roles, labels_from_names, labels_in_header, samples_of
from curvewise.readers.cells.numbers import is_gap, is_number, rough_number
from curvewise.readers.context import Context
from curvewise.readers.names import key
from curvewise.readers.records import Records
from curvewise.readers.refusals import count, quote, quote_all, unreadable
from curvewise.readers.selection import with_condition

# "None", "null" and "-" are gaps among numbers, but may well be classes or levels.
WORDS = frozenset(("none", "null", "missing", "-", "--", "–", "—"))
COMMON_CODES = (-999, -999.9, -999.25, -9999, -99999)
FILL_SIZE = 1e29
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_FLOAT = re.compile(r"-?[0-9]+[.,][0-9]+([eE][+-]?[0-9]+)?")


def assemble(records: Records, context: Context) -> CurveSet:
    roles = assign_roles(records, context)
    is_open = roles.label is None and roles.measured is None and context.options.target is None
    if is_open and (field := labels_in_header(records, context)):
        roles = replace(roles, label=len(records.names))
        records = records.with_fields([field], lambda curve, _: f"the header of curve {curve + 1}")
    ids = ["/".join(parts) for parts in zip(*map(records.cells, roles.id), strict=True)]
    labels = _find_labels(records, roles, ids, context) if roles.measured is None else None
    measured = None if roles.measured is None else read_measured(records, roles.measured, context)
    groups = _find_groups(records, roles, ids, labels, context)
    batches = _find_batches(records, roles, context)
    covariates = dict(_covariate(records, index, context) for index in roles.covariates)
    findings = context.findings
    findings.noun = records.noun
    findings.id = ", ".join(map(records.title, roles.id)) or None
    findings.unused = [*map(records.title, roles.unused[:100]), *findings.unused][:100]
    if not context.expected:
        _warn_of_unused_numbers(records, roles.unused, context)
    quantities = {name: own for name in records.channels if (own := records.quantities_of(name)) != Quantities()}
    channels = {name: _without_codes(curves, context) for name, curves in records.channels.items()}
    numbers = {} if context.expected else spare_numbers(records, roles.unused, context)
    return CurveSet(channels, covariates, labels, [*ids] or None, groups, batches, quantities, measured, numbers)


def _find_labels(records: Records, roles: Roles, ids: list[str], context: Context) -> list[Label] | None:
    if roles.label is None:
        is_named_alone = records.noun == "row" or context.findings.format == "zip"
        return labels_from_names(ids, context) if ids and context.options.target is None and is_named_alone else None
    labels = _labels(records, roles.label, context)
    context.findings.label = records.title(roles.label) if labels else None
    return labels


def _without_codes(curves: Curves, context: Context) -> Curves:
    """Numbers that the form names as `missing`, such as -999, become gaps. So do absurdly large ones."""
    codes = [rough_number(word) for word in context.options.missing_words]
    if not np.isnan(codes).all():
        curves = replace(curves, values=np.where(np.isin(curves.values, codes), np.nan, curves.values))
    values = curves.values
    lowest, highest = np.fmin.reduce(values, None, initial=0), np.fmax.reduce(values, None, initial=0)
    if lowest in COMMON_CODES and not ((values > lowest) & (values < lowest / 10)).any():
        detail = f"Some values are exactly {lowest:g}, far below all others, and were read as measurements."
        context.warn("possible_gap_code", f"{detail} If they mark gaps, name that number as `missing`.")
    return _without_fill_values(curves, context) if max(-lowest, highest) > FILL_SIZE else curves


def _without_fill_values(curves: Curves, context: Context) -> Curves:
    """Libraries mark a deleted point with a number such as -1.23e34. Ends that every curve lacks are cut off."""
    sizes = np.abs(curves.values)
    is_fill = sizes > FILL_SIZE
    fills, others = np.unique(curves.values[is_fill]), sizes[sizes <= FILL_SIZE]
    if len(fills) > 2 or not len(others) or others.max() > FILL_SIZE / 1e10:
        return curves
    detail = f"{count(int(is_fill.sum()), 'value')} of {fills[0]:g} cannot be measurements, and became gaps."
    context.warn("off_scale", detail)
    values = np.where(is_fill, np.nan, curves.values)
    if not isinstance(curves, GridCurves) or curves.grid is None:
        return replace(curves, values=values)
    first, last = np.flatnonzero(~is_fill.all(axis=0))[[0, -1]]
    return GridCurves(values[:, first : last + 1].copy(), curves.grid[first : last + 1])


def _is_missing(cell: str) -> bool:
    """Sodium is not R's NA."""
    return is_gap(cell) and cell.lower() not in WORDS and cell != "Na"


def _labels(records: Records, index: int, context: Context) -> list[Label] | None:
    cells = records.cells(index)
    distinct = list(dict.fromkeys(cells))
    if all(map(_is_missing, distinct)):
        return None
    blanks = dict.fromkeys(filter(_is_missing, distinct), "") if context.adding else {}
    distinct = [cell for cell in distinct if cell not in blanks]
    is_numeric = all(_FLOAT.fullmatch(cell) or _INTEGER.fullmatch(cell) for cell in distinct)
    numbers = {cell: float(cell.replace(",", ".")) for cell in distinct if is_numeric and _FLOAT.fullmatch(cell)}
    for cell in distinct:
        if _is_missing(cell) or not numbers.get(cell, 0.0).is_integer():
            if context.need_labels:
                raise _bad_label(records, index, cell, context)
            return None
    return list(map((_typed_labels(distinct, numbers, is_numeric, context) | blanks).__getitem__, cells))


def _typed_labels(cells: list[str], whole: dict[str, float], is_numeric: bool, context: Context) -> dict[str, Label]:
    """Each cell as the model's own class, or else as an integer if all are, or else as text."""
    typed: dict[str, Label] = {cell: int(whole.get(cell, cell)) if is_numeric else cell for cell in cells}
    classes = {label_key(name): name for name in context.expected.classes} if context.expected else {}
    return typed | {cell: classes[cell] for cell in cells if cell in classes}


def _bad_label(records: Records, index: int, cell: str, context: Context) -> InputError:
    place = f"{quote(cell) if cell else 'The empty cell'} in {records.place(records.cells(index).index(cell), index)}"
    if _is_missing(cell):
        condition = with_condition(f"{records.names[index] or index + 1}!={cell}", context)
        fault = f"marks a missing label. Give the curve its class, or leave it out with `where` {condition!r}"
    else:
        fault = "is not a class. Name another `label`, or name a measured quantity as `measured`"
    return InputError("invalid_labels", f"{place} {fault}.")


def _find_groups(
    records: Records, roles: Roles, ids: list[str], labels: list[Label] | None, context: Context
) -> list[Label] | None:
    if roles.group is None:
        samples = samples_of(ids, labels, context) if ids and context.options.group is None else None
        context.findings.group = records.title(roles.id[0]) if samples else None
        return samples
    cells = records.cells(roles.group)
    if "" in cells and not context.expected and context.options.group is not None:
        place = records.place(cells.index(""), roles.group)
        raise unreadable(f"The group in {place} is empty. Give every curve its group.")
    context.findings.group = records.title(roles.group)
    # A curve that belongs to no group is a group of its own.
    return [cell or f"curve {curve + 1}" for curve, cell in enumerate(cells)]


def _find_batches(records: Records, roles: Roles, context: Context) -> list[Label] | None:
    if roles.batch is None:
        return None
    cells = records.cells(roles.batch)
    if "" not in cells:
        context.findings.batch = records.title(roles.batch)
        return [*cells]
    if context.expected or context.options.batch is None:
        return None
    place = records.place(cells.index(""), roles.batch)
    raise unreadable(f"The batch in {place} is empty. Give every curve its batch.")


def _covariate(records: Records, index: int, context: Context) -> tuple[str, list[float | str | None]]:
    cells, name = records.cells(index), records.title(index)
    known = context.expected.numeric_covariates if context.expected else {}
    name = name if name in known else next((other for other in known if key(other) == key(name)), name)
    given = [cell for cell in dict.fromkeys(cells) if not is_gap(cell)]
    if not known.get(name, _is_numeric(given)):
        return name, [None if _is_missing(cell) else cell for cell in cells]
    values = field_numbers(records, index, context, "Correct it, or leave it empty.")
    return name, [None if math.isnan(value) else value for value in values.tolist()]


def _is_numeric(cells: list[str]) -> bool:
    """Stages 1, 2, 3 and 3a are a category; ages with one "unknown" among them are numbers with a typo."""
    numbers = sum(is_number(cell) and not re.fullmatch(r"0\d+", cell) for cell in cells)
    return numbers > 0 and (numbers == len(cells) or numbers > max(5, 0.8 * len(cells)))


def _warn_of_unused_numbers(records: Records, unused: list[int], context: Context) -> None:
    numeric = []
    for index in unused[:20]:
        cells = {cell for cell in records.cells(index) if not is_gap(cell)}
        if key(records.names[index]) not in ("", "well") and len(cells) > 1 and all(map(is_number, cells)):
            numeric.append(records.names[index])
    if numeric:
        detail = f"{count(len(numeric), records.noun)} of numbers went unused: {quote_all(numeric)}."
        context.warn("unused_numbers", f"{detail} Name them in `label`, `measured`, `covariates` or `ignore`.")
