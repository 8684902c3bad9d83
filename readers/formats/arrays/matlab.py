"""MATLAB workspaces, whose cells, structures and PLS_Toolbox DataSets are unpacked into plain named arrays."""

from collections.abc import Iterator

import numpy as np

from curvewise.readers.context import Context
from curvewise.readers.formats.arrays.matfile import read_matfile
from curvewise.readers.formats.arrays.matvalues import Cell, Struct, Unread, Value
from curvewise.readers.formats.arrays.variables import read_variables
from curvewise.readers.formats.binary import Array, Binary
from curvewise.readers.records import Records

MOST_SEPARATE_ITEMS = 20
ADVICE = {
    "string": "convert it with cellstr",
    "categorical": "convert it with cellstr",
    "table": "save it as CSV with writetable",
    "sparse": "convert it with full",
    "complex": "convert it with real or abs",
    "uneven": "put its curves on one axis, as the rows of a matrix",
}
Named = Iterator[tuple[str, Array | Unread]]


def read_matlab(content: bytes, context: Context) -> Records:
    file = Binary(content, "MATLAB", context.options.encoding)
    arrays, unread = {}, {}
    for outer, value in read_matfile(file, context.max_bytes).items():
        for name, inner in _unpack(outer, value):
            if not isinstance(inner, Unread):
                arrays[name] = inner
            else:
                unread[name] = f"is of the kind {inner.kind[:40]!r}: {ADVICE.get(inner.kind, 'convert it to a matrix')}"
    return read_variables(arrays, unread, file, context)


def _unpack(name: str, value: Value) -> Named:
    if isinstance(value, Cell):
        yield from _unpack_cell(name, value)
    elif isinstance(value, Struct) and {"data", "axisscale", "label"} <= value.fields.keys():
        yield from _unpack_dataset(name, {field: items[0] for field, items in value.fields.items()})
    elif isinstance(value, Struct):
        for field, items in value.fields.items():
            yield from _unpack(f"{name}.{field}", items[0] if len(items) == 1 else Cell((len(items), 1), items))
    else:
        yield name, value


def _unpack_cell(name: str, cell: Cell) -> Named:
    """Items that are alike are the rows of one array. A cell array of several columns is a table of such."""
    height = cell.shape[0]
    if 1 < height < len(cell.items):
        for column, start in enumerate(range(0, len(cell.items), height), 1):
            yield from _unpack_cell(f"{name}{column}", Cell((height, 1), cell.items[start : start + height]))
        return
    arrays = [item.squeeze() for item in cell.items if isinstance(item, np.ndarray)]
    is_plain = len(arrays) == len(cell.items)
    if is_plain and any(item.dtype == object for item in arrays) and all(item.size <= 1 for item in arrays):
        yield name, np.array([item.item() if item.size else "" for item in arrays], object)
    elif is_plain and all(item.dtype != object and item.shape == arrays[0].shape and item.ndim < 2 for item in arrays):
        yield name, np.stack(arrays)
    elif len(cell.items) <= MOST_SEPARATE_ITEMS:
        for number, item in enumerate(cell.items, 1):
            yield from _unpack(f"{name}{number}", item)
    else:
        yield name, Unread("uneven")


def _unpack_dataset(name: str, fields: dict[str, Value]) -> Named:
    """A DataSet's descriptions are cell arrays, with a row for each dimension of its data."""

    def described(field: str, dimension: int) -> Array | None:
        cell = fields.get(field)
        if not isinstance(cell, Cell) or dimension >= cell.shape[0]:
            return None
        found = [value for _, value in _unpack("", cell.items[dimension]) if isinstance(value, np.ndarray)]
        return found[0].ravel() if len(found) == 1 and found[0].size else None

    yield from _unpack(name, fields["data"])
    axis, classes = described("axisscale", 1), described("class", 0)
    lookup = fields.get("classlookup")
    if classes is not None and isinstance(lookup, Cell) and isinstance(lookup.items[0], Cell):
        columns = [value.ravel().tolist() for _, value in _unpack("", lookup.items[0]) if isinstance(value, np.ndarray)]
        if len(columns) == 2 and len(classes) <= 1 << 20:
            names = dict(zip(*columns, strict=False))
            classes = np.array([names.get(number, number) for number in classes.tolist()], object)
    parts = {
        "id": described("label", 0),
        "class": classes,
        "axisscale": described("label", 1) if axis is None else axis,
    }
    yield from ((f"{name}.{part}", values) for part, values in parts.items() if values is not None)
