"""Where one channel's training curves will lie. This is quick, and makes every refusal that learning could."""

from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.curves.checks import check_lengths, lengths_of, magnitude, positions_of
from curvewise.engine.curves.coverage import show_span
from curvewise.engine.curves.curve_set import CurveSet, GridCurves, in_channel
from curvewise.engine.curves.grids import common_grid
from curvewise.engine.curves.observations import Observations
from curvewise.engine.curves.preprocessing.crop import crop_bounds, crop_columns
from curvewise.engine.curves.preprocessing.steps import grid_after
from curvewise.engine.limits import MAX_MAGNITUDE
from curvewise.engine.notices import InputError
from curvewise.engine.settings import Crop, Derivative, Settings, Step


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
