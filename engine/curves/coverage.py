"""How curves lie against the span of the training curves: far off, beyond it, or covering only a part."""

import numpy as np

from curvewise.engine.arrays import Vector
from curvewise.engine.curves.curve_set import CurveSet, in_channel
from curvewise.engine.curves.grids import DENSE_POINTS
from curvewise.engine.curves.observations import Observations
from curvewise.engine.notices import InputError, Notice

MARGIN = 0.1
"""The share of the span by which a curve may fall short or run over without remark."""


def check_coverage(
    curves: CurveSet, name: str, points: Observations, sent_grid: Vector, grid: Vector, training: bool
) -> list[Notice]:
    """Refuse positions that seem to be in other units. `grid` is the part of `sent_grid` that the model uses."""
    start, stop = sent_grid.min(), sent_grid.max()
    span, first, last, counts = stop - start, points.first, points.last, points.counts
    near = points.between(start - MARGIN * span, stop + MARGIN * span).counts
    elsewhere = (near < counts / 5) & (near < len(sent_grid) / 2)
    huddled = (counts >= 3) & (last - first < span * np.minimum(0.05, 0.1 * counts / len(sent_grid)))

    def describe(index: int) -> str:
        return f"{curves.name_of(index)}{in_channel(name)} spans {show_span(first[index], last[index])}"

    # Wavelengths for wavenumbers, say: the spans overlap, but most of each lies outside the other.
    overlap = np.minimum(last, stop) - np.maximum(first, start)
    askew = (counts >= DENSE_POINTS) & (overlap < span / 2) & (overlap < (last - first) / 4)
    if not training and (far := elsewhere | huddled | askew).any():
        detail = (
            f"The training curves span {show_span(start, stop)}, but {describe(int(np.argmax(far)))}. "
            "Send positions in the units of the training curves."
        )
        raise InputError("grid_mismatch", detail)
    notices = []
    covered = np.minimum(last, grid[-1]) - np.maximum(first, grid[0])
    if (partial := np.flatnonzero(covered < (1 - MARGIN - 1e-9) * (grid[-1] - grid[0]))).size:
        subject = "One curve covers" if len(partial) == 1 else f"{len(partial):,} curves cover"
        detail = (
            f"{subject} only part of the span {show_span(grid[0], grid[-1])}: "
            f"{describe(partial[0])}. The rest is inferred from the training curves, so the answer is less sure, "
            "and a foreign sample that differs only in the missing range cannot be noticed."
        )
        notices.append(Notice("partial_curve", detail))
    if (beyond := np.flatnonzero(near < counts)).size:
        subject = "One curve reaches" if len(beyond) == 1 else f"{len(beyond):,} curves reach"
        detail = (
            f"{subject} beyond the training span, {show_span(start, stop)}: {describe(beyond[0])}. "
            "The points beyond it are ignored."
        )
        notices.append(Notice("outside_span", detail))
    return notices


def show_span(start: float, stop: float) -> str:
    return f"{start:.15g} to {stop:.15g}"
