"""A figure is a grid of panels that reflows to the screen's width, with named axes and a legend."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from curvewise.engine import Model, Quantities, Vector
from curvewise.reporting.plots.svg import Draw, Pen, Size, render
from curvewise.reporting.wording import class_order

Array = NDArray[Any]

MOST_PANELS = 48
SIZE_BY_COUNT: dict[int, Size] = {1: "wide", 2: "half", 3: "third", 4: "half", 5: "third", 6: "third"}
MOST_POINTS = 400


class Ruler(NamedTuple):
    """A file that lists its positions from high to low, as infrared spectra do, is drawn that way."""

    x: str
    y: str
    unit: str = ""
    descending: bool = False

    def with_y(self, title: str) -> "Ruler":
        return self._replace(y=title)


def ruler_of(quantities: Quantities | None, grid: Vector | None) -> Ruler:
    known = quantities or Quantities()
    axis, unit, value = known.axis or "Position", known.unit or "", known.value or "Value"
    descending = grid is not None and bool(grid[0] > grid[-1])
    return Ruler(_capital(axis) + (f" ({unit})" if unit else ""), _capital(value), unit, descending)


def model_rulers(model: Model) -> list[Ruler]:
    """One for each channel, as the model sees it."""
    rulers = [ruler_of(model.quantities.get(each.name), each.sent_grid) for each in model.preparation.channels]
    if model.settings.preprocess:
        rulers = [ruler.with_y(f"{ruler.y}, preprocessed") for ruler in rulers]
    return [Ruler("Position, stretched", ruler.y) for ruler in rulers] if model.settings.align else rulers


def _capital(name: str) -> str:
    """Symbols such as m/z and pH keep their case."""
    first = name.split()[0] if name.strip() else ""
    return name[0].upper() + name[1:] if len(first) > 3 and first.isalpha() and first.islower() else name


# Okabe and Ito's colours, which colour-blind readers can tell apart, with dashes for a grey printer.
PENS = (
    Pen("#0072b2"),
    Pen("#e69f00", (7, 2)),
    Pen("#009e73", (2, 2)),
    Pen("#cc79a7", (7, 2, 2, 2)),
    Pen("#808080", (4, 4)),
    Pen("#d55e00", (12, 3)),
    Pen("#56b4e9", (12, 2, 2, 2, 2, 2)),
    Pen("#7a5c00", (1, 4)),
)
BLUE, ORANGE, GREY = PENS[0].colour, PENS[1].colour, "#8793a0"


def class_pens(model: Model) -> dict[str, Pen]:
    """By name, the pen that a class has in every plot of the model."""
    return {model.class_keys[code]: pen for code, pen in zip(class_order(model), cycle(PENS))}


class Plot(NamedTuple):
    title: str
    draw: Draw
    ruler: Ruler


@dataclass(frozen=True)
class Panel:
    """`narrow` replaces `svg` on a phone, where a wide plot's text would be too small to read."""

    title: str
    ruler: Ruler
    svg: Markup
    narrow: Markup | None = None


@dataclass(frozen=True)
class Figure:
    size: Size
    panels: list[Panel]
    legend: Sequence[tuple[str, Pen]] = ()
    left_out: int = 0


def lay_out(plots: Sequence[Plot], legend: Sequence[tuple[str, Pen]] = (), size: Size | None = None) -> Figure:
    """Draw the plots, the smaller the more there are."""
    size = size or SIZE_BY_COUNT.get(len(plots), "small")
    shown = plots[:MOST_PANELS]
    panels = [
        Panel(
            title,
            ruler,
            render(draw, size, ruler.descending),
            render(draw, "half", ruler.descending) if size == "wide" else None,
        )
        for title, draw, ruler in shown
    ]
    return Figure(size, panels, legend, len(plots) - len(shown))


def titled(*parts: str | None) -> str:
    return " · ".join(part for part in parts if part)


def outline(values: Array) -> Array:
    """Indices of at most about `MOST_POINTS` values that keep every peak and trough that a plot could show."""
    if len(values) <= MOST_POINTS:
        return np.arange(len(values))
    edges = np.linspace(0, len(values), MOST_POINTS // 2 + 1).astype(int)
    # A row for each piece of the curve. The shorter pieces repeat their last point.
    pieces = np.minimum(edges[:-1, None] + np.arange(np.diff(edges).max()), edges[1:, None] - 1)
    extremes = [edges[:-1] + pick(values[pieces], axis=1) for pick in (np.argmin, np.argmax)]
    return np.unique(np.concatenate([[0, len(values) - 1], *extremes]))


def envelope(grid: Array, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
    """A band on few enough points to draw."""
    kept = np.union1d(outline(lower), outline(upper))
    return grid[kept], lower[kept], upper[kept]
