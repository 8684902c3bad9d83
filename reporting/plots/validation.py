"""Plots of the held-out probabilities: the reliability diagram, and ROC curves."""

from collections.abc import Sequence
from functools import partial

from curvewise.engine import roc_curve
from curvewise.reporting.performance import ConfidenceBin, Performance
from curvewise.reporting.plots.figure import (
    BLUE,
    GREY,
    PENS,
    Array,
    Figure,
    Plot,
    Ruler,
    class_pens,
    lay_out,
    outline,
)
from curvewise.reporting.plots.svg import Axes, Pen
from curvewise.reporting.wording import class_order


def reliability(bins: Sequence[ConfidenceBin]) -> Figure:
    return lay_out(
        [Plot("", partial(_draw_reliability, bins), Ruler("How sure it was", "How often it was right"))], size="half"
    )


def roc_curves(performance: Performance) -> Figure:
    """Each class against the rest: together while colours suffice, else each in its own panel."""
    model, pens, lines = performance.model, class_pens(performance.model), {}
    for code in class_order(model):
        if (area := performance.scores.per_class[code].auc) is not None:
            key, rates = model.class_keys[code], roc_curve(model.held_out[:, code], model.labels == code)
            lines[f"{key} (area {area:.2f})"] = (*rates, pens[key])
    ruler = Ruler("1 − specificity", "Sensitivity")
    if len(model.classes) > len(PENS):
        return lay_out([Plot(title, partial(_draw_roc, [line]), ruler) for title, line in lines.items()])
    legend = [(title, pen) for title, (_, _, pen) in lines.items()]
    return lay_out([Plot("", partial(_draw_roc, list(lines.values())), ruler)], legend, "half")


def _draw_reliability(bins: Sequence[ConfidenceBin], axes: Axes) -> None:
    _unit_square(axes)
    for claimed, right in bins:
        axes.line([claimed, claimed], right.interval, Pen(BLUE), 1.4, 0.6)
        axes.dots(claimed, right.share, BLUE, 7)


def _draw_roc(lines: list[tuple[Array, Array, Pen]], axes: Axes) -> None:
    _unit_square(axes)
    for false, true, pen in lines:
        kept = outline(true - false)
        axes.line(false[kept], true[kept], pen)


def _unit_square(axes: Axes) -> None:
    axes.line([0, 1], [0, 1], Pen(GREY, (4, 3)), 1)
    axes.x_ticks = axes.y_ticks = {tick: f"{tick:.0%}" for tick in (0, 0.5, 1)}
    axes.x_limits = axes.y_limits = (-0.02, 1.02)
