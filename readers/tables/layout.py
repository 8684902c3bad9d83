"""Whether a table has its curves in rows, in columns or in long form.

Each rule looks for one kind of evidence, and returns a `Guess` or None. `choose_layout` takes the first guess in the
order of `RULES`. Where that guess leaves the layout open, it breaks the tie or asks.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from curvewise._file_options import LayoutName
from curvewise.readers.cells.positions import Series, find_series
from curvewise.readers.names import IDS, LABELS, POSITIONS, VALUES, best, has_role, key, tier
from curvewise.readers.refusals import ambiguous
from curvewise.readers.tables.column_roles import position_column, unnamed_axes
from curvewise.readers.tables.headers import is_summary
from curvewise.readers.tables.maps import Map, find_map
from curvewise.readers.tables.measurands import are_components
from curvewise.readers.tables.rows import AxisRows, find_axis_rows
from curvewise.readers.tables.side_columns import main_axis
from curvewise.readers.tables.survey import Survey, extent

MOST_LEADS = 24
LAYOUT_ADVICE = (
    "Set `layout` to `rows` (one curve a row), `columns` (one curve a column) or `long` (one measurement a row)."
)


@dataclass(frozen=True)
class Guess:
    """A rule's reading of a table. `layout` is None where the evidence fits rows and columns alike.

    `evidence` completes the sentence "It was read so because ...". `structure` is what the rule found on its way
    that the reader needs too.
    """

    layout: LayoutName | None
    evidence: str
    structure: AxisRows | Map | None = None


class Edges:
    """The top and left edges of a table, one of which usually holds the positions. Each is examined when first used."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self.options = survey, survey.context.options

    @cached_property
    def column(self) -> int:
        """The left edge: the column that would hold the positions of curves in columns."""
        return position_column(self.survey)

    @cached_property
    def corner(self) -> list[str]:
        """The first cells of that column."""
        return [row[self.column] for row in self.survey.cells[: self.survey.first + 6]]

    @cached_property
    def down(self) -> Series | None:
        """The positions that the left edge could hold."""
        survey = self.survey
        cells = [survey.cells[row][self.column] for row in survey.full if row >= survey.start]
        cells = [cell for cell in cells if not has_role(cell)]
        found = find_series(cells := cells[: extent(cells)])
        return found[0] if found and len(found[0]) > max(1, len(cells) / 2) else None

    @property
    def across(self) -> Series | None:
        """The positions that the top edge could hold."""
        return self.survey.position_row[1] if self.survey.position_row else None

    @property
    def header(self) -> int | None:
        return self.survey.position_row[0] if self.survey.position_row else self.survey.name_row

    @property
    def has_ids(self) -> bool:
        return any(tier(name, IDS) is not None for name in self.corner)

    def has_words(self, but: int | None = None) -> bool:
        """Whether some column holds words."""
        worded = self.survey.is_text[self.survey.typical].mean(axis=0) > 0.5
        return any(column != but for column in np.flatnonzero(worded))


def several_axis_rows(edges: Edges) -> Guess | None:
    if edges.options.header is False or edges.options.layout in ("columns", "long"):
        return None
    axes = find_axis_rows(edges.survey)
    return Guess("rows", "its first rows are axes, such as cycle and time", axes) if axes else None


def restarting_positions(edges: Edges) -> Guess | None:
    found = find_map(edges.survey)
    return Guess("long", "its positions start again for each curve", found) if found else None


def given_layout(edges: Edges) -> Guess | None:
    return Guess(edges.options.layout, "that layout was asked for") if edges.options.layout else None


def long_form(edges: Edges) -> Guess | None:
    survey, options = edges.survey, edges.options
    if survey.name_row is None:
        return None
    names = dict(enumerate(survey.cells[survey.name_row]))
    series = next((own for own in find_series(list(names.values()))[:1] if len(own) > 2), None)
    if series and (series.is_plain or not series.is_counter):
        return None
    if options.channel or (options.position and options.id and options.value):
        return Guess("long", "the columns of a long table were named")
    if _lists_measurements(edges, names, has_numbered_columns=series is not None):
        return Guess("long", "it has columns for each measurement's curve, position and value")
    return None


def _lists_measurements(edges: Edges, names: dict[int, str], has_numbered_columns: bool) -> bool:
    """Long form has a column of positions that starts again with each curve, or a column that names the curves."""
    survey, positions, ids = edges.survey, best(names, POSITIONS), best(names, IDS)
    has_id_and_value = bool(ids and best(names, VALUES))

    def repeats(column: int) -> bool:
        cells = [row[column] for row in survey.cells[survey.start :] if row[column]]
        return len(set(cells)) < 0.8 * len(cells)

    if not (positions or edges.options.position):
        return has_id_and_value and len(survey.numeric) <= 4
    if len(positions) > 1 and len(set(map(names.get, positions))) == 1:
        return False  # Each curve has a column of positions of its own.
    if has_numbered_columns:
        return any(map(repeats, ids[:1]))
    keys = [*positions, *(column for column in ids if key(names[column]) not in ("index", "row", "no", "nr"))]
    return has_id_and_value or any(map(repeats, keys)) or edges.has_words(but=next(iter(positions), None))


def axis_columns(edges: Edges) -> Guess | None:
    survey = edges.survey
    if survey.name_row is not None and main_axis(survey.cells[survey.name_row]) is not None:
        return Guess("columns", "its first columns are axes, such as pixel and wavelength")
    if edges.options.position:
        return Guess("columns", "a column of positions was named")
    if len(survey.numeric) == 1 and not edges.has_words():
        return Guess("columns", "it has only one column of numbers")
    body = survey.cells[survey.first + (survey.last_words == survey.first) :]
    if unnamed_axes(0, list(range(1, extent(survey.cells[survey.first]))), body):
        return Guess("columns", "every second column steps evenly, as positions do")
    return None


def leads_of_a_recording(edges: Edges) -> Guess | None:
    survey = edges.survey
    names = [] if survey.name_row is None else [survey.cells[survey.name_row][column] for column in survey.numeric]
    if len(names) <= MOST_LEADS and not edges.has_words() and (are_components(names) or are_components(names[1:])):
        return Guess("columns", "its columns are the leads or axes of one recording")
    return None


def row_of_labels(edges: Edges) -> Guess | None:
    survey, column = edges.survey, edges.column
    has_label_row = any(tier(name, LABELS) is not None or key(name) == "split" for name in edges.corner[1:])
    if not (has_label_row and (edges.down or survey.is_number[-1, column])):
        return None
    rows = [survey.cells[row][column + 1 :] for row, name in enumerate(edges.corner) if row and has_role(name)]
    # A row with one entry is only a detail above the table, such as "Class:, 3B".
    if any(map(has_role, rows[0])) or all(sum(map(bool, row)) < 2 for row in rows):
        return None
    return Guess("columns", "it has a row of labels")


def many_short_rows(edges: Edges) -> Guess | None:
    """The first of many short rows is in order by chance."""
    survey, across, down, row = edges.survey, edges.across, edges.down, edges.header
    is_tall = across and down and len(across) <= 5 and len(down) >= 12 and down.is_monotonic
    if is_tall and row is not None and not survey.is_text[row:].any() and survey.is_number[row, 0]:
        return Guess("columns", "it has a few long columns, and the first is in order")
    return None


def fields_beside_positions(edges: Edges) -> Guess | None:
    if edges.header is None or not edges.across:
        return None
    header = edges.survey.table.row(edges.header)
    words = [name for name in header if name and not any(map(str.isdigit, name)) and not is_summary(name)]
    if any(map(has_role, header[edges.column + 1 :])) or (len(words) > 1 and _strength(edges.across) > 1):
        return Guess("rows", "its header has positions beside names such as id and label")
    return None


def lettered_samples(edges: Edges) -> Guess | None:
    """T1, T2, ... could be times, but not beside a header that is an instrument's axis."""
    across, down = edges.across, edges.down
    if not (across and down and len(down.stem) == 1 and (down.positions % 1 == 0).all()):
        return None
    if len(across) >= 8 and not across.stem and across.is_monotonic and not across.is_counter:
        return Guess("rows", "its header holds positions, and its first column a letter and a number for each sample")
    return None


def named_positions(edges: Edges) -> Guess | None:
    across, down = edges.across, edges.down
    if not down or not any(tier(name, POSITIONS) is not None for name in edges.corner):
        return None
    is_across_ordered = across is not None and across.is_plain and across.is_monotonic
    if not down.is_monotonic and (is_across_ordered or edges.has_words(but=edges.column)):
        return None
    if across and is_across_ordered and across.is_even and not across.is_counter and len(across) >= 8:
        return Guess(None, "its first column is named as positions, but its header steps evenly too")
    return Guess("columns", "its first column is named as positions")


def column_of_words(edges: Edges) -> Guess | None:
    if edges.has_words(but=edges.column if edges.down and edges.down.is_plain else None):
        return Guess("rows", "it has a column of words, such as names or classes")
    return None


def header_of_positions(edges: Edges) -> Guess | None:
    if not (edges.across and edges.column in edges.across.indices):
        return None
    if edges.across.is_plain:
        return Guess("rows", "every column is headed by a position")
    return Guess(None, "its columns are numbered, as both points and samples can be")


def numbered_samples(edges: Edges) -> Guess | None:
    down = _credible_down(edges)
    if not (edges.has_ids and down and (down.positions % 1 == 0).all()):
        return None
    if down.is_even and abs(np.diff(down.positions)[0]) > 1:
        return None
    if edges.across is None or edges.across.is_plain:
        return Guess("rows", "its first column numbers the samples")
    return Guess(None, "both its rows and its columns are numbered")


def stronger_edge(edges: Edges) -> Guess | None:
    """For a table of nothing but numbers, the edge that looks more like positions holds them."""
    top, left, columns = _strength(edges.across), _strength(_credible_down(edges)), len(edges.survey.numeric)
    if edges.has_ids and edges.across and edges.across.is_plain:
        is_rows = top >= left
        return Guess("rows", "its header holds positions") if is_rows else Guess(None, "its ids look like positions")
    if top > left or (edges.header is None and not left and columns > 2):
        return Guess("rows", "its first column does not look like positions")
    if top < left and (edges.header is not None or left > 1 or columns == 2):
        return Guess("columns", "its first column is in order, as positions are")
    return None


def given_values(edges: Edges) -> Guess | None:
    return Guess("rows", "the columns of a curve were named") if edges.options.value else None


# The surest evidence comes first. The first two rules see more than a layout, so they precede the form's choice.
RULES: tuple[Callable[[Edges], Guess | None], ...] = (
    several_axis_rows,
    restarting_positions,
    given_layout,
    long_form,
    axis_columns,
    leads_of_a_recording,
    row_of_labels,
    many_short_rows,
    fields_beside_positions,
    lettered_samples,
    named_positions,
    column_of_words,
    header_of_positions,
    numbered_samples,
    stronger_edge,
    given_values,
)


def choose_layout(survey: Survey) -> Guess:
    """A guess that has a layout. Raises the question which, if the table does not show it."""
    edges = Edges(survey)
    guesses = filter(None, (rule(edges) for rule in RULES))
    guess = next(guesses, Guess(None, "neither of its edges looks more like positions than the other"))
    if guess.layout:
        return guess
    if fitting := _as_in_training(edges):
        return fitting
    if _is_series_of_spectra(edges):
        detail = "Both edges of the table could be positions. Those along the top look like an instrument's axis"
        survey.context.warn("layout_guessed", f"{detail}, so each row is a curve. If not, set `layout` to columns.")
        return Guess("rows", "its header looks like an instrument's axis")
    survey.limit_rows()
    detail = f"The file does not show which way its curves run, since {guess.evidence}."
    raise ambiguous(f"{detail} {LAYOUT_ADVICE}", "layout", ("rows", "columns"))


def _as_in_training(edges: Edges) -> Guess | None:
    survey = edges.survey
    if not (expected := survey.context.expected) or len(expected.grids) != 1:
        return None
    points = len(next(iter(expected.grids.values())))
    height = len(survey.table) - survey.first - bool(edges.across and not edges.across.stem)
    fits_rows, fits_columns = survey.table.width - points in (0, 1), height == points
    if fits_rows == fits_columns:
        return None
    return Guess("rows" if fits_rows else "columns", "that gives as many points as the model has")


def _is_series_of_spectra(edges: Edges) -> bool:
    """A calibrated axis has many points, at fractions, and does not start from 0 as a clock or a stage does."""
    across, down, table = edges.across, _credible_down(edges), edges.survey.table
    if across is None or across.stem:
        return False
    is_calibrated = len(across) >= 20 and across.positions[0] != 0 and (across.positions % 1 != 0).mean() > 0.5
    return is_calibrated and (table.width > 2 * len(table) or (down is not None and down.positions[0] == 0))


def _credible_down(edges: Edges) -> Series | None:
    """A few values may be in order by chance."""
    down = edges.down
    is_chance = down and not down.is_even and len(down) < 6 and (edges.across or len(edges.survey.numeric) > 2)
    return None if is_chance else down


def _strength(series: Series | None) -> int:
    """How much a series looks like positions, from 0 to 2."""
    if series is None or not series.is_monotonic:
        return 0
    counts_anything = series.is_counter and key(series.stem) not in POSITIONS.keys() - {"x"}
    return 1 if counts_anything or not series.is_plain else 2
