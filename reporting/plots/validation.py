"""Whether a model is right as often as it claims."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from curvewise.reporting.performance import ConfidenceBin
from curvewise.reporting.plots.figure import BLUE, GREY, Figure, Plot, Ruler, lay_out

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def reliability(bins: Sequence[ConfidenceBin]) -> Figure:
    return lay_out([Plot("", partial(_draw, bins), Ruler("How sure it was", "How often it was right"))], size="half")


def _draw(bins: Sequence[ConfidenceBin], axes: Axes) -> None:
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=1, linestyle=(0, (4, 3)))
    for claimed, right in bins:
        axes.plot([claimed, claimed], right.interval, color=BLUE, linewidth=1.4, alpha=0.6)
        axes.plot(claimed, right.share, "o", color=BLUE, clip_on=False)
    ticks = [0, 0.25, 0.5, 0.75, 1]
    axes.set_xticks(ticks, [f"{tick:.0%}" for tick in ticks])
    axes.set_yticks(ticks, [f"{tick:.0%}" for tick in ticks])
    axes.set(xlim=(0, 1.02), ylim=(0, 1.02))
