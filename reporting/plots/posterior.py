"""The posterior: coefficient functions, basis sizes and traces."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from curvewise.engine import CoefficientFunction, Model, label_key
from curvewise.reporting.plots.figure import (
    BLUE,
    GREY,
    PENS,
    Array,
    Figure,
    Plot,
    Ruler,
    class_pens,
    envelope,
    lay_out,
    model_rulers,
    outline,
    titled,
)
from curvewise.reporting.plots.svg import Axes, Pen
from curvewise.reporting.wording import class_order

MOST_SIZE_LABELS = 8
# Bands can be a hundred times as wide as the mean is tall, which would flatten it to a line.
MOST_BAND_TO_MEAN = 3


def coefficient_functions(model: Model, functions: Sequence[CoefficientFunction]) -> Figure:
    """One member's β(t). Classes share a scale within a channel."""
    reach: dict[str | None, float] = {}
    for function in functions:
        widest = float(np.abs([function.band_lower, function.band_upper]).max())
        reach[function.channel] = max(
            reach.get(function.channel, 0), min(widest, MOST_BAND_TO_MEAN * float(np.abs(function.mean).max()))
        )
    rulers = dict(zip((each.name or None for each in model.preparation.channels), model_rulers(model), strict=True))
    place = {label_key(model.classes[code]): rank for rank, code in enumerate(class_order(model))}
    pens, plots = class_pens(model), []
    for function in sorted(functions, key=lambda each: 0 if each.label is None else place[label_key(each.label)]):
        title = titled(function.channel, None if function.label is None else label_key(function.label))
        colour = BLUE if function.label is None else pens[label_key(function.label)].colour
        draw = partial(_draw_coefficients, function, reach[function.channel], colour)
        plots.append(Plot(title, draw, rulers[function.channel].with_y("β(t)")))
    return lay_out(plots)


def size_probabilities(model: Model) -> Figure:
    ruler = Ruler("Size J", "Probability")
    plots = [
        Plot(member.family, partial(_draw_sizes, {size.size: size.probability for size in member.sizes}), ruler)
        for member in model.members
        if member.sizes
    ]
    return lay_out(plots, size="third")


def traces(draws: dict[str, Array], classes: Sequence[str] | None) -> Figure:
    """A few parameters of each kind, from arrays shaped (chain, draw, ...). `classes` names a third axis of classes."""
    plots = []
    for name, array in draws.items():
        shape = array.shape[2:]
        count = int(np.prod(shape))
        # The first cut-point is fixed at 0.
        for flat in sorted({count // 2, count - 1} - ({0} if name == "cutpoints" else set())):
            index = [str(place + 1) for place in np.unravel_index(flat, shape)]
            if classes:
                index[0] = classes[int(index[0]) - 1]
            title = f"{name}[{', '.join(index)}]" if shape else name
            chains = array.reshape(*array.shape[:2], count)[..., flat]
            plots.append(Plot(title, partial(_draw_trace, chains), Ruler("Stored draw", "Value")))
    return lay_out(plots, size="half")


def _draw_coefficients(function: CoefficientFunction, reach: float, colour: str, axes: Axes) -> None:
    grid, kept = function.grid, outline(function.mean)
    axes.band(*envelope(grid, function.band_lower, function.band_upper), colour, 0.13)
    axes.band(*envelope(grid, function.lower, function.upper), colour, 0.22)
    axes.level(0, Pen(GREY))
    axes.line(grid[kept], function.mean[kept], Pen(colour))
    if reach:
        axes.y_limits = (-reach, reach)


def _draw_sizes(probabilities: dict[int, float], axes: Axes) -> None:
    sizes, places = sorted(probabilities), np.arange(float(len(probabilities)))
    step = -(-len(sizes) // MOST_SIZE_LABELS)
    axes.bars(places - 0.4, places + 0.4, [probabilities[size] for size in sizes], BLUE)
    first = sizes.index(max(sizes, key=probabilities.__getitem__)) % step
    axes.x_ticks = {place: str(sizes[place]) for place in range(first, len(sizes), step)}
    axes.x_limits, axes.y_limits = (-1, len(sizes)), (0, 1.05 * max(probabilities.values()) or 1)


def _draw_trace(chains: Array, axes: Axes) -> None:
    for chain, pen in zip(chains, PENS, strict=False):
        kept = outline(chain)
        axes.line(kept + 1, chain[kept], Pen(pen.colour), 0.8, 0.85)
