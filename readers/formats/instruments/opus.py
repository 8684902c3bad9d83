"""Bruker OPUS: a directory of blocks, in which each block of data has a block of parameters that describes it."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from curvewise.engine import GridCurves
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import Array, Binary
from curvewise.readers.formats.measurements import as_records, choose_block, on_grid, warn_of_raw_block, with_unit
from curvewise.readers.records import Records
from curvewise.readers.refusals import unreadable

MAX_BLOCKS = 1000
MAX_PARAMETERS = 500
# Each kind of result with OPUS's own abbreviation, in the order in which they are preferred.
RESULTS = {
    4: ("absorbance", "AB"),
    16: ("ATR absorbance", "ATR"),
    5: ("transmittance", "TR"),
    12: ("reflectance", "Refl"),
    15: ("log(1/R)", "LogRefl"),
    6: ("Kubelka-Munk", "KM"),
    10: ("Raman intensity", "Raman"),
    11: ("emission", "Emi"),
    17: ("photoacoustic", "PAS"),
    19: ("calculated absorbance", "ArA"),
    18: ("calculated transmittance", "ArT"),
}
READINGS = {1: ("single channel", "Sc"), 14: ("power", "Pw"), 2: ("interferogram", "Ig"), 3: ("phase", "Ph")}
KINDS = RESULTS | READINGS
REFERENCE = 2
PLAIN, SERIES, COMPACT = 0, 2, 4
STATUS = 1 << 4
"""Added to the type of a block of data, this gives the type of its parameters."""
SUPERSEDED = 1 << 30
"""Set on a block as it was measured. One that was processed afterwards, and saved beside it, lacks this."""
Parameters = dict[str, int | float | str]
RAMAN = 10
FRACTIONS = (5, 12, 18)
"""Transmittance and reflectance are stored as fractions, even if OPUS shows them in per cent."""
TYPE_BITS = (1 << 22) - 1
"""The higher ones are flags."""
AXES = {"WN": "cm-1", "MI": "µm", "NM": "nm", "LGW": "Log wavenumber", "MIN": "min", "PNT": "Point"}
FIELD_NAMES = {"SNM": "Sample name", "SFM": "Sample form", "CNM": "Operator", "INS": "Instrument", "DAT": "Date"}


@dataclass(frozen=True)
class Block:
    code: int
    start: int
    size: int

    def bits(self, lowest: int, count: int) -> int:
        return self.code >> lowest & (1 << count) - 1

    @property
    def beam(self) -> int:
        return self.bits(2, 2)

    @property
    def parameter_set(self) -> int:
        return self.bits(4, 6)

    @property
    def kind(self) -> int:
        return self.bits(10, 5)

    @property
    def derivative(self) -> int:
        return self.bits(17, 2)

    @property
    def storage(self) -> int:
        """Higher bits mark what is attached to a spectrum, such as the report of a quality test."""
        return self.bits(19, 4)

    @property
    def holds_spectra(self) -> bool:
        return not self.parameter_set and self.kind in KINDS and self.storage in (PLAIN, SERIES, COMPACT)

    @property
    def name(self) -> str:
        title, short = KINDS[self.kind]
        if self.kind in READINGS or self.beam == REFERENCE:
            beam, mark = ("reference", "Rf") if self.beam == REFERENCE else ("sample", "Sm")
            title, short = f"{beam} {title}", short + mark
        if self.derivative:
            title, short = f"derivative of {title}", f"{short}{self.derivative}"
        return f"{title} ({short})"

    def rank(self) -> tuple[int, ...]:
        """Least for the finished spectrum of the sample. A map comes before any one spectrum saved with it."""
        is_raw, place = self.kind in READINGS, list(KINDS).index(self.kind)
        is_old = bool(self.code & SUPERSEDED)
        return self.beam == REFERENCE, is_raw, self.storage != SERIES, self.derivative, place, is_old, -self.start


def _read_directory(file: Binary) -> list[Block]:
    start, capacity = file.unpack("<II", 12)
    blocks = []
    for entry in range(min(capacity, MAX_BLOCKS)):
        code, words, offset = file.unpack("<III", start + 12 * entry)
        if not offset:
            break
        if code:  # A deleted block keeps its entry, without a type.
            file.require(offset, 4 * words)
            blocks.append(Block(code, offset, 4 * words))
    return blocks


def _read_parameters(file: Binary, block: Block) -> Parameters:
    """Each has a name of three letters, a type, and a size in words of two bytes."""
    found: Parameters = {}
    place, end = block.start, block.start + block.size
    for _ in range(MAX_PARAMETERS):
        if place + 8 > end or (name := file.text(place, 3)) == "END":
            break
        kind, words = file.unpack("<HH", place + 4)
        if place + 8 + 2 * words > end:
            break
        found[name] = file.unpack("<d" if kind else "<i", place + 8)[0] if kind < 2 else file.text(place + 8, 2 * words)
        place += 8 + 2 * words
    return found


def is_opus(content: bytes) -> bool:
    return content.startswith(b"\n\n\xfe\xfe")


def read_opus(content: bytes, context: Context) -> Records:
    file = Binary(content, "OPUS", context.options.encoding)
    blocks = _read_directory(file)
    data = [block for block in blocks if block.holds_spectra]
    if not data:
        raise unreadable("The OPUS file holds no spectrum. It may be a method or a report.")
    data.sort(key=Block.rank)
    names = _names(data)
    block = data[chosen := choose_block(names, context)]
    if block.kind in READINGS:
        warn_of_raw_block(names[chosen], context)
    curves, status = _spectra(file, block, blocks)
    fields: Parameters = {}
    # Parameters that were edited later come later, and prevail.
    for each in sorted(blocks, key=lambda each: each.start):
        if each.parameter_set > 1 and each.beam != REFERENCE:
            fields |= _read_parameters(file, each)
    headers = {name: str(value) for name, value in (fields | status).items()}
    headers |= {title: headers[name] for name, title in FIELD_NAMES.items() if name in headers}
    axis = (
        "Raman shift (cm-1)" if block.kind == RAMAN and status.get("DXU") == "WN" else AXES.get(str(status.get("DXU")))
    )
    measure = with_unit(KINDS[block.kind][0], "fraction" * (block.kind in FRACTIONS))
    return as_records(curves, (axis, measure), [headers], context)


def _names(blocks: list[Block]) -> list[str]:
    names, seen = [], Counter[str]()
    for name in (block.name for block in blocks):
        names.append(f"earlier {name.partition(' (')[0]} {seen[name]}" if seen[name] else name)
        seen[name] += 1
    return names


def _spectra(file: Binary, block: Block, blocks: list[Block]) -> tuple[GridCurves, Parameters]:
    """Where several blocks of parameters have the right type, the one whose extremes are the data's is theirs."""
    fitting = [each for each in blocks if each.code & TYPE_BITS == (block.code | STATUS) & TYPE_BITS]
    fitting.sort(key=lambda each: (each.code != block.code | STATUS, abs(each.start - block.start - block.size)))
    readings = []
    for status in (_read_parameters(file, each) for each in fitting[:8]):
        count, first, last, scale = (status.get(name, 1.0 * (name == "CSF")) for name in ("NPT", "FXV", "LXV", "CSF"))
        if isinstance(first, str) or isinstance(last, str) or isinstance(scale, str) or not isinstance(count, int):
            continue
        if (stored := _stored(file, block, count, "<i4" if status.get("DPF") == 2 else "<f4")) is None:
            continue
        values = file.measured(stored, scale)
        readings.append((on_grid(values, file.evenly(first, last, count)), status))
        highest = status.get("MXY")
        if block.storage == SERIES or (isinstance(highest, float) and np.isclose(values.max(), highest, 1e-6, 0)):
            return readings[-1]
    if not readings:
        raise file.damaged(f"its {block.name} has no parameters that fit it")
    return readings[0]


def _stored(file: Binary, block: Block, count: int, dtype: str) -> Array | None:
    if not 0 < 4 * count <= block.size:
        return None
    if block.storage != SERIES:
        return file.array(dtype, block.start + (block.size - 4 * count) * (block.storage == COMPACT), count)
    # Each spectrum of a series is followed by a note of how it was measured. A run that was stopped has fewer.
    planned, offset, data_size, note_size = file.unpack("<4I", block.start + 4)
    stride = data_size + note_size
    if data_size < 4 * count or stride % 4:
        return None
    present = max(0, min(planned, (block.size - offset) // stride))
    return file.array(dtype, block.start + offset, present * stride // 4).reshape(present, stride // 4)[:, :count]
