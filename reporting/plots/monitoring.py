"""A model's verdicts and errors in use, over time, beside what validation promised."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from curvewise.reporting.plots.figure import BLUE, GREY, PENS, Figure, Plot, Ruler, lay_out
from curvewise.reporting.plots.svg import Axes, Pen, round_ticks
from curvewise.reporting.scores import VerdictShares

VERDICT_PENS = {"accepted": Pen(PENS[2].colour), "uncertain": Pen(PENS[1].colour), "unknown": Pen(PENS[5].colour)}
PROMISE = Pen(GREY, (4, 3))
MOST_DATES = 3


def over_time(periods: Sequence[Any], promised: VerdictShares | None) -> tuple[Figure, Figure]:
    """The shares of the verdicts, with all versions of a period together, and the error among accepted curves."""
    promise = [("in cross-validation", PROMISE)] if promised else []
    shares = Plot("Verdicts", partial(_draw_shares, periods, promised), Ruler("Start of period", "Share of curves"))
    errors = Plot(
        "Accepted curves that were wrong", partial(_draw_errors, periods, promised), Ruler("Start of period", "Error")
    )
    return (
        lay_out([shares], [*VERDICT_PENS.items(), *promise], "half"),
        lay_out([errors], [("against references", Pen(BLUE)), *promise], "half"),
    )


def _draw_shares(periods: Sequence[Any], promised: VerdictShares | None, axes: Axes) -> None:
    by_day = defaultdict(list)
    for period in periods:
        by_day[period.start.toordinal()].append(period)
    for verdict, pen in VERDICT_PENS.items():
        shares = [
            np.average([getattr(each, verdict) for each in own], weights=[each.n_curves for each in own])
            for own in by_day.values()
        ]
        axes.line(list(by_day), shares, pen)
        axes.dots(list(by_day), shares, pen.colour, 6)
        if promised:
            axes.level(getattr(promised, verdict), Pen(pen.colour, PROMISE.dashes))
    _label(axes, periods, 1)


def _draw_errors(periods: Sequence[Any], promised: VerdictShares | None, axes: Axes) -> None:
    checked = [period for period in periods if period.accepted_error is not None]
    for period in checked:
        day = period.start.toordinal()
        axes.line([day, day], period.accepted_error_interval, Pen(BLUE), 1.4, 0.6)
        axes.dots(day, period.accepted_error, BLUE, 6)
    if promised and promised.accepted_error is not None:
        axes.level(promised.accepted_error, PROMISE)
    _label(axes, periods, max([0.1, *(period.accepted_error_interval[1] for period in checked)]))


def _label(axes: Axes, periods: Sequence[Any], top: float) -> None:
    days = sorted({period.start.toordinal() for period in periods})
    margin = max((days[-1] - days[0]) / 8, 1)
    # Only at starts of periods, and evenly in time, so that the dates never collide.
    marks = np.linspace(days[0], days[-1], MOST_DATES)
    ticks = [day for mark in marks if abs((day := min(days, key=lambda day: abs(day - mark))) - mark) <= margin]
    axes.x_ticks = {day: date.fromordinal(day).isoformat() for day in ticks}
    axes.y_ticks = {share: f"{share:.0%}" for share in round_ticks((0, top), 5)}
    axes.x_limits, axes.y_limits = (days[0] - margin, days[-1] + margin), (-0.03 * top, 1.02 * top)
