"""Uploaded curves, by class."""

from functools import partial

import numpy as np

from curvewise.engine import Curves, CurveSet, GridCurves, label_key, natural_key
from curvewise.reporting.plots.figure import (
    MOST_PANELS,
    PENS,
    Array,
    Figure,
    Plot,
    lay_out,
    outline,
    ruler_of,
    titled,
)
from curvewise.reporting.plots.svg import X_MARGIN, Y_MARGIN, Axes, Limits, Pen, extent

CURVES_PER_CLASS = 40
CURVES_IN_ALL = 500
MOST_POINTS_WITH_DOTS = 20
# Dashes are lost in a bundle of curves, and make a lone faulty one hard to see.
SOLID = [Pen(pen.colour) for pen in PENS]

Trace = tuple[Array, Array]


def curves_by_class(curves: CurveSet) -> Figure:
    """A sample of each class: together while colours suffice, else each in its own panel."""
    rows: dict[str, list[int]] = {}
    for row, label in enumerate(curves.labels or [""] * len(curves)):
        rows.setdefault(label_key(label).strip(), []).append(row)
    names = sorted(rows, key=natural_key)
    together = len(names) <= len(PENS)
    shown_classes = min(len(names) * min(len(curves.channels), MOST_PANELS), CURVES_IN_ALL if together else MOST_PANELS)
    each = int(np.clip(CURVES_IN_ALL // shown_classes, 2, CURVES_PER_CLASS))
    samples = {name: _sample(curves, rows[name], each) for name in names}

    plots = []
    for channel, measured in curves.channels.items():
        ruler = ruler_of(curves.quantities.get(channel), measured.grid if isinstance(measured, GridCurves) else None)
        if together:
            pens = list(zip(samples.values(), SOLID, strict=False))
            plots.append(Plot(channel, partial(_draw, measured, pens, []), ruler))
        else:
            everyone = [row for sample in samples.values() for row in sample]
            limits = _limits(measured, everyone)
            plots += [
                Plot(titled(channel, name), partial(_draw, measured, [(samples[name], PENS[0])], limits), ruler)
                for name in names
            ]
    return lay_out(plots, list(zip(names, SOLID, strict=False)) if together and curves.labels else ())


def _sample(curves: CurveSet, rows: list[int], size: int) -> list[int]:
    """Evenly spread, with the curves that reach highest and lowest, since a faulty one is likely to be among those."""
    kept = rows[:: -(-len(rows) // size)]
    first = next(iter(curves.channels.values()))
    if len(kept) < len(rows) and isinstance(first, GridCurves):
        values = first.values[rows]
        lowest, highest = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
        kept += [rows[lowest.argmin()], rows[highest.argmax()]]
    return sorted(set(kept))


def _draw(curves: Curves, samples: list[tuple[list[int], Pen]], limits: list[Limits], axes: Axes) -> None:
    turns = [(order / len(rows), row, pen) for rows, pen in samples for order, row in enumerate(rows)]
    # Classes take turns, so that none is buried under the others.
    for _, row, pen in sorted(turns):
        positions, values = measured_points(curves, row)
        kept = outline(values)
        axes.line(positions[kept], values[kept], pen, 1.3, 0.9)
        if len(values) <= MOST_POINTS_WITH_DOTS:
            axes.dots(positions, values, pen.colour, 3.5)
    axes.x_limits, axes.y_limits = limits or (None, None)


def _limits(curves: Curves, rows: list[int]) -> list[Limits]:
    """Of the positions and of the values, so that all panels of a channel share their scales."""
    positions, values = zip(*(measured_points(curves, row) for row in rows), strict=True)
    return [extent(positions, X_MARGIN), extent(values, Y_MARGIN)]


def measured_points(curves: Curves, row: int) -> Trace:
    """One curve's measured points in order. With no positions given, they are numbered from 1."""
    if isinstance(curves, GridCurves):
        positions, values = curves.grid, curves.values[row]
    else:
        own = slice(*curves.offsets[row : row + 2])
        positions, values = None if curves.positions is None else curves.positions[own], curves.values[own]
    if positions is None:
        positions = np.arange(1.0, len(values) + 1)
    order = np.argsort(positions)
    order = order[np.isfinite(values[order])]
    return positions[order], values[order]
