"""One curve against a class, with the stretches that decided."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from curvewise.app.pages.plots.figure import Array, Figure, Pen, Plot, class_pens, envelope, lay_out, outline, titled
from curvewise.app.pages.plots.rulers import model_rulers
from curvewise.app.pages.plots.svg import Size
from curvewise.engine import Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BAND_SDS = 2
MOST_CHANNELS = 4
CURVE = Pen("#1c2630")
RIVAL_DASHES = (7, 2)
SHADE = "#f0e442"

Span = tuple[str, float, float]
"""A channel's name, and where a stretch of it starts and stops."""


class Reference(NamedTuple):
    """A class's name, and its mean and standard deviation as prepared rows."""

    label: str
    mean: Array
    sd: Array

    @classmethod
    def of(cls, model: Model, code: int) -> Reference:
        return cls(model.class_keys[code], model.class_means[code], model.class_sds[code])


def against_class(
    model: Model, row: Array, own: Reference, rival: Reference | None, spans: Sequence[Span] = (), size: Size = "half"
) -> Figure:
    """A prepared `row` over the class `own`: as it is, and less that class's mean, where small departures show."""
    layout, shaded = model.preparation.layout, {name for name, _, _ in spans}
    channels = list(zip(layout.channels, layout.channel_columns, model_rulers(model), strict=True))
    channels.sort(key=lambda each: each[0].name not in shaded)
    pens = class_pens(model)
    # Among many classes two may share a colour, so the dashes go by their part in this plot.
    classes = [
        (each, Pen(pens[each.label].colour, dashes)) for each, dashes in ((own, ()), (rival, RIVAL_DASHES)) if each
    ]
    plots = []
    for channel, columns, ruler in channels[:MOST_CHANNELS]:
        stretches = [(start, stop) for name, start, stop in spans if name == channel.name]
        draw = partial(_draw, channel.grid, BAND_SDS * own.sd[columns], stretches)
        lines = [*((each.mean[columns], pen) for each, pen in classes), (row[columns], CURVE)]
        departures = [(values - own.mean[columns], pen) for values, pen in lines]
        plots += [
            Plot(titled(channel.name, "The curve"), partial(draw, lines), ruler),
            Plot(
                titled(channel.name, "Difference from the class mean"),
                partial(draw, departures),
                ruler.with_y("Difference"),
            ),
        ]
    return lay_out(plots, [("this curve", CURVE), *((each.label, pen) for each, pen in classes)], size)


def _draw(
    grid: Array, reach: Array, spans: list[tuple[float, float]], lines: list[tuple[Array, Pen]], axes: Axes
) -> None:
    """The band lies around the first of `lines`."""
    for start, stop in spans:
        axes.axvspan(start, stop, color=SHADE, alpha=0.35, linewidth=0)
    mean, own = lines[0]
    axes.fill_between(*envelope(grid, mean - reach, mean + reach), color=own.colour, alpha=0.15, linewidth=0)
    for values, pen in lines:
        kept = outline(values)
        axes.plot(grid[kept], values[kept], linewidth=1.3, **pen.line)
