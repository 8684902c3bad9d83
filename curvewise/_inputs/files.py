"""`curvewise.read`: the server's readers, in this process."""

import inspect
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from curvewise import readers
from curvewise._errors import BadInputError, engine_refusals, warn
from curvewise._file_options import LABELS_FILE, OPTIONS
from curvewise._inputs.fields import CURVE_SET_FIELDS, Json, as_received, given
from curvewise._inputs.paths import Paths, find_files
from curvewise.engine import SOLE_CHANNEL, Curves, GridCurves, Model

MAX_BYTES = 2**31
"""To which an archive may expand."""


class FileCurves:
    """The curves in a file, with all else that it says of them. `curvewise.read` makes it.

    It serves as X. Indexing picks some of the curves, and `numpy.asarray` gives their values.

    Examples
    --------
    >>> import curvewise
    >>> curvewise.read("examples/spectra.csv")[:10]
    <10 curves from spectra.csv>
    """

    def __init__(self, reading: readers.Reading, filename: str, sha256: str | None) -> None:
        self._reading, self._filename, self._sha256 = reading, filename, sha256

    @property
    def labels(self) -> NDArray[Any] | None:
        """The class of each curve, if the file gives them."""
        return _array(self._reading.curves.labels)

    @property
    def measured(self) -> NDArray[np.float64] | None:
        """The measured value of each curve, if `measured` named their column."""
        return _array(self._reading.curves.measured)

    @property
    def ids(self) -> NDArray[Any] | None:
        """The name of each curve, if the file gives them."""
        return _array(self._reading.curves.ids)

    @property
    def groups(self) -> NDArray[Any] | None:
        """The sample that each curve is a replicate of, if the file says."""
        return _array(self._reading.curves.groups)

    @property
    def interpretation(self) -> Json:
        """How the whole file was read. Its `summary` says so in words."""
        return self._reading.interpretation.model_dump(mode="json", by_alias=True)

    @property
    def warnings(self) -> list[Json]:
        """The `code` and `detail` of each doubt about how the file was read."""
        return [{"code": notice.code, "detail": notice.detail} for notice in self._reading.warnings]

    @property
    def grid(self) -> NDArray[np.float64] | None:
        """The positions, if all curves and channels share them."""
        first, *others = (getattr(channel, "grid", None) for channel in self._reading.curves.channels.values())
        return first if all(np.array_equal(first, other) for other in others) else None  # type: ignore[arg-type]

    @property
    def shape(self) -> tuple[int, ...]:
        """(curves, points) or (curves, channels, points); (curves,) if they do not make an array."""
        channels = self._reading.curves.channels.values()
        points = {channel.values.shape[1] if isinstance(channel, GridCurves) else 0 for channel in channels}
        if len(points) > 1 or 0 in points:
            return (len(self),)
        return (len(self), *points) if len(channels) == 1 else (len(self), len(channels), *points)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if len(self.shape) == 1:
            raise BadInputError("length_mismatch", "These curves differ in their positions, so they make no array.")
        values = np.stack([channel.values for channel in self._reading.curves.channels.values()], axis=1)
        return np.asarray(values.reshape(self.shape), dtype)

    def __len__(self) -> int:
        return len(self._reading.curves)

    def __getitem__(self, rows: Any) -> "FileCurves":
        # scikit-learn asks for X[rows, ...].
        if isinstance(rows, tuple) and any(rest is not ... for rest in rows[1:]):
            raise IndexError("Only curves can be picked. To pick points, use np.asarray(X) or the step `crop`.")
        chosen = self._reading.curves.select(np.atleast_1d(np.arange(len(self))[rows]))
        # The file's checksum would vouch for curves that a model never saw.
        return FileCurves(replace(self._reading, curves=chosen), self._filename, None)

    def __repr__(self) -> str:
        return f"<{len(self):,} curves from {self._filename}>"

    def _curve_set_fields(self) -> Json:
        curves = self._reading.curves
        channels = {name: _channel_fields(channel) for name, channel in curves.channels.items()}
        beside = {name: getattr(curves, name) or None for name in CURVE_SET_FIELDS if name not in ("grid", "channels")}
        return channels.get(SOLE_CHANNEL, {"channels": channels}) | given(beside)


def read(path: Paths, **form_fields: Any) -> FileCurves:
    """Read curves from files, as a server would.

    Parameters
    ----------
    path : str, path or list of them
        A table, an instrument's file, a zip or a folder.
    **form_fields
        Each overrides a guess. A column is given by its name, or by its number from 1.

        {options}

    Returns
    -------
    FileCurves
        It serves as X, and has `labels`, `ids`, `groups`, `grid`, `interpretation` and `warnings`.

    Examples
    --------
    >>> import curvewise
    >>> oils = curvewise.read("examples/spectra.csv", label="label")
    >>> len(oils), oils.grid[:2].tolist()
    (60, [900.0, 910.0])
    """
    curves = read_for(None, path, form_fields)
    for warning in curves.warnings:
        warn(**warning)
    return curves


# Python leaves docstrings out under -OO, and takes their indentation away from 3.13 on.
read.__doc__ = inspect.cleandoc(read.__doc__ or "").replace(
    "{options}", "\n    ".join(f"- `{option.name}`: {option.help}" for option in (LABELS_FILE, *OPTIONS.values()))
)


def read_for(model: Model | None, paths: Paths, form_fields: Json, labelled: bool = False) -> FileCurves:
    """With a `model`, the files are read as its training file was, and lined up with it.

    Their labels may then be anything, unless they must be `labelled`.
    """
    fields = given(form_fields)
    table = Path(fields.pop("labels_file")) if "labels_file" in fields else None
    files = [readers.File(name, path.read_bytes()) for name, path in find_files(paths, but=table)]
    with engine_refusals():
        reading = readers.read_files(
            files,
            _options(fields),
            MAX_BYTES,
            expected=readers.expect(model) if model else None,
            need_labels=labelled or model is None,
            labels_file=readers.File(table.name, table.read_bytes()) if table else None,
        )
    # Labels are sought as for an upload, but whether they will be needed is not known yet.
    reading = replace(reading, warnings=tuple(notice for notice in reading.warnings if notice.code != "no_labels"))
    return FileCurves(reading, readers.name_of(files), readers.digest(files))


def _options(fields: Json) -> readers.FileOptions:
    """As a form would carry them: a column's number as text, and one value where a list is taken."""
    options = {}
    for name, value in as_received(fields).items():
        texts = [str(each) for each in value] if isinstance(value, list) else str(value)
        takes_list = name in OPTIONS and OPTIONS[name].is_list
        options[name] = [texts] if takes_list and isinstance(texts, str) else texts
    return readers.validate(readers.FileOptions, options)


def _channel_fields(channel: Curves) -> Json:
    if isinstance(channel, GridCurves):
        return given({"grid": channel.grid, "curves": channel.values})
    values = np.split(channel.values, channel.offsets[1:-1])
    if channel.positions is None:
        return {"curves": values}
    positions = np.split(channel.positions, channel.offsets[1:-1])
    return {"curves": [{"t": t, "values": own} for t, own in zip(positions, values, strict=True)]}


def _array(entries: Any) -> NDArray[Any] | None:
    """NumPy would turn a mixture of numbers and text into text."""
    return None if entries is None else np.array(entries, object if len(set(map(type, entries))) > 1 else None)
