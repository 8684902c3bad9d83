"""ANDI (AIA) chromatograms, after ASTM E1947, and the total ion current of an ANDI-MS run, after ASTM E2077.

Both are netCDF files of the classic kind. scipy.io.netcdf_file is not used because it copies every variable that a
header lists, however they overlap, and lets the file's attributes overwrite its own.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from curvewise.engine import MAX_POINTS, Quantities, Vector, require_within
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import Array, Binary
from curvewise.readers.formats.measurements import Signal, choose_block, scans_as_records, with_unit
from curvewise.readers.quantities import describe
from curvewise.readers.records import Records
from curvewise.readers.refusals import unreadable

MAX_ENTRIES = 10_000
"""Dimensions, attributes and variables together."""
TYPES = {1: "i1", 2: "S1", 3: ">i2", 4: ">i4", 5: ">f4", 6: ">f8"}
CHARACTERS = 2
UNKNOWN = -9999
"""What ANDI writes for a number that was not recorded."""
Attributes = dict[str, str]


@dataclass(frozen=True)
class Variable:
    """A dimension of length 0 counts records, which are stored at the file's end with one entry of each variable."""

    dtype: str
    shape: tuple[int, ...]
    start: int
    attributes: Attributes

    @property
    def is_in_records(self) -> bool:
        return self.shape[:1] == (0,)

    @property
    def size(self) -> int:
        """In bytes, of the whole or of one record."""
        return math.prod(self.shape[self.is_in_records :]) * np.dtype(self.dtype).itemsize


class NetCdf:
    """The header of a classic netCDF file, after Unidata's "File Format Specifications"."""

    def __init__(self, file: Binary) -> None:
        self._file, self._place, self._entries = file, 4, 0
        self._n_records = self._integer()
        lengths = [self._integer() for _ in self._names()]
        self.attributes = self._attributes()
        self.variables = {name: self._variable(lengths) for name in self._names()}
        sizes = [each.size for each in self.variables.values() if each.is_in_records]
        self._record_size = sizes[0] if len(sizes) == 1 else sum(size + -size % 4 for size in sizes)
        for each in self.variables.values():
            if not each.is_in_records or self._n_records:
                file.require(each.start, each.size + each.is_in_records * (self._n_records - 1) * self._record_size)

    def numbers(self, name: str) -> Vector:
        """A variable that is one number or one list."""
        variable = self.variables.get(name)
        if variable is None or len(variable.shape) > 1 or variable.dtype == TYPES[CHARACTERS]:
            raise self._file.damaged(f"it lacks the numbers of its {name}")
        count = self._n_records if variable.is_in_records else math.prod(variable.shape)
        require_within(count, MAX_POINTS, "The length of the chromatogram", "Export fewer points.")
        if not count:
            return np.empty(0)
        strides = (self._record_size,) if variable.is_in_records else None
        stored: Array = np.ndarray(count, variable.dtype, self._file.content, variable.start, strides)
        return self._file.measured(stored)

    def _integer(self, layout: str = ">I") -> int:
        (number,) = self._file.unpack(layout, self._place)
        self._place += 8 if layout == ">Q" else 4
        return int(number)

    def _skip(self, size: int) -> int:
        """Gives the start of what was skipped. Everything is padded to four bytes."""
        self._file.require(start := self._place, size)
        self._place += size + -size % 4
        return start

    def _names(self) -> Iterator[str]:
        """The name of each entry of a list. The caller reads the rest of the entry."""
        _, count = self._integer(), self._integer()
        self._entries += count
        if self._entries > MAX_ENTRIES:
            raise self._file.damaged("its header makes no sense")
        for _ in range(count):
            size = self._integer()
            yield self._file.text(self._skip(size), min(size, 256))

    def _type(self) -> str:
        if (code := self._integer()) not in TYPES:
            raise self._file.damaged("its header makes no sense")
        return TYPES[code]

    def _attributes(self) -> Attributes:
        """Those that are text."""
        found = {}
        for name in self._names():
            dtype, count = self._type(), self._integer()
            start = self._skip(count * np.dtype(dtype).itemsize)
            if dtype == TYPES[CHARACTERS]:
                found[name] = self._file.text(start, min(count, 1000))
        return found

    def _variable(self, lengths: list[int]) -> Variable:
        rank = self._integer()
        dimensions = [self._integer() for _ in range(min(rank, 32))]
        if rank > 32 or any(dimension >= len(lengths) for dimension in dimensions):
            raise self._file.damaged("its header makes no sense")
        attributes, dtype, _ = self._attributes(), self._type(), self._integer()
        start = self._integer(">Q" if self._file.content[3] == 2 else ">I")
        return Variable(dtype, tuple(lengths[dimension] for dimension in dimensions), start, attributes)


def is_andi(content: bytes) -> bool:
    return content.startswith((b"CDF\1", b"CDF\2"))


def read_andi(content: bytes, context: Context) -> Records:
    file = Binary(content, "ANDI netCDF", context.options.encoding)
    data = NetCdf(file)
    if "ordinate_values" in data.variables:
        name, values = "chromatogram", data.numbers("ordinate_values")
        times, unit = _retention_times(file, data, len(values)), data.attributes.get("retention_unit")
        measure = with_unit("Signal", data.attributes.get("detector_unit", ""))
    elif "total_intensity" in data.variables:
        name, values = "total ion current", data.numbers("total_intensity")
        times, unit, measure = data.numbers("scan_acquisition_time"), None, "Total ion current"
        detail = "Of this mass spectrometry run, the total ion current was read, and not the spectrum of each scan."
        context.warn("skipped_blocks", detail)
    else:
        detail = "The netCDF file holds no ANDI chromatogram."
        raise unreadable(f"{detail} Export it with its raw data and not only its peaks, or save the curves as CSV.")
    if len(times) != len(values):
        raise file.damaged(f"it has {len(values):,} values, and times for {len(times):,}")
    choose_block([name], context)
    quantities = Quantities("Retention time", describe(unit or "s", None).unit, measure)
    return scans_as_records([Signal(name, file.positions(times), values, quantities)], [data.attributes], context)


def _retention_times(file: Binary, data: NetCdf, count: int) -> Vector:
    is_uniform = data.variables["ordinate_values"].attributes.get("uniform_sampling_flag", "Y").upper() != "N"
    if "raw_data_retention" in data.variables and not (is_uniform and "actual_sampling_interval" in data.variables):
        return data.numbers("raw_data_retention")
    interval = data.numbers("actual_sampling_interval")[:1].sum()
    delay = data.numbers("actual_delay_time")[:1].sum() if "actual_delay_time" in data.variables else 0.0
    if not interval > 0:
        raise file.damaged("it does not say how often its detector was read")
    return (0.0 if delay == UNKNOWN else delay) + interval * np.arange(count)
