"""The `long` layout: one measurement a row, with columns for its curve, its position and its value."""

from dataclasses import dataclass
from functools import partial
from itertools import chain, filterfalse, takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from curvewise._file_options import is_none
from curvewise.engine import MAX_CHANNELS, MAX_CURVES, MAX_VALUES, Curves, Indices, RaggedCurves, Vector, require_within
from curvewise.readers.cells.numbers import is_gap, is_number, read_numbers
from curvewise.readers.cells.positions import DATE, find_series
from curvewise.readers.cells.table import Table
from curvewise.readers.cells.text import clean
from curvewise.readers.context import Context
from curvewise.readers.names import (
    CHANNELS,
    IDS,
    POSITIONS,
    VALUES,
    best,
    choice_of,
    find,
    find_all,
    has_role,
    is_index,
    key,
    tier,
)
from curvewise.readers.quantities import describe
from curvewise.readers.records import Records, on_grid_if_shared
from curvewise.readers.refusals import ambiguous, quote, quote_all, unreadable
from curvewise.readers.selection import named_roles, select
from curvewise.readers.tables.axes import check_dates
from curvewise.readers.tables.column_roles import without_sides
from curvewise.readers.tables.headers import check_beyond, check_lengths, is_summary, without
from curvewise.readers.tables.measurands import conditions_among, measurand_of
from curvewise.readers.tables.survey import Survey, is_quantity, shape

MAX_COLUMNS = 1000
_MEANINGS = {"id": "curve's name", "position": "time or wavelength", "channel": "kind of signal"}


class TooVariedError(Exception):
    """A column has more distinct cells than were asked for."""


class Measurements:
    """`curve[i]` is the curve of `rows[i]`. Curves are numbered in the order in which they first appear."""

    def __init__(self, table: Table, rows: Indices, names: list[str], ids: list[int]) -> None:
        self.table, self.rows, self.names = table, rows, names
        self._constants: dict[int, list[str] | None] = {}
        # A table's rows fit in 32 bits, and each array here is as long as the table.
        self.curve: Any = np.zeros(len(rows), np.int32)
        self._firsts = np.zeros(1, np.int64)
        for column in ids:
            texts, codes = self.factor(column, "name")
            keys = self.curve.astype(np.int64) * len(texts) + codes
            # A curve's rows are usually together, so only the first of each run is sorted.
            runs = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
            _, firsts, joint = np.unique(keys[runs], return_index=True, return_inverse=True)
            numbers = np.argsort(np.argsort(firsts)).astype(np.int32)
            self.curve, self._firsts = np.repeat(numbers[joint], np.diff(runs, append=len(keys))), runs[np.sort(firsts)]

    def __len__(self) -> int:
        return len(self._firsts)

    def factor(self, column: int, role: str) -> tuple[list[str], Indices]:
        """The distinct cells of a column that must be filled, and each row's place among them."""
        texts, codes = self._factor(column)
        if "" in texts:
            place = self.table.place(self.rows[np.argmax(codes == texts.index(""))], column)
            raise unreadable(f"The {role} in {place} is empty. With one measurement a row, every row needs one.")
        return texts, codes

    def is_constant(self, column: int) -> bool:
        """Whether each curve has one value in this column. It need not be repeated on every row."""
        if column not in self._constants:
            try:
                texts, codes = self._factor(column, most=len(self) + 20)
                own, clashes = self._compare(texts, codes)
                self._constants[column] = None if len(clashes) else [texts[code] for code in own]
            except TooVariedError:
                self._constants[column] = None
        return self._constants[column] is not None

    def cells(self, column: int) -> list[str]:
        """Each curve's one value in this column."""
        if self.is_constant(column):
            return self._constants[column] or []
        texts, codes = self._factor(column)
        own, clashes = self._compare(texts, codes)
        row = clashes[0] if len(clashes) else 0
        raise unreadable(
            f"{quote(texts[codes[row]])} in {self.table.place(self.rows[row], column)} differs from "
            f"{quote(texts[own[self.curve[row]]])} in an earlier row of the same curve, which can have only one "
            f"{quote(self.names[column])}. If they are two curves, name both columns in `id`, with a comma between."
        )

    def place(self, curve: int, column: int) -> str:
        return self.table.place(self.rows[self._firsts[curve]], column)

    def positions(self, column: int, values: list[Vector], context: Context) -> Vector:
        """NaN on a row with neither a position nor a value, such as a missed visit."""
        sample = [cell for cell in self.table.column(column, self.rows[:200]) if not is_gap(cell)]
        if sum(map(is_number, sample)) >= len(sample) / 2:
            positions = read_numbers(self.table, self.rows, [column], context)[:, 0]
        else:
            positions = self._worded_positions(column, context)
        lost = np.flatnonzero(np.isnan(positions) & ~np.all(np.isnan(values), axis=0))
        if len(lost):
            row = self.rows[lost[0]]
            detail = f"{quote(self.table.row(row)[column])} in {self.table.place(row, column)} is not a position."
            raise unreadable(f"{detail} Correct it, or remove the row.")
        return positions

    def _worded_positions(self, column: int, context: Context) -> Vector:
        texts, codes = self._factor(column)
        known = np.full(len(texts), np.nan)
        series = next(iter(find_series(texts, context.findings.decimal, ordered=False)), None)
        if series:
            check_dates(series)
            known[series.indices] = series.positions
        if not series or series.unit != DATE:
            return known[codes]
        context.warn("dates_as_positions", "The positions are dates, and were read as days since each curve's first.")
        starts = np.full(len(self), np.nan)
        np.fmin.at(starts, self.curve, known[codes])
        return known[codes] - starts[self.curve]

    def _factor(self, column: int, most: int | None = None) -> tuple[list[str], Indices]:
        codes: Any = np.empty(len(self.rows), np.int32)
        texts: dict[str, int] = {}
        for first, cells in self.table.chunks(self.rows, [column]):
            raw = {cell: texts.setdefault(clean(cell), len(texts)) for cell in dict.fromkeys(cells)}
            if most is not None and len(texts) > most:
                raise TooVariedError
            what = f"The number of different cells in column {column + 1} so far"
            require_within(len(texts), MAX_CURVES, what, "Check that each column has the right role.")
            codes[first : first + len(cells)] = np.fromiter(map(raw.__getitem__, cells), np.int64, len(cells))
        return list(texts), codes

    def _compare(self, texts: list[str], codes: Indices) -> tuple[Indices, Indices]:
        """Each curve's first code that is not blank, and the rows that disagree with it."""
        is_filled = ~np.array([text in ("", "NA") for text in texts])[codes]
        filled = np.flatnonzero(is_filled)
        firsts = np.full(len(self), len(codes))
        np.minimum.at(firsts, self.curve[filled], filled)
        own = codes[np.where(firsts < len(codes), firsts, self._firsts)]
        return own, np.flatnonzero(is_filled & (codes != own[self.curve]))


def read_long(survey: Survey) -> Records:
    table, context = survey.table, survey.context
    require_within(table.width, MAX_COLUMNS, "The number of columns", "Does each row really hold one measurement?")
    names, body = _names_and_rows(survey)
    rows, left_out = body, context.findings.n_left_out
    if context.options.where:
        rows = body[select(len(body), names, partial(table.column, rows=body), context, "column")]
    roles, file = _assign_columns(survey, names, rows)
    # The filter has counted rows, of which a curve has many.
    context.findings.n_left_out = left_out + (
        _count_curves(table, body, roles.ids) - len(file) if len(rows) < len(body) else 0
    )
    check_lengths(table, rows, max(roles.values), context)
    channels = _read_channels(file, roles, context)
    findings = context.findings
    findings.position = None if roles.position is None else names[roles.position]
    findings.value = names[roles.values[0]] if len(roles.values) == 1 else None
    findings.unused = [names[j] for j in roles.others if j in roles.varying and not has_role(names[j])]
    spare = [j for j in roles.others if j not in roles.varying or (has_role(names[j]) and tier(names[j], IDS) is None)]
    quantities, first_id = describe(findings.position, findings.value), next(iter(roles.ids), None)
    return Records(channels, names, [*roles.ids, *spare], file.cells, file.place, id=first_id, quantities=quantities)


def _names_and_rows(survey: Survey) -> tuple[list[str], Indices]:
    """The header, and the rows of measurements."""
    table, context = survey.table, survey.context
    names = [""] * table.width if survey.name_row is None else survey.names(survey.name_row)
    rows: NDArray[Any] = np.arange(survey.start, len(table), dtype=np.int32)
    if survey.name_row is not None:
        context.findings.header_row = int(table.lines[survey.name_row])
        if table.separator and len(rows) and (table.lengths[rows] == table.lengths[survey.name_row] + 1).all():
            is_numbered = table.column(0, rows[:3]) == ["1", "2", "3"]  # By R's write.table.
            names = ["", *names[:-1]] if is_numbered and table.row(rows[0])[-1] else names
    rows = without(table, rows, _find_asides(survey, rows, names), context)
    check_beyond(table, rows, names)
    return names, rows


def _count_curves(table: Table, rows: Indices, ids: list[int]) -> int:
    return len(set(zip(*(table.column(column, rows) for column in ids), strict=True))) or 1


@dataclass(frozen=True)
class _Roles:
    """What each column holds. The `others` have no role yet, and those in `varying` change along a curve."""

    ids: list[int]
    channel: int | None
    position: int | None
    values: list[int]
    others: list[int]
    varying: list[int]

    def tellers(self, names: list[str]) -> list[str]:
        """The columns that might tell apart measurements at the same position."""
        return [names[j] for j in self.varying if j in self.others or (j in self.values and len(self.values) > 1)]


def _assign_columns(survey: Survey, names: list[str], rows: Indices) -> tuple[_Roles, Measurements]:
    options = survey.context.options
    named = named_roles(names, survey.context, "column")
    taken = set(chain.from_iterable(named.values()))
    free = {j: name for j, name in enumerate(names) if j not in taken and not is_index(name)}
    channel = _one(options.channel, "channel", names, best(free, CHANNELS), required=False)
    ids = named["id"] if "id" in named else _guess_ids(survey, names, free, channel, rows)
    file = Measurements(survey.table, rows, names, ids)
    free = {j: name for j, name in free.items() if j not in (*ids, channel)}
    varying = list(filterfalse(file.is_constant, free))
    axes = best({j: free[j] for j in varying}, POSITIONS) or best(free, POSITIONS)
    position = _one(options.position, "position", names, axes, required=True)
    free = {j: name for j, name in free.items() if j != position}
    values = find_all(options.value, names, "value") or _find_values(
        survey, names, free, varying, None if ids else position
    )
    return _Roles(ids, channel, position, values, [j for j in free if j not in values], varying), file


def _find_values(
    survey: Survey, names: list[str], free: dict[int, str], varying: list[int], axis: int | None
) -> list[int]:
    """`axis` is the column of positions if the table is one curve, whose columns may be an instrument's readings."""
    values = _guess_values(
        {j: name for j, name in free.items() if j in survey.numeric or key(name) == "value"}, varying
    )
    values = values if axis is None else without_sides(survey, axis, values, names, survey.start)
    if conditions := conditions_among({j: names[j] for j in values}):
        detail = f"Each column of numbers became a channel, and so did {quote_all(names[j] for j in conditions)}."
        survey.context.warn("channels_guessed", f"{detail} If that is only a condition of the run, name the `value`.")
    return values


def _one(wanted: str | None, field: str, names: list[str], guesses: list[int], required: bool) -> int | None:
    if wanted is not None:
        return None if is_none(wanted) else find(wanted, names, field)
    if len(guesses) == 1 or not (guesses or required):
        return next(iter(guesses), None)
    choices = [choice_of(column, names) for column in guesses or range(min(len(names), 20))]
    options = quote_all(filter(None, [names[column] for column in guesses] or names)) or "numbered from 1"
    detail = (
        f"Each row seems to hold one measurement. The columns that could give its {_MEANINGS[field]} are {options}."
    )
    raise ambiguous(f"{detail} Name one as `{field}`.", field, choices)


def _guess_ids(survey: Survey, names: list[str], free: dict[int, str], channel: int | None, rows: Indices) -> list[int]:
    named = {j: name for j, name in free.items() if key(name) not in ("index", "row", "no", "nr")}
    guesses = best(named, IDS) or [j for j, name in named.items() if name.lower().endswith(("_id", " id", ".id"))]
    if not guesses:
        guesses = [j for j, name in free.items() if j not in survey.numeric and j != channel and not has_role(name)]
        guesses = [j for j in guesses if tier(names[j], POSITIONS) is None and any(survey.table.column(j, rows[:50]))]
        if not guesses and any(names):
            return []
    column = _one(None, "id", names, guesses, required=True)
    return [] if column is None else [column]


def _guess_values(numeric: dict[int, str], varying: list[int]) -> list[int]:
    """A column called value, or else every column of numbers that changes along a curve and is no position or id."""
    if named := [j for j, name in numeric.items() if tier(name, VALUES) == 0]:
        return named
    is_axes = {"x", "y"} <= set(map(key, numeric.values()))
    measured = [
        j
        for j, name in numeric.items()
        if not has_role(name)
        and measurand_of(name).quantity not in ("step", "attenuation")
        and (tier(name, POSITIONS) is None or key(name) == "temperature" or (is_axes and key(name) == "x"))
    ]
    if found := [j for j in measured if j in varying] or (measured if len(measured) == 1 else best(numeric, VALUES)):
        return found
    raise ambiguous("Each row seems to hold one measurement. Name its column as `value`, or set another `layout`.")


def _read_channels(file: Measurements, roles: _Roles, context: Context) -> dict[str, Curves]:
    table, rows, position, values, channel = file.table, file.rows, roles.position, roles.values, roles.channel
    require_within(len(rows) * len(values), MAX_VALUES, "The number of values", "Send the curves in several files.")
    numbers = {column: read_numbers(table, rows, [column], context)[:, 0] for column in values}
    positions = None if position is None else file.positions(position, list(numbers.values()), context)
    kinds, codes = ([""], np.zeros(len(rows), np.int8)) if channel is None else file.factor(channel, "channel")
    require_within(len(kinds) * len(values), MAX_CHANNELS, "The number of channels", "Check `channel` and `value`.")
    channels = {}
    for code, kind in enumerate(kinds):
        chosen = _in_order(file.curve, positions, codes == code)
        offsets = np.searchsorted(file.curve[chosen], np.arange(len(file) + 1))
        own = None if positions is None else positions[chosen]
        if own is not None:
            _check_repeats(own, file.curve[chosen], roles.tellers(file.names), context)
        for column in values:
            name = " ".join(filter(None, (kind, file.names[column] if len(values) > 1 or not kind else "")))
            if name in channels:
                raise ambiguous(f"Two columns are called {quote(name)}. Give the number of one as `value`.")
            channels[name] = on_grid_if_shared(RaggedCurves(numbers[column][chosen], offsets, own))
    return channels


def _in_order(curves: Indices, positions: Vector | None, wanted: NDArray[np.bool_]) -> NDArray[np.int32] | slice:
    """The wanted rows that have a position, by curve and then position. A tidy table is not copied."""
    if positions is not None:
        wanted = wanted & ~np.isnan(positions)
    ascends = True if positions is None else positions[1:] >= positions[:-1]
    if wanted.all() and ((curves[1:] > curves[:-1]) | ((curves[1:] == curves[:-1]) & ascends)).all():
        return slice(None)
    chosen = np.flatnonzero(wanted).astype(np.int32)
    return chosen[np.lexsort((chosen if positions is None else positions[chosen], curves[chosen]))]


def _check_repeats(positions: Vector, curves: Indices, others: list[str], context: Context) -> None:
    """Positions that come again and again within a curve mean that it is really several."""
    repeats = (positions[1:] == positions[:-1]) & (curves[1:] == curves[:-1])
    if repeats.sum() <= max(1, len(positions) / 4):
        return
    detail = "Many positions occur more than once within a curve"
    if others:
        raise ambiguous(
            f"{detail}, and these columns may tell the repeats apart: {quote_all(others)}. Name one as `channel`, "
            "or add it to `id` after a comma, or name it in `ignore` to average the repeats.",
            "channel",
            others,
        )
    if not curves.any() and context.options.id is None and not context.expected:
        raise ambiguous(f"{detail}. Name the column that tells the curves apart as `id`, or set another `layout`.")
    if not context.has_warned("repeated_positions"):
        context.warn("repeated_positions", f"{detail}, and will be averaged. If these are separate curves, check `id`.")


def _find_asides(survey: Survey, rows: Indices, names: list[str]) -> list[int]:
    """Units below the header, notes and totals below the table, and the header again wherever files were joined."""
    table = survey.table
    usual = survey.full[: max(3, len(survey.full) - 3)]
    shapes = [{shape(survey.cells[row][j]) for row in usual} for j in range(len(survey.cells[0]))]
    asides = [int(row) for row in rows[:2] if not any(map(is_quantity, table.row(row)))]
    asides += takewhile(lambda row: _is_footer(survey, table.row(row), shapes), rows[::-1][:200].tolist())
    column = int(survey.numeric[-1])
    for first, cells in table.chunks(rows, [column]) if names[column] else ():
        if names[column] in "".join(cells):
            asides += [int(rows[first + place]) for place, cell in enumerate(cells) if cell.strip() == names[column]]
    if len(asides) >= len(rows):
        raise unreadable("The file has a header, but no measurements below it.")
    return list(set(asides))


def _is_footer(survey: Survey, cells: list[str], shapes: list[set[str]]) -> bool:
    """`shapes` has those of the usual cells in each column."""
    filled = [(j, cell) for j, cell in enumerate(cells[: len(shapes)]) if cell]
    is_total = any(is_summary(cell) and shape(cell) not in shapes[j] for j, cell in filled)
    is_sparse = sum(is_quantity(cells[j]) for j in survey.numeric) <= len(survey.numeric) / 2
    is_alike = any(is_number(cell) or shape(cell) in shapes[j] for j, cell in filled[:1])
    return is_total or (is_sparse and not is_alike)
