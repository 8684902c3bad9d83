"""The scores plot. Its template draws it, not matplotlib, because each point is a link with a name."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from curvewise.engine import Model, label_key
from curvewise.reporting.plots.figure import Array, class_pens
from curvewise.reporting.wording import class_order

SIDE, MARGIN = 400, 16
MOST_POINTS = 2000
FENCE = 3
# Five shapes by eight colours: forty classes before a mark repeats. Each is an SVG path around its centre.
SHAPES = (
    "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0z",
    "m-3.6-3.6h7.2v7.2h-7.2z",
    "m0-5 4.8 8.4h-9.6z",
    "m0-5 5 5-5 5-5-5z",
    "m0 5 4.8-8.4h-9.6z",
)


class Mark(NamedTuple):
    label: str
    colour: str
    shape: str


class Point(NamedTuple):
    row: int
    name: str | int
    mark: Mark
    x: float
    y: float
    flagged: bool


@dataclass(frozen=True)
class ScoresPlot:
    """`clipped` counts the points that lie beyond the frame, and are drawn on it."""

    side: int
    points: list[Point]
    legend: list[Mark]
    clipped: int


def scores_plot(model: Model, scores: Array, flagged: Collection[int]) -> ScoresPlot:
    """Of very many curves an even sample is drawn, with the flagged ones on top."""
    styles = zip(class_order(model), class_pens(model).values(), cycle(SHAPES))
    marks = {code: Mark(label_key(model.classes[code]), pen.colour, shape) for code, pen, shape in styles}
    low, high = _frame(scores)
    places = (np.clip(scores, low, high) - low) / np.where(high > low, high - low, 1)
    pixels = (MARGIN + (SIDE - 2 * MARGIN) * places).round(1).tolist()
    ordinary = [row for row in range(0, len(scores), -(-len(scores) // MOST_POINTS)) if row not in flagged]
    points = [
        Point(
            row,
            model.id_of(row),
            marks[model.labels[row]],
            pixels[row][0],
            round(SIDE - pixels[row][1], 1),
            row in flagged,
        )
        for row in (*ordinary, *islice(flagged, MOST_POINTS))
    ]
    legend = [mark for code, mark in marks.items() if model.class_counts[code]]
    return ScoresPlot(SIDE, points, legend, int(((scores < low) | (scores > high)).any(axis=1).sum()))


def _frame(scores: Array) -> tuple[Array, Array]:
    """The scores' range, short of any so far out that they would squeeze the rest into a dot."""
    low, high = np.quantile(scores, [0.1, 0.9], axis=0)
    reach = np.where(high > low, FENCE * (high - low) / 2, np.inf)
    return np.maximum(scores.min(axis=0), low - reach), np.minimum(scores.max(axis=0), high + reach)
