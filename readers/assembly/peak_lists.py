"""A list of peaks says that there is nothing between them, so it is a curve with zeros, not one with gaps."""

import math
from dataclasses import replace

import numpy as np

from curvewise.engine import MAX_VALUES, Curves, GridCurves, InputError, Vector, require_within
from curvewise.readers.context import Context
from curvewise.readers.records import Records, split
from curvewise.readers.refusals import count

MOST_BINS = 20_000


def fill_between_peaks(records: Records, context: Context) -> Records:
    if not records.is_peak_list:
        return records
    grids = context.expected.grids if context.expected else {}
    known = dict.fromkeys(records.channels, *grids.values()) if len(grids) == 1 else grids
    is_mass = records.quantities.unit == "m/z"
    channels = {name: _fill(own, known.get(name), is_mass, context) for name, own in records.channels.items()}
    return replace(records, channels=channels)


def _fill(curves: Curves, known: Vector | None, is_mass: bool, context: Context) -> Curves:
    """`known` is the grid of the model, if there is one."""
    lists = [(positions, heights) for positions, heights in split(curves) if positions is not None]
    # Curves that all list the same positions were measured at those alone.
    if not lists or (isinstance(curves, GridCurves) and len(curves) > 1 and known is None):
        return curves
    positions, heights = (np.concatenate(part) for part in zip(*lists, strict=True))
    owners = np.repeat(np.arange(len(lists)), [len(own) for own, _ in lists])
    grid = _even_grid(positions, is_mass) if known is None else np.unique(known)
    require_within(len(lists) * len(grid), MAX_VALUES, "The number of values", "Send the curves in several files.")
    nearest = np.searchsorted((grid[1:] + grid[:-1]) / 2, positions)
    step = float(np.diff(grid).min()) if len(grid) > 1 else 1.0
    is_inside = (positions >= grid[0] - step / 2) & (positions <= grid[-1] + step / 2)
    if not is_inside.any():
        detail = f"The peaks lie between {positions.min():g} and {positions.max():g}"
        raise InputError("grid_mismatch", f"{detail}, but the model knows only {grid[0]:g} to {grid[-1]:g}.")
    values = np.zeros((len(lists), len(grid)))
    np.add.at(values, (owners[is_inside], nearest[is_inside]), np.nan_to_num(heights[is_inside]))
    detail = f"These are lists of peaks, so each curve is 0 where it lists none, in steps of {step:g}."
    if not np.allclose(grid[nearest[is_inside]], positions[is_inside], rtol=0, atol=step / 1000):
        detail += " Peaks were moved to the nearest step, and added up where they met."
    if not is_inside.all():
        detail += f" {count(int((~is_inside).sum()), 'peak')} outside the model's span went unused."
    context.warn("peak_list", detail)
    return GridCurves(values, grid)


def _even_grid(positions: Vector, is_mass: bool) -> Vector:
    """Whole masses; on another axis, the power of ten that gives some hundreds or thousands of points."""
    span = float(np.ptp(positions)) or 1.0
    power = 0 if is_mass or (positions % 1 == 0).all() else math.floor(math.log10(span / 300))
    step = 10.0 ** max(power, math.ceil(math.log10(span / MOST_BINS)), -300)
    first, last = np.round(positions.min() / step), np.round(positions.max() / step)
    return (first + np.arange(last - first + 1)) * step
