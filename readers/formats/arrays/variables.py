"""From named arrays to records: one array holds the curves, and the vectors that fit it give positions and fields."""

from dataclasses import replace

import numpy as np

from curvewise.engine import (
    MAX_CHANNELS,
    MAX_CURVES,
    MAX_POINTS,
    SOLE_CHANNEL,
    Curves,
    GridCurves,
    require_within,
)
from curvewise.readers.context import Context
from curvewise.readers.formats.arrays.cells import as_cells, as_table
from curvewise.readers.formats.arrays.choosing import Arrays, choose_axis, choose_curves, has_borders, runs_down
from curvewise.readers.formats.arrays.naming import as_axis, belongs, is_ordered, names_axis, names_classes, short
from curvewise.readers.formats.binary import Array, Binary
from curvewise.readers.quantities import describe, measure_of
from curvewise.readers.records import Records, numbered_channel
from curvewise.readers.refusals import count, quote, unreadable
from curvewise.readers.tables.reading import read_table

MAX_VARIABLES = 2000
MOST_UNTOLD_CHANNELS = 16


def read_variables(arrays: Arrays, unread: dict[str, str], file: Binary, context: Context) -> Records:
    """`unread` has the variables that could not be made arrays, each with the cause and what to do."""
    require_within(len(arrays), MAX_VARIABLES, "The number of variables", "Save only the curves, labels and axis.")
    arrays = {name: _as_vector_if_one(name, array.squeeze()) for name, array in arrays.items() if array.size}
    left_out = " ".join(f"{quote(name)} {cause}." for name, cause in list(unread.items())[:5])
    if not (chosen := choose_curves(arrays, context)):
        raise unreadable(f"The {file.title} file holds no array of numbers. {left_out or 'Save the curves as one.'}")
    if left_out:
        context.warn("skipped_variables", f"{count(len(unread), 'variable')} could not be read. {left_out}")
    main = arrays[chosen[0]]
    if main.ndim > (3 if len(chosen) == 1 else 2) or any(arrays[name].shape != main.shape for name in chosen):
        detail = f"{quote(chosen[0])} has the shape {main.shape}."
        raise unreadable(f"{detail} Save the curves, and each of their channels, as a matrix with one curve a row.")
    vectors = {
        name: array
        for name, array in arrays.items()
        if array.ndim == 1 and len(array) in main.shape and name not in chosen and belongs(name, chosen[0])
    }
    context.found.update(block=", ".join(chosen) if len(arrays) > 1 else None)
    if main.ndim == 2 and len(chosen) == 1 and not vectors and (has_borders(main) or _numbers_columns(context)):
        context.found["unused"] = [name for name in (*arrays, *unread) if name not in chosen][:100]
        options = context.options.model_copy(update={"value": []})
        return read_table(as_table(main, context), replace(context, options=options))
    axis = choose_axis(main.shape, vectors, context)
    grid = None if axis is None else as_axis(vectors.pop(axis))
    channels = _channels({name: file.measured(arrays[name]) for name in chosen}, grid, vectors, context)
    n_curves = len(next(iter(channels.values())))
    fields = {name: vector for name, vector in vectors.items() if len(vector) == n_curves and main.ndim > 1}
    context.found.update(
        position=axis, unused=[name for name in (*arrays, *unread) if name not in (*chosen, axis, *fields)][:100]
    )
    # One letter, or a word such as "axis", says nothing about what was measured.
    axis_name = short(axis) if axis and names_axis(axis) and "axis" not in axis.lower() else None
    quantities = describe(axis_name, measure_of(short(chosen[0])) if len(short(chosen[0])) > 1 else None)
    return replace(_with_fields(channels, fields), quantities=quantities).where(context)


def _numbers_columns(context: Context) -> bool:
    """Whether the form speaks of the matrix as of a table."""
    options = context.options
    return bool(options.header) or any((each or "").isdecimal() for each in (options.label, options.position))


def _as_vector_if_one(name: str, array: Array) -> Array:
    """An axis may be repeated for each curve, and classes may have a column each of zeros and ones."""
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        return array
    if names_axis(name) and is_ordered(array[0]) and (array == array[0]).all():
        return array[0]
    if names_classes(name) and ((array == 0) | (array == 1)).all() and (array.sum(axis=1) == 1).all():
        return array.argmax(axis=1) + 1
    return array


def _channels(arrays: Arrays, grid: Array | None, vectors: Arrays, context: Context) -> dict[str, Curves]:
    name, first = next(iter(arrays.items()))
    if first.ndim == 3:
        arrays = _split_cube(name, first, grid, vectors, context)
    elif first.ndim == 2:
        is_down = runs_down(first, grid, vectors, context)
        context.found["layout"] = "columns" if is_down else "rows"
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
    is_described = any(len(vector) == n_curves and names_classes(own) for own, vector in vectors.items())
    has_channels = is_described or (grid is None and middle <= MOST_UNTOLD_CHANNELS)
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
    shorts, vectors = list(map(short, fields)), list(fields.values())
    names = shorts if len(set(shorts)) == len(shorts) else list(fields)
    labels = [index for index, name in enumerate(names) if names_classes(name) and _repeats(vectors[index])]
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
