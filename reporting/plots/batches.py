"""How batches differ: the mean curve of each, and its difference from the first."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from curvewise.engine import Curves, CurveSet, GridCurves, Label, label_key
from curvewise.reporting.plots.curves import Trace, measured_points
from curvewise.reporting.plots.figure import GREY, PENS, Array, Figure, Plot, lay_out, outline, ruler_of, titled
from curvewise.reporting.plots.svg import Axes, Pen

MOST_AVERAGED = 100
"""Curves of one batch or class. More would not change the picture."""
MOST_CHANNELS = 4


def batch_differences(curves: CurveSet) -> Figure:
    """Of the first batch and the latest ones. `curves` must have two batches or more."""
    batches = list(_rows_by(curves.batches, range(len(curves))).items())
    batches = [batches[0], *batches[1:][1 - len(PENS) :]]
    (first, reference), *others = batches
    comparisons = [_counterparts(curves, reference, rows) for _, rows in others]
    plots = []
    for name, channel in list(curves.channels.items())[:MOST_CHANNELS]:
        grids = [_positions(channel, _spread(rows)) for _, rows in batches]
        means = [(grid, _mean(channel, rows, grid)) for grid, (_, rows) in zip(grids, batches, strict=True)]
        differences = [
            (grid, _difference(channel, each, grid)) for grid, each in zip(grids[1:], comparisons, strict=True)
        ]
        ruler = ruler_of(curves.quantities.get(name), channel.grid if isinstance(channel, GridCurves) else None)
        plots += [
            Plot(titled(name, "Mean curves"), partial(_draw, means, PENS, False), ruler),
            Plot(titled(name, f"Difference from {first}"), partial(_draw, differences, PENS[1:], True), ruler),
        ]
    return lay_out(plots, [(name, pen) for (name, _), pen in zip(batches, PENS, strict=False)], "half")


def _rows_by(names: Sequence[Label] | None, rows: Sequence[int]) -> dict[str, list[int]]:
    found = defaultdict(list)
    for row in rows:
        found[label_key(names[row]) if names else ""].append(row)
    return dict(found)


def _counterparts(curves: CurveSet, reference: list[int], rows: list[int]) -> list[tuple[list[int], list[int]]]:
    """Rows of a batch, beside the rows of `reference` that are the same samples. With no pairs, the same classes."""
    for names in (*filter(None, (curves.groups, curves.labels)), None):
        theirs = _rows_by(names, reference)
        if found := [(own, theirs[name]) for name, own in _rows_by(names, rows).items() if name in theirs]:
            break
    return found[:MOST_AVERAGED]


def _difference(channel: Curves, comparisons: list[tuple[list[int], list[int]]], grid: Array) -> Array:
    return _average([_mean(channel, own, grid) - _mean(channel, theirs, grid) for own, theirs in comparisons])


def _spread(rows: list[int]) -> list[int]:
    return rows[:: -(-len(rows) // MOST_AVERAGED)]


def _positions(channel: Curves, rows: list[int]) -> Array:
    return max((measured_points(channel, row)[0] for row in rows), key=len)


def _mean(channel: Curves, rows: list[int], grid: Array) -> Array:
    return _average([np.interp(grid, *measured_points(channel, row), np.nan, np.nan) for row in _spread(rows)])


def _average(values: list[Array]) -> Array:
    """NaN where none of them was measured."""
    counts = np.isfinite(values).sum(axis=0)
    return np.where(counts > 0, np.nansum(values, axis=0) / np.maximum(counts, 1), np.nan)


def _draw(traces: list[Trace], pens: Sequence[Pen], with_zero: bool, axes: Axes) -> None:
    if with_zero:
        axes.level(0, Pen(GREY))
    for (positions, values), pen in zip(traces, pens, strict=False):
        known = np.flatnonzero(np.isfinite(values))
        kept = known[outline(values[known])]
        axes.line(positions[kept], values[kept], pen)
