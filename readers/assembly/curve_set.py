"""From records to a curve set: each field's cells become labels, ids, groups or covariates."""

import math
import re
from dataclasses import replace

import numpy as np

from curvewise.engine import Curves, CurveSet, InputError, Label, Quantities, label_key
from curvewise.readers.assembly.roles import assign_roles, labels_from_names, labels_in_header, samples_of
from curvewise.readers.cells.numbers import find_notation, is_gap, is_number, rough_number
from curvewise.readers.context import Context
from curvewise.readers.names import key
from curvewise.readers.records import Records
from curvewise.readers.refusals import count, quote, quote_all, unreadable

# "None", "null" and "-" are gaps among numbers, but may well be classes or levels.
WORDS = frozenset(("none", "null", "missing", "-", "--", "–", "—"))
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_FLOAT = re.compile(r"-?[0-9]+[.,][0-9]+([eE][+-]?[0-9]+)?")


def assemble(records: Records, context: Context) -> CurveSet:
    roles = assign_roles(records, context)
    if roles.label is None and context.options.label is None and (field := labels_in_header(records, context)):
        roles = replace(roles, label=len(records.names))
        records = records.with_fields([field], lambda curve, _: f"the header of curve {curve + 1}")

    def title(index: int) -> str:
        return records.names[index] or f"{records.noun} {index + 1}"

    ids = ["/".join(parts) for parts in zip(*map(records.cells, roles.id), strict=True)] or None
    labels = None if roles.label is None else _labels(records, roles.label, context)
    is_named_alone = records.noun == "row" or context.found.get("format") == "zip"
    if roles.label is None and ids and context.options.label is None and is_named_alone:
        labels = labels_from_names(ids, context)
    groups = None if roles.group is None else _groups(records, roles.group, context)
    group = None if roles.group is None else title(roles.group)
    if group is None and context.options.group is None and ids and (groups := samples_of(ids, labels, context)):
        group = title(roles.id[0])
    batches = None if roles.batch is None else _batches(records, roles.batch, context)
    covariates = dict(_covariate(records, index, title(index), context) for index in roles.covariates)
    context.found.update(
        noun=records.noun,
        label=title(roles.label) if labels and roles.label is not None else None,
        id=", ".join(map(title, roles.id)) or None,
        group=group,
        batch=title(roles.batch) if batches and roles.batch is not None else None,
        covariates=list(covariates),
        unused=[*map(title, roles.unused[:100]), *context.found.get("unused", ())][:100],
    )
    if not context.expected:
        _warn_of_unused_numbers(records, roles.unused, context)
    quantities = dict.fromkeys(records.channels, records.quantities) if records.quantities != Quantities() else {}
    return CurveSet(
        _without_codes(records.channels, context),
        covariates,
        labels,
        [*ids] if ids else None,
        groups,
        batches,
        quantities,
    )


def _without_codes(channels: dict[str, Curves], context: Context) -> dict[str, Curves]:
    """Numbers that the form names as `missing`, such as -999, become gaps."""
    codes = [rough_number(word) for word in context.options.missing_words]
    if np.isnan(codes).all():
        return channels
    return {
        name: replace(own, values=np.where(np.isin(own.values, codes), np.nan, own.values))
        for name, own in channels.items()
    }


def _is_missing(cell: str) -> bool:
    """Sodium is not R's NA."""
    return is_gap(cell) and cell.lower() not in WORDS and cell != "Na"


def _labels(records: Records, index: int, context: Context) -> list[Label] | None:
    cells = records.cells(index)
    distinct = list(dict.fromkeys(cells))
    if all(map(_is_missing, distinct)):
        return None
    whole = {cell: float(cell.replace(",", ".")) for cell in distinct if _FLOAT.fullmatch(cell)}
    is_numeric = all(cell in whole or _INTEGER.fullmatch(cell) for cell in distinct)
    for cell in distinct:
        if _is_missing(cell):
            condition = f"{records.names[index] or index + 1}!={cell}"
            fault = f"marks a missing label. Give the curve its class, or leave it out with `where` {quote(condition)}"
        elif is_numeric and cell in whole and not whole[cell].is_integer():
            fault = "is not a class. Name another `label`, or bin a measured quantity into classes"
        else:
            continue
        if not context.need_labels:
            return None
        shown = quote(cell) if cell else "The empty cell"
        raise InputError("invalid_labels", f"{shown} in {records.place(cells.index(cell), index)} {fault}.")
    typed: dict[str, Label] = {cell: int(whole.get(cell, cell)) if is_numeric else cell for cell in distinct}
    classes = {label_key(name): name for name in context.expected.classes} if context.expected else {}
    typed |= {cell: classes[cell] for cell in distinct if cell in classes}
    return list(map(typed.__getitem__, cells))


def _groups(records: Records, index: int, context: Context) -> list[Label] | None:
    cells = records.cells(index)
    if "" not in cells:
        return [*cells]
    if context.expected or context.options.group is None:
        # A curve that belongs to no group is a group of its own.
        return [cell or f"curve {curve + 1}" for curve, cell in enumerate(cells)]
    raise unreadable(f"The group in {records.place(cells.index(''), index)} is empty. Give every curve its group.")


def _batches(records: Records, index: int, context: Context) -> list[Label] | None:
    cells = records.cells(index)
    if "" not in cells:
        return [*cells]
    if context.expected or context.options.batch is None:
        return None
    raise unreadable(f"The batch in {records.place(cells.index(''), index)} is empty. Give every curve its batch.")


def _covariate(records: Records, index: int, name: str, context: Context) -> tuple[str, list[float | str | None]]:
    cells = records.cells(index)
    known = context.expected.numeric_covariates if context.expected else {}
    name = name if name in known else next((other for other in known if key(other) == key(name)), name)
    given = [cell for cell in dict.fromkeys(cells) if not is_gap(cell)]
    numbers = [cell for cell in given if is_number(cell) and not re.fullmatch(r"0\d+", cell)]
    # Stages 1, 2, 3 and 3a are a category; ages with one "unknown" among them are a slip.
    if not known.get(name, bool(numbers) and (len(numbers) == len(given) or len(numbers) > max(5, 0.8 * len(given)))):
        return name, [None if _is_missing(cell) else cell for cell in cells]
    mark = context.options.decimal or (context.found.get("decimal") if context.found.get("decimal") == "," else None)
    notation = find_notation([given], context.found.get("separator"), mark)
    values = notation.parse_all(cells, lambda curve: records.place(curve, index), "Correct it, or leave it empty.")
    return name, [None if math.isnan(value) else value for value in values.tolist()]


def _warn_of_unused_numbers(records: Records, unused: list[int], context: Context) -> None:
    numeric = []
    for index in unused[:20]:
        cells = {cell for cell in records.cells(index) if not is_gap(cell)}
        if records.names[index] and len(cells) > 1 and all(map(is_number, cells)):
            numeric.append(records.names[index])
    if numeric:
        detail = f"{count(len(numeric), records.noun)} of numbers went unused: {quote_all(numeric)}."
        context.warn("unused_numbers", f"{detail} Name them in `label` or `covariates`, or silence this with `ignore`.")
