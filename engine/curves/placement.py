"""The common grid on which one channel's training curves will lie, and how well a curve covers its span.

Placing is quick, and makes every refusal that learning could.
"""

from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from curvewise.engine.arrays import Array, Matrix, Vector
from curvewise.engine.curves.curve_set import (
    CurveSet,
    GridCurves,
    check_lengths,
    in_channel,
    lengths_of,
    magnitude,
    positions_of,
)
from curvewise.engine.curves.observations import Observations
from curvewise.engine.curves.preprocessing.crop import crop_bounds, crop_columns
from curvewise.engine.curves.preprocessing.steps import grid_after
from curvewise.engine.limits import MAX_MAGNITUDE
from curvewise.engine.notices import InputError, Notice
from curvewise.engine.settings import Crop, Derivative, Settings, Step

DENSE_POINTS = 20
"""A curve with this many points shows its own shape. With fewer, it borrows its shape from the other curves."""
SPARSE_GRID_POINTS = 51
_ROUNDING = 1e-6

MARGIN = 0.1
"""The share of the span by which a curve may fall short or run over without remark."""


@dataclass(frozen=True)
class Placement:
    """`curves` are complete rows on `grid`, or else bare points. Either way, only `steps` remain to be applied.

    `sent_grid` is the grid in the order it was sent, or the common grid if there was none.
    Leading crops are already made, so that what they cut away has no say in filling gaps.
    `largest` is the greatest magnitude among the values as they were sent.
    """

    sent_grid: Vector
    grid: Vector
    curves: Matrix | Observations
    steps: tuple[Step, ...]
    largest: float
    sparse: bool = False
    stretch: tuple[float, float] | None = None


def place(curves: CurveSet, name: str, settings: Settings) -> Placement:
    channel = curves.channels[name]
    if 0 < (largest := magnitude(channel.values)) < 1 / MAX_MAGNITUDE:
        detail = f"The largest value{in_channel(name)} is {largest}, and the limit is {1 / MAX_MAGNITUDE:g}. Rescale."
        raise InputError("limit_exceeded", detail)
    if positions_of(channel) is None and settings.align is None:
        check_lengths(curves, name, int(lengths_of(channel)[0]), curves.name_of(0))
    crops = [
        step for step in takewhile(lambda step: step.kind == "crop", settings.preprocess) if isinstance(step, Crop)
    ]
    steps = tuple(settings.preprocess[len(crops) :])
    sent = None
    if isinstance(channel, GridCurves):
        sent = np.linspace(0.0, 1.0, channel.values.shape[1]) if channel.grid is None else channel.grid.astype(float)
        grid, order = np.unique(sent, return_index=True)
        if len(grid) == len(sent) > 1 and not np.isnan(channel.values).any():
            stretch = (float(grid[0]), float(grid[-1])) if settings.align else None
            _check_steps(settings.preprocess, grid, name)
            columns = [crop_columns(crop, grid) for crop in crops]
            kept = slice(max((c.start for c in columns), default=0), min((c.stop for c in columns), default=None))
            rows = channel.values[:, kept] if (np.diff(order) > 0).all() else channel.values[:, order[kept]]
            return Placement(sent, grid[kept], rows, steps, largest, stretch=stretch)

    points, stretch = Observations.of(channel), None
    if settings.align:
        stretch = float(np.median(points.first)), float(np.median(points.last))
        stretch = stretch if stretch[0] < stretch[1] else (0.0, 1.0)
        points = points.stretched(*stretch)
    _require_two_positions(points, name)
    grid, sparse = common_grid(points)
    _check_steps(settings.preprocess, grid, name)
    sent = grid if sent is None else sent
    for crop in crops:
        points = points.between(*crop_bounds(crop, (grid[0], grid[-1])))
        grid = grid_after([crop_columns(crop, grid)], grid)
    if len(seen := np.flatnonzero(points.counts)) < 2:
        detail = f"Fewer than two curves{in_channel(name)} have points between the ends of `crop`. Widen it."
        raise InputError("empty_curve", detail)
    return Placement(sent, grid, points.select(seen) if crops else points, steps, largest, sparse, stretch)


def _require_two_positions(points: Observations, name: str) -> None:
    if points.positions.min() == points.positions.max():
        detail = (
            f"Every value{in_channel(name)} is at one position, so there is no curve to learn from. "
            "Send at least two positions, or send a single measurement as a covariate."
        )
        raise InputError("invalid_request", detail)


def _check_steps(steps: list[Step], grid: Vector, name: str) -> None:
    if grid[-1] - grid[0] < 1 / MAX_MAGNITUDE:
        detail = f"The positions span {show_span(grid[0], grid[-1])}, and the limit is {1 / MAX_MAGNITUDE:g}. Rescale."
        raise InputError("limit_exceeded", detail)
    decades = 0.0
    for index, step in enumerate(steps):
        where = f"the {len(grid)} points{in_channel(name)}, which span {show_span(grid[0], grid[-1])}"
        if isinstance(step, Crop):
            grid = grid_after([crop_columns(step, grid)], grid)
            if len(grid) < 2:
                ends = show_span(
                    -np.inf if step.start is None else step.start, np.inf if step.stop is None else step.stop
                )
                detail = f"`preprocess[{index}]` crops to {ends}, which keeps {len(grid)} of {where}. Keep at least 2."
                raise InputError("grid_mismatch", detail)
        elif isinstance(step, Derivative):
            if len(grid) <= step.order:
                detail = (
                    f"`preprocess[{index}]` takes a derivative of order {step.order}, which needs more than {where}."
                )
                raise InputError("invalid_request", detail)
            reaches = np.log10(grid[step.order :] - grid[: -step.order])
            decades += step.order * np.abs(reaches).max()
            if decades > 60:
                detail = f"Derivatives would overflow on {where}. Rescale the positions, or take fewer derivatives."
                raise InputError("limit_exceeded", detail)


def common_grid(points: Observations) -> tuple[Vector, bool]:
    """An ascending grid, and whether the curves are sparse on it. They must have two positions between them."""
    distinct, uses = np.unique(points.positions, return_counts=True)
    typical = np.median(points.counts)
    grid = _shared_grid(points, distinct, uses)
    if grid is not None:
        return grid, bool(typical < min(DENSE_POINTS, len(grid) / 2))
    if typical < DENSE_POINTS:
        return np.unique(np.linspace(distinct[0], distinct[-1], SPARSE_GRID_POINTS)), True
    return _new_grid(points, distinct), False


def _shared_grid(points: Observations, distinct: Vector, uses: Array) -> Vector | None:
    """The grid that the curves were measured on, if there is one."""
    span = distinct[-1] - distinct[0]
    if uses.min() == len(points):
        return distinct
    if len(distinct) <= 10 * points.counts.mean():
        # Neighbours on a real grid are neighbours within some curve. Those of two interleaved grids never are.
        places = np.searchsorted(distinct, points.positions)
        neighbours = np.zeros(len(distinct) - 1, bool)
        neighbours[places[:-1][points.continues() & (np.diff(places) == 1)]] = True
        apart = neighbours | (np.diff(distinct) > _ROUNDING * span)
        if neighbours[apart].mean() >= 0.9:
            return distinct[np.concatenate([[True], apart])]
    usual = uses > len(points) / 2
    if uses[usual].sum() > 0.8 * uses.sum() and np.ptp(distinct[usual]) >= 0.9 * span:
        return distinct[usual]
    return None


def _new_grid(points: Observations, distinct: Vector) -> Vector:
    """As fine as the finer curves, and evenly spaced unless the points crowd into one part of the span."""
    even, ranks = (distinct - distinct[0]) / (distinct[-1] - distinct[0]), np.linspace(0.0, 1.0, len(distinct))
    share = even if np.abs(even - ranks).max() < 0.2 else (even + ranks) / 2
    covered = np.interp(points.last, distinct, share) - np.interp(points.first, distinct, share)
    intervals = np.quantile((points.counts - 1) / np.maximum(covered, _ROUNDING), 0.75)
    size = round(min(intervals + 1, 4 * points.counts.mean()))
    return np.unique(np.interp(np.linspace(0.0, 1.0, size), share, distinct))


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
