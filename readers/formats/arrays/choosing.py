"""Which of a workspace's arrays holds the curves, which their positions, and which way the curves run."""

import numpy as np

from curvewise.engine import InputError
from curvewise.readers.context import Context
from curvewise.readers.formats.arrays.cells import as_cells
from curvewise.readers.formats.arrays.naming import (
    as_axis,
    is_ordered,
    names_axis,
    names_classes,
    names_curves,
    names_field,
    short,
)
from curvewise.readers.formats.binary import Array
from curvewise.readers.formats.blocks import no_such_block
from curvewise.readers.names import key
from curvewise.readers.options import is_none
from curvewise.readers.quantities import is_side
from curvewise.readers.refusals import ambiguous, quote, quote_all

Arrays = dict[str, Array]


def _called(wanted: str, arrays: Arrays) -> str | None:
    """MATLAB tells X from x, so an exact match comes first."""
    fits = (str.__eq__, lambda name, asked: short(name) == asked, lambda name, asked: key(name) == key(asked))
    return next((name for fit in fits for name in arrays if fit(name, wanted.strip())), None)


def choose_curves(arrays: Arrays, context: Context) -> list[str]:
    """One name, or one a channel if `value` gives several. None if nothing could be curves."""
    numeric = {name: array for name, array in arrays.items() if array.dtype.kind in "iuf" and array.ndim}
    if not numeric:
        return []
    chosen = []
    for wanted in filter(str.strip, ",".join(context.options.value).split(",")):
        if (name := _called(wanted, numeric)) is None:
            raise no_such_block(wanted, list(numeric))
        chosen.append(name)
    if chosen:
        return list(dict.fromkeys(chosen))
    largest = max(array.size for array in numeric.values())
    rivals = [name for name, array in numeric.items() if array.ndim > 1 and 20 * array.size >= largest]
    rivals = rivals or [name for name, array in numeric.items() if array.size == largest]
    for is_likelier in (
        lambda name: not (names_axis(name) and is_ordered(as_axis(numeric[name].ravel()))),
        lambda name: not is_side(short(name)),
        lambda name: not names_classes(name),
        names_curves,
        lambda name: numeric[name].ndim > 1 or not is_ordered(numeric[name]),
    ):
        rivals = list(filter(is_likelier, rivals)) or rivals
    if len(rivals) > 1:
        raise ambiguous(
            f"The curves could be in any of {quote_all(rivals)}. Name one as `value`.", "value", rivals[:20]
        )
    return rivals


def choose_axis(shape: tuple[int, ...], vectors: Arrays, context: Context) -> str | None:
    """The vector of positions, whose length is one of `shape`."""
    layout = context.options.layout if len(shape) == 2 else None
    lengths = set(shape[1:] if layout == "rows" or len(shape) == 3 else shape[:1] if layout == "columns" else shape)
    fitting = {name: vector for name, vector in vectors.items() if len(vector) in lengths}
    if is_none(wanted := context.options.position):
        return None
    if wanted:
        if (name := _called(wanted, fitting)) is None or as_axis(fitting[name]) is None:
            held = f"The file has {quote_all(fitting)}." if fitting else "Leave `position` out."
            raise InputError("invalid_request", f"`position` names {quote(wanted)}, which is not an axis here. {held}")
        return name
    # The dimension that has classes or ids is that of the curves.
    lengths = lengths - {len(vector) for name, vector in vectors.items() if names_field(name)} or lengths
    fitting = {name: vector for name, vector in fitting.items() if len(vector) in lengths}
    axes = {name: axis for name, vector in fitting.items() if (axis := as_axis(vector)) is not None}
    ordered = [name for name, axis in axes.items() if is_ordered(axis) and not names_field(name)]
    # With no telling name, 1, 2, 3 or "S1", "S2", "S3" is as likely to number the curves.
    plain = [name for name in ordered if fitting[name].dtype.kind in "iuf" and axes[name][:2].tolist() != [1, 2]]
    across = [name for name in plain if len(axes[name]) in (shape[-1], max(shape))]
    named = [name for name in ordered if names_axis(name)] or [name for name in axes if names_axis(name)]
    # An axis that fits the last dimension is likelier than one, such as the time of each scan, that fits the first.
    return min(named or across, key=lambda name: len(axes[name]) != shape[-1], default=None)


def runs_down(matrix: Array, axis: Array | None, fields: Arrays, context: Context) -> bool:
    """Whether each curve is a column. With nothing to tell by, it is a row."""
    rows, columns = matrix.shape
    if context.options.layout in ("rows", "columns"):
        return context.options.layout == "columns"
    if rows == columns:
        return False
    if axis is not None:
        return len(axis) == rows
    named = [vector for name, vector in fields.items() if names_field(name) or name == context.options.label]
    # Classes repeat. Names that are all different may as well be those of the points.
    for telling in (named, (vector for vector in fields.values() if 1 < len(set(as_cells(vector))) <= len(vector) / 2)):
        if len(lengths := {len(vector) for vector in telling} & {rows, columns}) == 1:
            return columns in lengths
    sizes = [len(grid) for grid in context.expected.grids.values()] if context.expected else []
    if rows in sizes or columns in sizes:
        return rows in sizes
    if rows > 3 * columns and _roughness(matrix[:2000, :50].T) < _roughness(matrix[:50, :2000]) / 2:
        raise ambiguous(
            f"The array has {rows:,} rows and {columns:,} columns, and does not show which way its curves run. "
            "Set `layout` to `rows` (one curve a row) or `columns` (one curve a column).",
            "layout",
            ["rows", "columns"],
        )
    return False


def _roughness(curves: Array) -> float:
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(np.abs(np.diff(curves.astype(np.float64)))).mean())


def has_borders(matrix: Array) -> bool:
    """Whether a row or column at its edge looks like positions or classes, and not like part of the curves."""
    with np.errstate(all="ignore"):
        for lines in (matrix[:2, 1:2000].astype(float), matrix[1:2000, :2].T.astype(float)):
            edge, beside = lines
            if len(edge) >= 8 and is_ordered(edge) and (not is_ordered(beside) or np.ptp(edge) > 20 * np.ptp(beside)):
                return True
        is_whole = (matrix[:2000, [0, matrix.shape[1] // 2, -1]] % 1 == 0).all(axis=0)
    return bool((is_whole[0] or is_whole[2]) and not is_whole[1])
