"""What sets the classes apart: their mean curves, and the stretches that a model relies on."""

from functools import partial

import numpy as np

from curvewise.engine import Explanation, Model, label_key
from curvewise.reporting.plots.figure import (
    BLUE,
    GREY,
    Array,
    Figure,
    Plot,
    class_pens,
    envelope,
    lay_out,
    model_rulers,
    outline,
    titled,
)
from curvewise.reporting.plots.svg import Axes, Pen
from curvewise.reporting.wording import class_order

Band = tuple[Array, Array, Pen]
"""A mean, its standard deviation, and how to draw them."""
BLACK = Pen("#222222")
ROOM_FOR_BANDS = 1.15
"""The panels' shared scale follows the means, since one class that varies widely would flatten all the others."""


def class_means(model: Model) -> list[Figure]:
    """The means as they are, then less the overall mean, since spectra of different classes often look alike.

    With more classes than colours, each difference has a panel of its own.
    """
    present = [index for index in class_order(model) if model.class_counts[index]]
    names = [label_key(model.classes[index]) for index in present]
    by_name = class_pens(model)
    pens = [by_name[name] for name in names]
    together = len(set(pens)) == len(pens)
    overall = _overall_mean(model)
    layout = model.preparation.layout

    plain: list[Plot] = []
    departures: list[Plot] = []
    for channel, columns, ruler in zip(layout.channels, layout.channel_columns, model_rulers(model), strict=True):
        apart = ruler.with_y("Difference")
        means, sds = model.class_means[present, columns], model.class_sds[present, columns]
        gaps = means - overall[columns]
        draw = partial(_draw_bands, channel.grid)
        if together:
            views = (plain, "Class means", means, ruler), (departures, "Difference from the overall mean", gaps, apart)
            for plots, title, lines, own in views:
                bands: list[Band] = list(zip(lines, sds, pens, strict=True))
                plots.append(Plot(titled(channel.name, title), partial(draw, bands, None), own))
        else:
            title = titled(channel.name, f"The overall mean, and the range of the {len(names)} class means")
            plain.append(Plot(title, partial(_draw_range, channel.grid, overall[columns], means), ruler))
            reach = ROOM_FOR_BANDS * float(np.abs(gaps).max())
            for name, gap, sd, pen in zip(names, gaps, sds, pens, strict=True):
                alone = partial(draw, [(gap, sd, Pen(pen.colour))], reach)
                departures.append(Plot(titled(channel.name, name), alone, apart))
    if not together:
        return [lay_out(plain), lay_out(departures)]
    if len(present) == 1:
        return [lay_out(plain)]
    pairs = [plot for pair in zip(plain, departures, strict=True) for plot in pair]
    return [lay_out(pairs, list(zip(names, pens, strict=True)), "half")]


def stretches(model: Model, explanation: Explanation) -> Figure:
    overall, layout = _overall_mean(model), model.preparation.layout
    plots = []
    channels = zip(layout.channels, layout.channel_columns, explanation.channels, model_rulers(model), strict=True)
    for channel, columns, found, ruler in channels:
        draw = partial(_draw_stretches, channel.grid, overall[columns], found.edges, found.stretches)
        plots.append(Plot(channel.name, draw, ruler.with_y("Reliance")))
    return lay_out(plots)


def _overall_mean(model: Model) -> Array:
    counts = np.asarray(model.class_counts)
    return np.average(model.class_means[counts > 0], axis=0, weights=counts[counts > 0])


def _draw_bands(grid: Array, bands: list[Band], reach: float | None, axes: Axes) -> None:
    for mean, sd, pen in bands:
        axes.band(*envelope(grid, mean - sd, mean + sd), pen.colour, 0.15)
    for mean, _, pen in bands:
        kept = outline(mean)
        axes.line(grid[kept], mean[kept], pen)
    if reach:
        axes.level(0, Pen(GREY))
        axes.y_limits = (-reach, reach)


def _draw_range(grid: Array, overall: Array, means: Array, axes: Axes) -> None:
    axes.band(*envelope(grid, means.min(axis=0), means.max(axis=0)), GREY, 0.3)
    kept = outline(overall)
    axes.line(grid[kept], overall[kept], BLACK)


def _draw_stretches(grid: Array, mean: Array, edges: Array, reliance: Array, axes: Axes) -> None:
    axes.bars(edges[:-1], edges[1:], reliance, BLUE)
    kept = outline(mean)
    height = (mean[kept] - mean.min()) / (np.ptp(mean) or 1)
    axes.line(grid[kept], 0.05 + 0.9 * height, BLACK, 1.2)
    axes.y_limits, axes.y_ticks = (0, 1.03), {0: "0", 0.5: "half", 1: "most"}
