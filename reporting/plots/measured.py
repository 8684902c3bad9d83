"""Plots of a measured value: its histogram, and held-out estimates against it."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from curvewise.engine import Model
from curvewise.reporting.plots.figure import BLUE, GREY, ORANGE, Array, Figure, Plot, Ruler, lay_out
from curvewise.reporting.plots.svg import Axes, Pen, extent

MOST_BINS, MOST_DOTS = 30, 2000
LIMIT = Pen(ORANGE, (4, 3))


def value_name(model: Model) -> str:
    """As the training file's column was named, unless that went by its number."""
    name = model.provenance.reading.get("measured", "")
    return name if name and not name.isdecimal() else "value"


def histograms(columns: Mapping[str, Sequence[float]]) -> Figure:
    """Each with its thirds, which are the limits unless others are given."""
    plots = [Plot("", partial(_draw_histogram, np.array(own)), Ruler(name, "Curves")) for name, own in columns.items()]
    return lay_out(plots, [("Thirds", LIMIT)], "half")


def estimates_against_values(model: Model) -> Figure | None:
    if model.estimates is None or model.measured is None:
        return None
    shown, name = slice(None, None, -(-model.n_curves // MOST_DOTS)), value_name(model)
    draw = partial(_draw_estimates, model.measured[shown], model.estimates[shown, 0], model.cuts)
    legend = [("Estimate equals measurement", Pen(GREY)), ("Limits between the classes", LIMIT)]
    return lay_out([Plot("", draw, Ruler(f"Measured {name}", f"Estimated {name}"))], legend, "half")


def _draw_histogram(values: Array, axes: Axes) -> None:
    values = values[np.isfinite(values)]
    edges = np.linspace(*extent([values], 0), min(MOST_BINS, int(np.sqrt(len(values))) + 4) + 1)
    counts = np.histogram(values, edges)[0]
    axes.bars(edges[:-1], edges[1:], counts, BLUE)
    for third in np.quantile(values, [1 / 3, 2 / 3]):
        axes.line([third, third], [-np.inf, np.inf], LIMIT, 1.4)
    axes.y_limits = (0, 1.05 * counts.max())


def _draw_estimates(measured: Array, estimated: Array, cuts: Sequence[float], axes: Axes) -> None:
    axes.x_limits = axes.y_limits = limits = extent([measured, estimated], 0.04)
    axes.line(limits, limits, Pen(GREY), 1)
    for cut in cuts:
        axes.line([cut, cut], limits, LIMIT, 1)
        axes.line(limits, [cut, cut], LIMIT, 1)
    axes.dots(measured, estimated, BLUE, 4)
