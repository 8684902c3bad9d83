"""Positions as people write them: 850, "850 nm", X850, "week 2", 00:15, a date or a month."""

import datetime
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from curvewise.engine import Vector
from curvewise.readers.cells.numbers import Notation, find_notation, is_number
from curvewise.readers.names import POSITIONS, VALUES, is_index, key

DATE, CLOCK, MONTH = "date", "time of day", "month of the year"
_MONTHS = "january february march april may june july august september october november december"
MONTHS = {spelling: number for number, name in enumerate(_MONTHS.split(), 1) for spelling in (name, name[:3])}
_TIME_UNITS = {
    1: "s sec secs second seconds",
    60: "min mins minute minutes",
    3600: "h hr hrs hour hours",
    86_400: "d day days",
    604_800: "wk week weeks",
    2_629_800: "mo month months",
    31_557_600: "y yr year years",
}
SECONDS = {unit: seconds for seconds, units in _TIME_UNITS.items() for unit in units.split()}
SPECTRAL_UNITS = ("nm", "μm", "um", "cm-1", "cm^-1", "cm.1", "1/cm", "hz", "ppm", "ev")
# What software puts before a position to make a column name of it.
STEMS = {"", "v", "att", "p", "pt", "point", "f", "feature", "col", "column", "band", "bin", "wn", *POSITIONS, *VALUES}
_NUMBER = re.compile(r"(?:(?<![^\W_])-)?\d+(?:[.,]\d+)*(?:e[+-]\d+)?")
_CLOCK = re.compile(r"(?:(\d{1,3})\.(?=\d+:\d+:))?(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_SPAN = re.compile(r"(\d{1,4}) h(?: (\d\d?) min)?(?: (\d\d?) s)?")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T].*)?")
_LOCAL_DATE = re.compile(r"(\d\d?)([./-])(\d\d?)\2(\d{4})")


@dataclass(frozen=True)
class Series:
    """Cells that name positions in one way. `stem` is the text before the number and `unit` the text after it."""

    indices: list[int]
    positions: Vector
    stem: str = ""
    unit: str = ""

    def __len__(self) -> int:
        return len(self.indices)

    @property
    def is_monotonic(self) -> bool:
        steps = np.diff(self.positions)
        return bool((steps > 0).all() or (steps < 0).all())

    @property
    def is_even(self) -> bool:
        steps = np.diff(self.positions)
        return len(self) > 2 and self.is_monotonic and bool(np.ptp(steps) <= 0.06 * abs(steps.mean()))

    @property
    def is_counter(self) -> bool:
        """0, 1, 2, ... or 1, 2, 3, ..., which may as well number curves as points."""
        return not self.unit and is_counter(self.positions)

    @property
    def is_plain(self) -> bool:
        """Whether the names suggest positions, as "X850" and "850 nm" do and "Sample 850" does not."""
        return key(self.stem) in STEMS or self.unit in SPECTRAL_UNITS


def is_counter(positions: Vector) -> bool:
    return positions[0] in (0, 1) and bool((np.diff(positions) == 1).all())


def find_series(cells: Sequence[str], decimal: str | None = None, ordered: bool = True) -> list[Series]:
    """Every series among the cells, longest first. `decimal` is the mark that the measurements use, if known."""
    if (plain := _plain_numbers(cells, decimal)) is not None:
        return [plain]
    spellings = _calendar(cells)
    taken = {index for series in spellings for index in series.indices}
    rest = {index: cell for index, cell in enumerate(cells) if index not in taken and 0 < len(cell) <= 100}
    # The position is the first number in "4000 cm-1" and the last in "ch1_850".
    families = min((_families(rest, which) for which in (0, -1)), key=len)
    found = [_series(stem, unit, numbers, decimal) for (stem, unit), numbers in families.items()]
    joined = _with_bare_joined(_with_times_joined([series for series in found if series], ordered), ordered)
    return sorted(spellings + joined, key=len, reverse=True)


def _plain_numbers(cells: Sequence[str], decimal: str | None) -> Series | None:
    """The usual case, many times as fast: nothing but numbers, in order."""
    indices = [index for index, cell in enumerate(cells) if cell[:1].isdecimal() or cell[1:2].isdecimal()]
    numbers = [cells[index] for index in indices]
    joined = "".join(numbers)
    if (
        len(indices) < 3
        or len(indices) < len(cells) - cells.count("")
        or decimal == ","
        or joined.strip("-.0123456789")
    ):
        return None
    with suppress(ValueError):
        series = Series(indices, np.array(numbers, np.float64))
        return series if series.is_monotonic and np.isfinite(series.positions).all() else None
    return None


def _families(cells: dict[int, str], which: int) -> dict[tuple[str, str], dict[int, str]]:
    families: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for index, cell in cells.items():
        if is_number(cell):
            families["", ""][index] = cell
            continue
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").lower()
        if not (numbers := list(_NUMBER.finditer(cell))) or (is_index(cells[index]) and cell != "x.1"):
            continue
        number = numbers[which]
        stem, unit = cell[: number.start()].strip(" _.-([=#"), cell[number.end() :].strip(" _.()[]")
        families[stem, unit][index] = number[0]
    # R writes -5 as X.5 and 5 as X5.
    dotted = [index for index in families.get(("x", ""), ()) if cells[index].startswith("X.")]
    if dotted and len(dotted) < len(families["x", ""]):
        families["x", ""] |= {index: "-" + families["x", ""][index] for index in dotted}
    return families


def _series(stem: str, unit: str, numbers: dict[int, str], decimal: str | None) -> Series | None:
    """A header need not share its measurements' decimal mark. Where it proves none, order decides."""
    cells = list(numbers.values())
    marks = [Notation(".", ","), Notation(",", ".")]
    proven = find_notation([cells], ";", None)
    readings = []
    for notation in [proven] if proven in marks else marks[::-1] if decimal == "," and not stem else marks:
        with suppress(ValueError):
            readings.append(Series(list(numbers), np.array([notation.parse(cell) for cell in cells]), stem, unit))
    return next((series for series in readings if series.is_monotonic), readings[0] if readings else None)


def _with_times_joined(found: list[Series], ordered: bool) -> list[Series]:
    """Joins "30 min" with "1 h", in the smaller unit.

    Cells that are `ordered` must stay in order when joined, or else they are about different things.
    """
    timed = [series for series in found if _seconds(series)]
    if len(timed) > 1 and len({bool(series.stem) for series in timed}) == 1:
        finest = min(timed, key=_seconds)
        joined = _join(timed, [_seconds(series) / _seconds(finest) for series in timed], finest)
        if joined.is_monotonic or not ordered:
            return [joined, *(series for series in found if not _seconds(series))]
    return found


def _with_bare_joined(found: list[Series], ordered: bool) -> list[Series]:
    """Likewise joins bare numbers with those that have a unit."""
    unstemmed = [series for series in found if not series.stem]
    units = sorted(series.unit for series in unstemmed)
    if len(units) == 2 and not units[0] and (units[1] in SECONDS or units[1] in SPECTRAL_UNITS):
        joined = _join(unstemmed, [1, 1], max(unstemmed, key=lambda series: series.unit))
        if joined.is_monotonic or not ordered:
            return [joined, *(series for series in found if series.stem)]
    return found


def _seconds(series: Series) -> int:
    return SECONDS.get(series.unit or (series.stem if len(series.stem) > 1 else ""), 0)


def _join(parts: list[Series], factors: Sequence[float], like: Series) -> Series:
    indices = np.concatenate([part.indices for part in parts])
    positions = np.concatenate([part.positions * factor for part, factor in zip(parts, factors, strict=True)])
    order = np.argsort(indices)
    return Series(indices[order].tolist(), positions[order], like.stem, like.unit)


def _calendar(cells: Sequence[str]) -> list[Series]:
    """Dates in days, times of day in hours, and months by number."""
    found: dict[str, dict[int, float]] = defaultdict(dict)
    local, clocks = {}, {}
    for index, cell in enumerate(_as_clocks(cells)):
        if clock := _CLOCK.fullmatch(cell):
            clocks[index] = clock
        elif _ISO_DATE.fullmatch(cell):
            with suppress(ValueError):
                found[DATE][index] = _days(datetime.datetime.fromisoformat(cell))
        elif date := _LOCAL_DATE.fullmatch(cell):
            local[index] = date
        elif cell.lower() in MONTHS:
            found[MONTH][index] = MONTHS[cell.lower()]
    if clocks:
        found[CLOCK] = _hours(clocks)
    if local:
        found[DATE] = dict(sorted((found[DATE] | _local_dates(local)).items()))
    return [Series(list(places), np.array(list(places.values()), float), "", unit) for unit, places in found.items()]


def _as_clocks(cells: Sequence[str]) -> Sequence[str]:
    """Where any time is written as "1 h 30 min", all such times as 1:30:00."""
    if not any(" h " in cell for cell in cells):
        return cells
    spans = [_SPAN.fullmatch(cell) for cell in cells]
    return [
        "{}:{:0>2}:{:0>2}".format(*span.groups("0")) if span else cell for span, cell in zip(spans, cells, strict=True)
    ]


def _hours(clocks: dict[int, re.Match[str]]) -> dict[int, float]:
    """55:00 is so many hours, unless 1:00:00 comes next."""
    hours = {
        index: 24 * int(clock[1] or 0) + int(clock[2]) + int(clock[3]) / 60 + float(clock[4] or 0) / 3600
        for index, clock in clocks.items()
    }
    short, full = ([index for index, clock in clocks.items() if bool(clock[4]) is has] for has in (False, True))
    if short and full and short[-1] < full[0] and hours[short[-1]] / 60 < hours[full[0]] < hours[short[-1]]:
        hours |= {index: hours[index] / 60 for index in short}
    return hours


def _local_dates(dates: dict[int, re.Match[str]]) -> dict[int, float]:
    """NaN where 01/02/2024 could be in January or in February."""
    readings = []
    for day, month in ((1, 3), (3, 1))[: 1 if all(date[2] == "." for date in dates.values()) else 2]:
        with suppress(ValueError):
            readings.append([_days(datetime.datetime(int(d[4]), int(d[month]), int(d[day]))) for d in dates.values()])
    return dict(zip(dates, readings[0], strict=True)) if len(readings) == 1 else dict.fromkeys(dates, math.nan)


def _days(moment: datetime.datetime) -> float:
    aware = moment if moment.tzinfo else moment.replace(tzinfo=datetime.UTC)
    return aware.timestamp() / 86_400
