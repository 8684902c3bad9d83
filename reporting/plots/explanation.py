"""One curve against its class, with the stretches that decided."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from curvewise.engine import SOLE_CHANNEL, CurveSet, Model, predict
from curvewise.reporting.options import PredictionOptions
from curvewise.reporting.plots.figure import (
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
from curvewise.reporting.plots.svg import Axes, Pen, Size
from curvewise.reporting.wording import is_one_class, position

BAND_SDS = 2
MOST_CHANNELS = 4
CURVE = Pen("#1c2630")
RIVAL_DASHES = (7, 2)
SHADE = "#f0e442"

Span = tuple[str, float, float]
"""A channel's name, and where a stretch of it starts and stops."""
MOST_STRETCHES = 3
LEAST_SHARE_OF_HEAVIEST = 0.25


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
    for span in spans:
        axes.band(span, -math.inf, math.inf, SHADE, 0.35)
    mean, own = lines[0]
    axes.band(*envelope(grid, mean - reach, mean + reach), own.colour, 0.15)
    for values, pen in lines:
        kept = outline(values)
        axes.line(grid[kept], values[kept], pen, 1.3)


@dataclass(frozen=True)
class Drawing:
    """`nearest` has the names and labels of the most similar training curves."""

    figure: Figure
    unknown: bool
    one_class: bool
    label: str
    against: str | None
    stretches: list[str]
    nearest: list[tuple[str | int, str]]


def draw_curve(model: Model, curves: CurveSet, row: int, options: PredictionOptions) -> Drawing:
    """A curve's answer is the same in any batch, so it is explained alone, and only when it is looked at."""
    curve, keys = curves.select([row]), model.class_keys
    arguments: dict[str, Any] = options.arguments | {"explain": True, "intervals": False}
    prediction = predict(model, curve, **arguments)
    assert prediction.explanations is not None
    explanation, unknown = prediction.explanations[0], prediction.verdicts[0] == "unknown"
    own, rival = int(prediction.labels[0]), None if unknown else explanation.against
    if unknown and explanation.nearest:
        own = explanation.nearest[0].label
    heaviest = explanation.stretches[:MOST_STRETCHES]
    shown = [each for each in heaviest if each.weight >= LEAST_SHARE_OF_HEAVIEST * heaviest[0].weight]
    spans = [(each.channel or SOLE_CHANNEL, each.start, each.stop) for each in shown]
    references = Reference.of(model, own), None if rival is None else Reference.of(model, rival)
    return Drawing(
        figure=against_class(model, model.preparation.apply(curve).values[0], *references, spans),
        unknown=unknown,
        one_class=is_one_class(model),
        label=keys[own],
        against=None if rival is None else keys[rival],
        stretches=[_where(model, *span) for span in spans],
        nearest=[(each.id, keys[each.label]) for each in explanation.nearest or ()],
    )


def _where(model: Model, channel: str, start: float, stop: float) -> str:
    names = [channel.name for channel in model.preparation.channels]
    unit = model_rulers(model)[names.index(channel)].unit
    ends = " to ".join(position(end, stop - start) for end in (start, stop))
    return f"{ends} {unit}".strip() + (f" in {channel}" if channel else "")
