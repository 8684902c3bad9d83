"""The posterior: coefficient functions, basis sizes and traces."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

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

MOST_SIZE_LABELS = 8
# Bands can be a hundred times as wide as the mean is tall, which would flatten it to a line.
MOST_BAND_TO_MEAN = 3
LEGIBLE_HEIGHT = 1 / 3
"""If the typical mean would span less of its plot than this, the means are also drawn without their bands."""


def coefficient_functions(model: Model, functions: Sequence[CoefficientFunction]) -> Figure:
    """One member's β(t), with its bands. Classes share a scale within a channel."""
    plots = []
    for channel, ruler, own in _by_channel(model, functions):
        reach = _reach(own)
        for name, function, pen in own:
            draw = partial(_draw_coefficients, function, reach, pen.colour)
            plots.append(Plot(titled(channel, name), draw, ruler))
    return lay_out(plots)


def coefficient_means(model: Model, functions: Sequence[CoefficientFunction]) -> Figure | None:
    """The same without the bands, and so on the means' own scale. None if the bands leave the means legible."""
    channels = _by_channel(model, functions)
    heights = (np.median([np.ptp(line.function.mean) for line in own]) / (2 * _reach(own) or 1) for *_, own in channels)
    if min(heights) >= LEGIBLE_HEIGHT:
        return None
    lines = channels[0][2]
    if len(lines) <= len(PENS):
        plots = [Plot(titled(channel), partial(_draw_means, own), ruler) for channel, ruler, own in channels]
        return lay_out(plots, [(name, pen) for name, _, pen in lines if name])
    return lay_out(
        [
            Plot(titled(channel, line.name), partial(_draw_means, [line._replace(pen=Pen(line.pen.colour))]), ruler)
            for channel, ruler, own in channels
            for line in own
        ]
    )


class _Line(NamedTuple):
    name: str
    function: CoefficientFunction
    pen: Pen


def _by_channel(model: Model, functions: Sequence[CoefficientFunction]) -> list[tuple[str, Ruler, list[_Line]]]:
    """The classes come in the order in which they are shown."""
    pens, channels = class_pens(model), []
    for channel, ruler in zip(model.preparation.channels, model_rulers(model), strict=True):
        own = [each for each in functions if (each.channel or "") == channel.name]
        by_class = {label_key(each.label): each for each in own if each.label is not None}
        lines = [_Line(name, by_class[name], pen) for name, pen in pens.items() if name in by_class]
        channels.append((channel.name, ruler.with_y("β(t)"), lines or [_Line("", own[0], Pen(BLUE))]))
    return channels


def _reach(lines: list[_Line]) -> float:
    """How far from zero the plots with bands go."""
    widest = np.abs([(line.function.band_lower, line.function.band_upper) for line in lines]).max()
    return float(min(widest, MOST_BAND_TO_MEAN * np.abs([line.function.mean for line in lines]).max()))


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


def _draw_means(lines: list[_Line], axes: Axes) -> None:
    """Dots mark where the sign is settled: the interval at that position does not hold zero."""
    axes.level(0, Pen(GREY))
    for _, function, pen in lines:
        kept = outline(function.mean)
        axes.line(function.grid[kept], function.mean[kept], pen)
        settled = kept[(function.lower[kept] > 0) | (function.upper[kept] < 0)]
        axes.dots(function.grid[settled], function.mean[settled], pen.colour, 6)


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
