"""The measurements of two curve sets, one under the other. No value is interpolated: that is for training to do."""

from collections.abc import Callable

import numpy as np

from curvewise.engine import SOLE_CHANNEL, Curves, CurveSet, GridCurves, RaggedCurves, Vector
from curvewise.readers import DocumentError, quote

Warn = Callable[[str, str], None]
LEAST_OVERLAP = 0.5
"""Of the shorter span. Two grids that share less are taken to be in different units, or of different things."""


def stack_channels(curves: CurveSet, added: CurveSet, warn: Warn) -> dict[str, Curves]:
    stacked = {}
    for name, added_name in _match_channels(curves, added, warn).items():
        where = "" if name == SOLE_CHANNEL else f" in the channel {quote(name)}"
        known, added_known = curves.quantities.get(name), added.quantities.get(added_name)
        for what in ("unit", "value"):
            ours, theirs = getattr(known, what, None), getattr(added_known, what, None)
            if ours and theirs and ours.casefold() != theirs.casefold():
                detail = f"The added curves{where} are in {quote(theirs)}, and the others in {quote(ours)}."
                warn("other_units", f"{detail} Nothing was converted.")
        stacked[name] = _stack(curves.channels[name], added.channels[added_name], where, warn)
    return stacked


def refusal(code: str, detail: str) -> DocumentError:
    return DocumentError.at("/append", detail, code)


def _match_channels(curves: CurveSet, added: CurveSet, warn: Warn) -> dict[str, str]:
    """What `added` calls each channel. As in prediction, a lone channel with no name matches any other."""
    ours, theirs = list(curves.channels), list(added.channels)
    if len(ours) == len(theirs) == 1 and SOLE_CHANNEL in (*ours, *theirs):
        return {ours[0]: theirs[0]}
    if not set(ours) <= set(theirs):
        detail = f"The added curves have {_show_channels(theirs)}, and the others have {_show_channels(ours)}."
        raise refusal("missing_input", f"{detail} Add curves with the same channels.")
    if unused := [name for name in theirs if name not in ours]:
        warn("unused_input", f"Only the added curves have {_show_channels(unused)}, which is left out.")
    return {name: name for name in ours}


def _show_channels(names: list[str]) -> str:
    if names == [SOLE_CHANNEL]:
        return "one channel with no name"
    return f"the channel{'s' * (len(names) > 1)} {', '.join(map(quote, names[:10]))}"


def _stack(ours: Curves, theirs: Curves, where: str, warn: Warn) -> Curves:
    if isinstance(ours, GridCurves) and isinstance(theirs, GridCurves):
        if ours.grid is None or theirs.grid is None:
            return _stack_in_order(ours, theirs, where, warn)
        if np.array_equal(np.sort(ours.grid), np.sort(theirs.grid)):
            columns = np.argsort(theirs.grid, kind="stable")[np.argsort(np.argsort(ours.grid, kind="stable"))]
            return GridCurves(np.vstack([ours.values, theirs.values[:, columns]]), ours.grid)
        _compare_grids(ours.grid, theirs.grid, where, warn)
    first, second = _ragged(ours), _ragged(theirs)
    positions = None
    if first.positions is not None and second.positions is not None:
        positions = np.concatenate([first.positions, second.positions])
        # Not refused, since curves with positions of their own, such as clock times, may be meant for `align`.
        if len(first) and not _overlap(first.positions, second.positions):
            span = f"{second.positions.min():g} to {second.positions.max():g}"
            warn("other_grid", f"The added curves{where} lie from {span}, mostly outside the others. Check the units.")
    elif first.positions is not None or second.positions is not None:
        detail = f"The added curves{where} have {'no ' * (second.positions is None)}positions, unlike the others."
        raise refusal("grid_mismatch", f"{detail} Send positions with both, or with neither.")
    offsets = np.concatenate([first.offsets, first.offsets[-1] + second.offsets[1:]])
    return RaggedCurves(np.concatenate([first.values, second.values]), offsets, positions)


def _stack_in_order(ours: GridCurves, theirs: GridCurves, where: str, warn: Warn) -> GridCurves:
    """Without positions on both sides, points can only be matched by their order."""
    n_points, n_added_points = ours.values.shape[1], theirs.values.shape[1]
    if n_points != n_added_points:
        detail = f"The added curves{where} have {n_added_points:,} points, and the others have {n_points:,}."
        raise refusal("length_mismatch", f"{detail} They can be lined up only if both come with positions.")
    if ours.grid is not None or theirs.grid is not None:
        which = "added" if theirs.grid is None else "earlier"
        warn("matched_by_order", f"The {which} curves{where} have no positions, so points were matched by their order.")
    return GridCurves(np.vstack([ours.values, theirs.values]), ours.grid)


def _compare_grids(ours: Vector, theirs: Vector, where: str, warn: Warn) -> None:
    told = f"The added curves{where} have {_show_grid(theirs)}, and the others have {_show_grid(ours)}."
    if not _overlap(ours, theirs):
        raise refusal("grid_mismatch", f"{told} They share too little of their span. Check the units of the positions.")
    advice = "Training puts them on one grid, which may be neither of these, so send positions with new curves."
    warn("other_grid", f"{told} {advice}")


def _overlap(ours: Vector, theirs: Vector) -> bool:
    shared = min(ours.max(), theirs.max()) - max(ours.min(), theirs.min())
    return bool(shared >= LEAST_OVERLAP * min(np.ptp(ours), np.ptp(theirs)))


def _show_grid(grid: Vector) -> str:
    return f"{len(grid):,} points from {grid.min():g} to {grid.max():g}"


def _ragged(curves: Curves) -> RaggedCurves:
    if isinstance(curves, RaggedCurves):
        return curves
    n_curves, n_points = curves.values.shape
    positions = None if curves.grid is None else np.tile(curves.grid, n_curves)
    return RaggedCurves(curves.values.ravel(), np.arange(n_curves + 1) * n_points, positions)
