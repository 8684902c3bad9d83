"""PerkinElmer Spectrum (.sp): blocks of an id, a size and a typed value, inside one block that wraps them."""

from curvewise.readers.context import Context
from curvewise.readers.formats.binary import Binary
from curvewise.readers.formats.measurements import as_records, choose_block, on_grid
from curvewise.readers.records import Records

MAX_BLOCKS = 10_000
WRAPPER = 120
RANGE, N_POINTS, X_LABEL, Y_LABEL, DATA, NAME, ALIAS = 35698, 35701, 35703, 35704, 35708, 35709, 35713
SHORT_LABELS = {
    "A": "Absorbance",
    "T": "Transmittance",
    "R": "Reflectance",
    "KM": "Kubelka-Munk",
    "K-M": "Kubelka-Munk",
}
SHORT_LABELS |= {"%T": "Transmittance (%)", "%R": "Reflectance (%)", "EGY": "Energy", "INT": "Intensity"}


def is_sp(content: bytes) -> bool:
    return content.startswith(b"PEPE") and b"\0" in content[:50]


def read_sp(content: bytes, context: Context) -> Records:
    file = Binary(content, "PerkinElmer", context.options.encoding)
    members = _members(file)
    if not {RANGE, N_POINTS, DATA} <= members.keys():
        raise file.damaged("it lacks its spectrum or its axis")

    def text(member: int) -> str:
        return file.text(members[member] + 2, file.unpack("<H", members[member])[0]) if member in members else ""

    (count,), (size,) = file.unpack("<I", members[N_POINTS]), file.unpack("<I", members[DATA])
    if size != 8 * count:
        raise file.damaged(f"it should have {count:,} points, and has {size // 8:,}")
    values = file.measured(file.array("<f8", members[DATA] + 4, count))
    first, last = file.unpack("<dd", members[RANGE])
    value = SHORT_LABELS.get(text(Y_LABEL).upper(), text(Y_LABEL))
    choose_block([value or "spectrum"], context)
    headers = {"title": text(ALIAS), "path": text(NAME)}
    return as_records(on_grid(values, file.evenly(first, last, count)), (text(X_LABEL), value), [headers], context)


def _members(file: Binary) -> dict[int, int]:
    """Where each one's value starts, after the two bytes of its type."""
    members: dict[int, int] = {}
    place, end = 44, len(file)
    for _ in range(MAX_BLOCKS):
        if place >= end:
            break
        member, size = file.unpack("<Hi", place)
        file.require(place := place + 6, size)
        if member == WRAPPER:
            continue
        members.setdefault(member, place + 2)
        place += size
    return members
