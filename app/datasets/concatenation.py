"""One curve set added to another, with all that is known of each curve. What cannot be joined is refused.

No value is interpolated: that is for training to do.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from itertools import count, islice

import numpy as np

from curvewise.app.datasets.labels import as_class, classes_of, trimmed
from curvewise.engine import (
    MAX_VALUES,
    SOLE_CHANNEL,
    Curves,
    CurveSet,
    GridCurves,
    Label,
    Quantities,
    RaggedCurves,
    Vector,
    label_key,
    require_within,
)
from curvewise.readers import DocumentError, clashes, quote

Entries = list[float | str | None]
Warn = Callable[[str, str], None]
LEAST_OVERLAP = 0.5
"""Of the shorter span. Two grids that share less are taken to be in different units, or of different things."""
LEAST_COVERAGE = 0.2
"""Of the earlier curves' span. A new batch that covers less would have most of each curve guessed."""


def append(curves: CurveSet, added: CurveSet, retired: Collection[str | int], warn: Warn) -> CurveSet:
    """`curves` must have ids. `retired` are those of curves excluded before, whose numbers are not used again."""
    n_values = sum(channel.values.size for part in (curves, added) for channel in part.channels.values())
    require_within(n_values, MAX_VALUES, "With the added curves, the number of values", "Add fewer.")
    ids = curves.ids or []
    added_ids = _distinguish(added.ids, ids, warn) if added.ids else _number(len(added), [*ids, *retired])
    return replace(
        curves,
        channels=_concatenate_channels(curves, added, warn),
        covariates=_join_covariates(curves, added, warn),
        measured=_join_measured(curves.measured, added.measured),
        spare_numbers={},
        labels=_join_labels(curves.labels, added.labels, warn),
        ids=[*ids, *added_ids],
        groups=_join_groups(curves, added, warn),
        batches=_join_batches(curves, added, warn),
    )


def require_overlap(curves: CurveSet, added: CurveSet) -> None:
    """A batch must be compared with the others, so it needs more of their span than other added curves do."""
    for name, added_name in _match_channels(curves, added, lambda *_: None).items():
        earlier, theirs = curves.channels[name], added.channels[added_name]
        ours = earlier.grid if isinstance(earlier, GridCurves) else earlier.positions
        if ours is None or not len(ours) or not isinstance(theirs, GridCurves) or theirs.grid is None:
            continue
        if not _overlap(ours, theirs.grid) or _shared_span(ours, theirs.grid) < LEAST_COVERAGE * np.ptp(ours):
            where = "" if name == SOLE_CHANNEL else f" in the channel {quote(name)}"
            detail = (
                f"The added curves{where} span {_show_span(theirs.grid)}, and the others span {_show_span(ours)}. "
                "These ranges overlap too little to be compared. Check the units, or measure a wider range."
            )
            raise refusal("grid_mismatch", detail)


def _number(n_curves: int, used: Sequence[str | int]) -> list[str | int]:
    taken = set(map(str, used))
    return list(islice((number for number in count(len(used) + 1) if str(number) not in taken), n_curves))


def _distinguish(added: list[str | int], ids: list[str | int], warn: Warn) -> list[str | int]:
    """An id that is in use gets a suffix, so that a later revision can name either curve."""
    ours = set(map(str, ids))
    taken = ours | set(map(str, added))
    fresh = {str(id): next(unused_names(str(id), taken)) for id in added if str(id) in ours}
    if fresh:
        old, new = next(iter(fresh.items()))
        detail = f"{len(fresh):,} of the added curves' ids were in use, so they were changed, as {quote(old)} was to"
        warn("repeated_ids", f"{detail} {quote(new)}. Check that the same curves were not added twice.")
    return [fresh.get(str(id), id) for id in added]


def unused_names(name: str, taken: Collection[str]) -> Iterator[str]:
    """`name`, then `name (2)` and so on, but for those that are taken."""
    names = (name if number == 1 else f"{name} ({number})" for number in count(1))
    return (candidate for candidate in names if candidate not in taken)


def _join_measured(ours: list[float] | None, theirs: list[float] | None) -> list[float] | None:
    if ours is None and theirs is None:
        return None
    if ours is None or theirs is None:
        detail = f"The added curves have {'no ' * (theirs is None)}measured values, unlike the others."
        advice = "In a file, `measured` says where they are." if theirs is None else "Give them labels instead."
        raise refusal("invalid_labels", f"{detail} {advice}")
    return [*ours, *theirs]


def _join_labels(ours: Sequence[Label] | None, theirs: Sequence[Label] | None, warn: Warn) -> list[Label] | None:
    if ours is None and theirs is None:
        return None
    if ours is None or theirs is None:
        detail = f"The added curves have {'no ' * (theirs is None)}labels, unlike the others."
        raise refusal("invalid_labels", f"{detail} Give every curve a class. In a file, `label` says where they are.")
    classes = classes_of(ours)
    meant = {label_key(label): as_class(label, classes) for label in classes_of(map(trimmed, theirs))}
    return [*ours, *(meant[label_key(trimmed(label))] for label in theirs)]


def _join_covariates(curves: CurveSet, added: CurveSet, warn: Warn) -> dict[str, Entries]:
    if unused := [name for name in added.covariates if name not in curves.covariates]:
        warn("unused_input", f"Only the added curves have the covariate {_show(unused)}, which is left out.")
    if absent := [name for name in curves.covariates if name not in added.covariates]:
        warn("missing_covariate", f"The added curves lack the covariate {_show(absent)}. It is marked as unknown.")
    return {
        name: [*ours, *_in_kind(name, added.covariates.get(name, [None] * len(added)), ours)]
        for name, ours in curves.covariates.items()
    }


def _in_kind(name: str, theirs: Entries, ours: Entries) -> Entries:
    """A file cannot tell the level "3" of a category from the number 3, but text is never a number."""
    if any(isinstance(entry, str) and entry.strip() for entry in ours):
        return [entry if entry is None or isinstance(entry, str) else str(entry).removesuffix(".0") for entry in theirs]
    texts = [entry for entry in theirs if isinstance(entry, str) and entry.strip()]
    if texts and any(isinstance(entry, int | float) for entry in ours):
        detail = f"The covariate {quote(name)} is a number, but the added curves have text, such as {quote(texts[0])}."
        raise refusal("invalid_request", f"{detail} Give numbers, and leave empty what is unknown.")
    return theirs


def _join_groups(curves: CurveSet, added: CurveSet, warn: Warn) -> list[Label] | None:
    """A group on both sides is one sample, which errs towards a stricter validation."""
    if curves.groups is not None and added.groups is not None:
        return _join_names(curves.groups, added.groups)
    if (known := curves.groups or added.groups) is None:
        return None
    which = "added" if added.groups is None else "earlier"
    warn("missing_groups", f"The {which} curves have no groups, so each counts as a sample of its own.")
    singles = unused_names("single", set(map(label_key, known)))
    return [*(curves.groups or islice(singles, len(curves))), *(added.groups or islice(singles, len(added)))]


def _join_batches(curves: CurveSet, added: CurveSet, warn: Warn) -> list[Label] | None:
    if curves.batches is not None and added.batches is not None:
        return _join_names(curves.batches, added.batches)
    if (known := curves.batches or added.batches) is None:
        return None
    which = "added" if added.batches is None else "earlier"
    batch = next(unused_names(which, set(map(label_key, known))))
    warn("missing_batches", f"The {which} curves have no batches, so they count as one, called {batch!r}.")
    return [*(curves.batches or [batch] * len(curves)), *(added.batches or [batch] * len(added))]


def _join_names(ours: list[Label], theirs: list[Label]) -> list[Label]:
    """The group "7" of a file is the group 7 of JSON."""
    known = {label_key(name): name for name in ours}
    return [*ours, *(known.get(label_key(name), name) for name in theirs)]


def _show(names: list[str]) -> str:
    return ", ".join(map(quote, names[:10]))


def _concatenate_channels(curves: CurveSet, added: CurveSet, warn: Warn) -> dict[str, Curves]:
    stacked = {}
    for name, added_name in _match_channels(curves, added, warn).items():
        where = "" if name == SOLE_CHANNEL else f" in the channel {quote(name)}"
        known, added_known = curves.quantities.get(name, Quantities()), added.quantities.get(added_name, Quantities())
        for ours, theirs in clashes(known, added_known):
            detail = f"The added curves{where} are in {quote(theirs)}, and the others in {quote(ours)}."
            warn("other_units", f"{detail} Nothing was converted.")
        stacked[name] = _concatenate(curves.channels[name], added.channels[added_name], where, warn)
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


def _concatenate(ours: Curves, theirs: Curves, where: str, warn: Warn) -> Curves:
    if isinstance(ours, GridCurves) and isinstance(theirs, GridCurves):
        if ours.grid is None or theirs.grid is None:
            return _concatenate_in_order(ours, theirs, where, warn)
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
            span = _show_span(second.positions)
            warn("other_grid", f"The added curves{where} lie from {span}, mostly outside the others. Check the units.")
    elif first.positions is not None or second.positions is not None:
        detail = f"The added curves{where} have {'no ' * (second.positions is None)}positions, unlike the others."
        raise refusal("grid_mismatch", f"{detail} Send positions with both, or with neither.")
    offsets = np.concatenate([first.offsets, first.offsets[-1] + second.offsets[1:]])
    return RaggedCurves(np.concatenate([first.values, second.values]), offsets, positions)


def _concatenate_in_order(ours: GridCurves, theirs: GridCurves, where: str, warn: Warn) -> GridCurves:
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
    return bool(_shared_span(ours, theirs) >= LEAST_OVERLAP * min(np.ptp(ours), np.ptp(theirs)))


def _shared_span(ours: Vector, theirs: Vector) -> float:
    return float(min(ours.max(), theirs.max()) - max(ours.min(), theirs.min()))


def _show_span(positions: Vector) -> str:
    return f"{positions.min():g} to {positions.max():g}"


def _show_grid(grid: Vector) -> str:
    return f"{len(grid):,} points from {_show_span(grid)}"


def _ragged(curves: Curves) -> RaggedCurves:
    if isinstance(curves, RaggedCurves):
        return curves
    n_curves, n_points = curves.values.shape
    positions = None if curves.grid is None else np.tile(curves.grid, n_curves)
    return RaggedCurves(curves.values.ravel(), np.arange(n_curves + 1) * n_points, positions)
