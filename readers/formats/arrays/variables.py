"""From named arrays to records: one array holds the curves, and the vectors that fit it give positions and fields."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from curvewise._file_options import is_none
from curvewise.engine import (
    MAX_CHANNELS,
    MAX_CURVES,
    MAX_POINTS,
    MAX_VALUES,
    SOLE_CHANNEL,
    Curves,
    GridCurves,
    InputError,
    Quantities,
    Vector,
    require_within,
)
from curvewise.readers.cells.positions import find_series
from curvewise.readers.cells.table import Table
from curvewise.readers.cells.text import clean
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import LARGEST, Array, Binary
from curvewise.readers.formats.measurements import no_such_block
from curvewise.readers.names import GROUPS, IDS, LABELS, POSITIONS, VALUES, key, tier
from curvewise.readers.quantities import describe, is_side, measure_of
from curvewise.readers.records import Records, numbered_channel
from curvewise.readers.refusals import ambiguous, count, quote, quote_all, unreadable
from curvewise.readers.tables.reader import read_table

MAX_VARIABLES = 2000
MAX_GUESSED_CHANNELS = 16
_SPLIT = re.compile(r"train(ing)?|test|cal(ib(ration)?)?|val(id(ation)?)?$|^val_|pred")
_CURVES = re.compile(r"x|data|spectra|spectrum|spec|curves?|signals?|nir|ftir|raman")
_AXIS = re.compile(r"wav|axis|lambda|shift|freq|^(wn|wl|wv|nm|ppm|xs?|vars?|variables|varlabels|featurenames)$")
_CLASSES = re.compile(r"ys?|.*(class(es)?|labels?|targets?)")
_RECORDING = re.compile(r"(?<![a-z])(e[ckemo]g|leads?)(?![a-z])|^e[ck]g|^val$", re.IGNORECASE)
"""`val` is what PhysioNet calls the matrix of a record."""
Arrays = dict[str, Array]


def read_variables(arrays: Arrays, unread: dict[str, str], file: Binary, context: Context) -> Records:
    """`unread` has the variables that could not be made arrays, each with the cause and what to do."""
    require_within(len(arrays), MAX_VARIABLES, "The number of variables", "Save only the curves, labels and axis.")
    arrays = {name: _as_vector_if_one(name, array.squeeze()) for name, array in arrays.items() if array.size}
    chosen = _choose_readable(arrays, unread, file, context)
    main, others = arrays[chosen[0]], [name for name in (*arrays, *unread) if name not in chosen]
    vectors = _fitting_vectors(arrays, chosen)
    context.findings.block = ", ".join(chosen) if len(arrays) > 1 else None
    if len(chosen) == 1 and (leads := _as_leads(chosen[0], main, vectors, context)) is not None:
        return _read_recording(leads, vectors, others, file, context)
    if main.ndim == 2 and len(chosen) == 1 and not vectors and (_has_margins(main) or _numbers_columns(context)):
        context.findings.unused = others[:100]
        return read_table(as_table(main, context), context.with_options(value=[]))
    axis = _choose_axis(main.shape, vectors, context)
    grid = None if axis is None else as_axis(vectors.pop(axis))
    channels = _channels({name: file.measured(arrays[name]) for name in chosen}, grid, vectors, context)
    n_curves = len(next(iter(channels.values())))
    fields = {name: vector for name, vector in vectors.items() if len(vector) == n_curves and main.ndim > 1}
    context.findings.position = axis
    context.findings.unused = [name for name in others if name not in (axis, *fields)][:100]
    return replace(_with_fields(channels, fields), quantities=_quantities(axis, chosen[0])).where(context)


def _as_leads(name: str, matrix: Array, vectors: Arrays, context: Context) -> Array | None:
    """With a row for each channel, if the matrix is one recording of several signals and not several curves."""
    if matrix.ndim != 2:
        return None
    if (side := context.options.channel) in ("rows", "columns"):
        return matrix if side == "rows" else matrix.T
    few, many = sorted(matrix.shape)
    is_described = any(len(vector) == few and _is_label_name(own) for own, vector in vectors.items())
    if is_described or context.options.layout or few > MAX_GUESSED_CHANNELS or many < 10 * few:
        return None
    if not _RECORDING.search(name):
        return None
    detail = f"{quote(name)} was read as one recording with {few} channels of {many:,} points."
    context.warn("shape_guessed", f"{detail} If it is {few} curves, say how they run with `layout`.")
    return matrix if len(matrix) == few else matrix.T


def _read_recording(leads: Array, vectors: Arrays, others: list[str], file: Binary, context: Context) -> Records:
    require_within(len(leads), MAX_CHANNELS, "The number of channels", "Leave some out.")
    require_within(leads.size, MAX_POINTS, "The number of points in all channels", "Cut the recording into parts.")
    axis = context.findings.position = _choose_axis(leads.shape[1:], vectors, context)
    grid = None if axis is None else as_axis(vectors[axis])
    context.findings.unused = [name for name in others if name != axis][:100]
    channels: dict[str, Curves] = {
        numbered_channel(index): GridCurves(values[None], grid) for index, values in enumerate(file.measured(leads))
    }
    return replace(Records.of(channels, {}, ["the recording"]), quantities=_quantities(axis, "")).where(context)


def _choose_readable(arrays: Arrays, unread: dict[str, str], file: Binary, context: Context) -> list[str]:
    """The arrays that hold the curves, once it is known that there are some, and that their shapes agree."""
    left_out = " ".join(f"{quote(name)} {cause}." for name, cause in list(unread.items())[:5])
    if not (chosen := _choose_curves(arrays, context)):
        raise unreadable(f"The {file.title} file holds no array of numbers. {left_out or 'Save the curves as one.'}")
    if left_out:
        context.warn("skipped_variables", f"{count(len(unread), 'variable')} could not be read. {left_out}")
    main = arrays[chosen[0]]
    if main.ndim > (3 if len(chosen) == 1 else 2) or any(arrays[name].shape != main.shape for name in chosen):
        detail = f"{quote(chosen[0])} has the shape {main.shape}."
        raise unreadable(f"{detail} Save the curves, and each of their channels, as a matrix with one curve a row.")
    return chosen


def _fitting_vectors(arrays: Arrays, chosen: list[str]) -> Arrays:
    """Those that could be the curves' axis, or one of their fields."""
    shape = arrays[chosen[0]].shape
    return {
        name: array
        for name, array in arrays.items()
        if array.ndim == 1 and len(array) in shape and name not in chosen and _describes(name, chosen[0])
    }


def _quantities(axis: str | None, curves: str) -> Quantities:
    """One letter, or a word such as "axis", says nothing about what was measured."""
    axis_name = _short_name(axis) if axis and _is_axis_name(axis) and "axis" not in axis.lower() else None
    return describe(axis_name, measure_of(_short_name(curves)) if len(_short_name(curves)) > 1 else None)


def _numbers_columns(context: Context) -> bool:
    """Whether the form speaks of the matrix as of a table."""
    options = context.options
    return bool(options.header) or any((each or "").isdecimal() for each in (options.target, options.position))


def _as_vector_if_one(name: str, array: Array) -> Array:
    """An axis may be repeated for each curve, and classes may have a column each of zeros and ones."""
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        return array
    if _is_axis_name(name) and is_monotonic(array[0]) and (array == array[0]).all():
        return array[0]
    if _is_label_name(name) and ((array == 0) | (array == 1)).all() and (array.sum(axis=1) == 1).all():
        return array.argmax(axis=1) + 1
    return array


def _channels(arrays: Arrays, grid: Array | None, vectors: Arrays, context: Context) -> dict[str, Curves]:
    name, first = next(iter(arrays.items()))
    if first.ndim == 3:
        arrays = _split_cube(name, first, grid, vectors, context)
    elif first.ndim == 2:
        is_down = _is_in_columns(first, grid, vectors, context)
        context.findings.layout = "columns" if is_down else "rows"
        arrays = {name: np.ascontiguousarray(array.T) if is_down else array for name, array in arrays.items()}
    channels: dict[str, Curves] = {}
    for name, array in arrays.items():
        matrix = array.reshape(-1, array.shape[-1])
        require_within(len(matrix), MAX_CURVES, "The number of curves", "Send them in several files.")
        require_within(matrix.shape[1], MAX_POINTS, "The length of a curve", "Thin it out.")
        channels[name if len(arrays) > 1 else SOLE_CHANNEL] = GridCurves(matrix, grid)
    return channels


def _split_cube(name: str, cube: Array, grid: Array | None, vectors: Arrays, context: Context) -> Arrays:
    """Three dimensions are curves, channels and points, or else an image with a spectrum at each pixel."""
    n_curves, middle, last = cube.shape
    if (middle > last) if grid is None else (len(grid) == middle != last):
        cube, (middle, last) = cube.transpose(0, 2, 1), (last, middle)
    is_described = any(len(vector) == n_curves and _is_label_name(own) for own, vector in vectors.items())
    has_channels = is_described or (grid is None and middle <= MAX_GUESSED_CHANNELS)
    if context.expected:
        has_channels = len(context.expected.grids) > 1
    taken = f"{count(n_curves, 'curve')} with {middle:,} channels" if has_channels else "an image with a curve a pixel"
    detail = f"{quote(name)} has three dimensions, and was read as {taken}, each of {last:,} points."
    context.warn("shape_guessed", f"{detail} If that is wrong, save a matrix for each channel, with one curve a row.")
    if not has_channels:
        return {name: cube}
    require_within(middle, MAX_CHANNELS, "The number of channels", "Leave some out.")
    return {numbered_channel(index): np.ascontiguousarray(cube[:, index]) for index in range(middle)}


def _with_fields(channels: dict[str, Curves], fields: Arrays) -> Records:
    """Fields are turned into text only when they are used."""
    shorts, vectors = list(map(_short_name, fields)), list(fields.values())
    names = shorts if len(set(shorts)) == len(shorts) else list(fields)
    labels = [index for index, name in enumerate(names) if _is_label_name(name) and _repeats(vectors[index])]
    return Records(
        channels,
        names,
        list(range(len(names))),
        lambda index: as_cells(vectors[index]),
        lambda curve, index: f"entry {curve + 1} of {quote(names[index])}",
        "variable",
        label=labels[0] if len(labels) == 1 else None,
    )


def _repeats(vector: Array) -> bool:
    """Whether it could hold classes. A `y` may also be a measured quantity, and `labels` the names of the samples."""
    cells = as_cells(vector)
    is_measured = vector.dtype.kind == "f" and any("." in cell for cell in cells)
    return not is_measured and (len(set(cells)) < len(cells) or len(cells) < 6)


def _short_name(name: str) -> str:
    """Without the structure that holds it."""
    return name.rpartition(".")[2]


def _stem(name: str) -> str:
    return key(_SPLIT.sub("", _short_name(name).lower()))


def _is_curves_name(name: str) -> bool:
    return bool(_CURVES.fullmatch(_stem(name))) or (tier(_short_name(name), VALUES) is not None and _stem(name) != "y")


def _is_axis_name(name: str) -> bool:
    return bool(_AXIS.search(key(_short_name(name)))) or tier(_short_name(name), POSITIONS) in (0, 1)


def _is_label_name(name: str) -> bool:
    if _short_name(name).lower().startswith("y_"):
        return True
    return not _is_axis_name(name) and (bool(_CLASSES.fullmatch(_stem(name))) or tier(_stem(name), LABELS) is not None)


def _is_field_name(name: str) -> bool:
    return _is_label_name(name) or any(tier(_short_name(name), words) is not None for words in (IDS, GROUPS))


def _describes(name: str, curves: str) -> bool:
    """y_test does not describe X_train, nor does test.y describe train.X."""
    if _short_name(name).lower().startswith("y_") and _short_name(curves).lower().startswith("x_"):
        return name.lower().replace("y_", "x_", 1) == curves.lower()
    holder = name.rpartition(".")[0]
    own, theirs = ({found[0][:3] for found in _SPLIT.finditer(each.lower())} for each in (name, curves))
    return f"{curves}.".startswith(f"{holder}." if holder else "") and not (own and theirs and own != theirs)


def as_axis(vector: Array) -> Vector | None:
    """Its positions, if they are numbers or names such as "850 nm"."""
    if len(vector) > MAX_POINTS:
        return None
    if vector.dtype.kind in "iuf":
        with np.errstate(all="ignore"):
            positions = vector.astype(np.float64)
        return positions if (np.abs(positions) <= LARGEST).all() else None
    with suppress(IndexError):
        series = find_series(as_cells(vector))[0]
        if len(series) == len(vector) and not np.isnan(series.positions).any():
            return series.positions
    return None


def is_monotonic(positions: Array | None) -> bool:
    if positions is None or len(positions) < 3:
        return False
    return bool((positions[1:] > positions[:-1]).all() or (positions[1:] < positions[:-1]).all())


def _find_variable(wanted: str, arrays: Arrays) -> str | None:
    """MATLAB tells X from x, so an exact match comes first."""
    fits = (str.__eq__, lambda name, asked: _short_name(name) == asked, lambda name, asked: key(name) == key(asked))
    return next((name for fit in fits for name in arrays if fit(name, wanted.strip())), None)


def _choose_curves(arrays: Arrays, context: Context) -> list[str]:
    """One name, or one a channel if `value` gives several. None if nothing could be curves."""
    numeric = {name: array for name, array in arrays.items() if array.dtype.kind in "iuf" and array.ndim}
    if not numeric:
        return []
    chosen = []
    for wanted in filter(str.strip, ",".join(context.options.value).split(",")):
        if (name := _find_variable(wanted, numeric)) is None:
            raise no_such_block(wanted, list(numeric))
        chosen.append(name)
    if chosen:
        return list(dict.fromkeys(chosen))
    largest = max(array.size for array in numeric.values())
    rivals = [name for name, array in numeric.items() if array.ndim > 1 and 20 * array.size >= largest]
    rivals = rivals or [name for name, array in numeric.items() if array.size == largest]
    for is_likelier in (
        lambda name: not (_is_axis_name(name) and is_monotonic(as_axis(numeric[name].ravel()))),
        lambda name: not is_side(_short_name(name)),
        lambda name: not _is_label_name(name),
        _is_curves_name,
        lambda name: numeric[name].ndim > 1 or not is_monotonic(numeric[name]),
    ):
        rivals = list(filter(is_likelier, rivals)) or rivals
    if len(rivals) > 1:
        raise ambiguous(
            f"The curves could be in any of {quote_all(rivals)}. Name one as `value`.", "value", rivals[:20]
        )
    return rivals


def _choose_axis(shape: tuple[int, ...], vectors: Arrays, context: Context) -> str | None:
    """The vector of positions, whose length is one of `shape`."""
    layout = context.options.layout if len(shape) == 2 else None
    lengths = set(shape[1:] if layout == "rows" or len(shape) == 3 else shape[:1] if layout == "columns" else shape)
    fitting = {name: vector for name, vector in vectors.items() if len(vector) in lengths}
    if is_none(wanted := context.options.position):
        return None
    if wanted:
        if (name := _find_variable(wanted, fitting)) is None or as_axis(fitting[name]) is None:
            held = f"The file has {quote_all(fitting)}." if fitting else "Leave `position` out."
            raise InputError("invalid_request", f"`position` names {quote(wanted)}, which is not an axis here. {held}")
        return name
    # The dimension that has classes or ids is that of the curves.
    lengths = lengths - {len(vector) for name, vector in vectors.items() if _is_field_name(name)} or lengths
    return _likeliest_axis(shape, {name: vector for name, vector in fitting.items() if len(vector) in lengths})


def _likeliest_axis(shape: tuple[int, ...], fitting: Arrays) -> str | None:
    axes = {name: axis for name, vector in fitting.items() if (axis := as_axis(vector)) is not None}
    ordered = [name for name, axis in axes.items() if is_monotonic(axis) and not _is_field_name(name)]
    # With no telling name, 1, 2, 3 or "S1", "S2", "S3" is as likely to number the curves.
    plain = [name for name in ordered if fitting[name].dtype.kind in "iuf" and axes[name][:2].tolist() != [1, 2]]
    across = [name for name in plain if len(axes[name]) in (shape[-1], max(shape))]
    named = [name for name in ordered if _is_axis_name(name)] or [name for name in axes if _is_axis_name(name)]
    # An axis that fits the last dimension is likelier than one, such as the time of each scan, that fits the first.
    return min(named or across, key=lambda name: len(axes[name]) != shape[-1], default=None)


def _is_in_columns(matrix: Array, axis: Array | None, fields: Arrays, context: Context) -> bool:
    """Whether each curve is a column. With nothing to tell by, it is a row."""
    rows, columns = matrix.shape
    if context.options.layout in ("rows", "columns"):
        return context.options.layout == "columns"
    if rows == columns:
        return False
    if axis is not None:
        return len(axis) == rows
    named = [vector for name, vector in fields.items() if _is_field_name(name) or name == context.options.target]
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


def _has_margins(matrix: Array) -> bool:
    """Whether a row or column at its edge looks like positions or classes, and not like part of the curves."""
    with np.errstate(all="ignore"):
        for lines in (matrix[:2, 1:2000].astype(float), matrix[1:2000, :2].T.astype(float)):
            edge, beside = lines
            if (
                len(edge) >= 8
                and is_monotonic(edge)
                and (not is_monotonic(beside) or np.ptp(edge) > 20 * np.ptp(beside))
            ):
                return True
        is_whole = (matrix[:2000, [0, matrix.shape[1] // 2, -1]] % 1 == 0).all(axis=0)
    return bool((is_whole[0] or is_whole[2]) and not is_whole[1])


def as_cell(entry: object) -> str:
    if isinstance(entry, float):
        return "" if math.isnan(entry) else str(int(entry)) if entry.is_integer() and abs(entry) < 1e15 else repr(entry)
    if isinstance(entry, bytes):
        return clean(entry.decode("utf-8", "replace"))
    if isinstance(entry, str):
        return clean(entry if entry.isascii() else entry.encode("utf-8", "replace").decode())
    return "" if entry is None else str(entry).lower() if isinstance(entry, bool) else str(entry)


def as_cells(vector: Array) -> list[str]:
    require_within(vector.size, MAX_CURVES, "The length of a list", "Send the curves in several files.")
    return list(map(as_cell, vector.tolist()))


def as_table(array: Array, context: Context) -> Table:
    """From a matrix, or from a vector of records, whose fields' names become the header."""
    require_within(array.size, MAX_VALUES, "The number of values", "Send the curves in several files.")

    def rows() -> Iterator[list[str]]:
        if array.dtype.names:
            yield list(array.dtype.names)
            yield from (list(map(as_cell, record.item())) for record in array)
        else:
            yield from (as_cells(row.ravel()) for row in array.reshape(len(array), -1))

    return Table(enumerate(rows(), 1), context.max_bytes)
