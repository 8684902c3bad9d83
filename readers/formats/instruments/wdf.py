"""Renishaw WiRE: a chain of named blocks that holds one spectrum, a series or a map."""

from curvewise.readers.context import Context
from curvewise.readers.formats.binary import Binary
from curvewise.readers.formats.measurements import as_records, choose_block, on_grid
from curvewise.readers.records import Records
from curvewise.readers.refusals import count, unreadable

MAX_BLOCKS = 100_000
BLOCK_HEADER = 16
X_LABELS = {1: "Raman shift (cm-1)", 2: "cm-1", 3: "nm", 4: "eV", 5: "µm", 16: "Pixel"}
Y_LABELS = {6: "Counts", 7: "Electrons", 17: "Intensity", 18: "Intensity"}
STAGE_AXES = {3: "X", 4: "Y", 5: "Z"}
Blocks = dict[bytes, tuple[int, int]]


def is_wdf(content: bytes) -> bool:
    return content.startswith(b"WDF1") and b"\0" in content[:16]


def read_wdf(content: bytes, context: Context) -> Records:
    file = Binary(content, "WDF", context.options.encoding)
    blocks = _blocks(file)
    n_points, planned, measured, _, _, n_positions = file.unpack("<IQQIII", 60)
    if b"DATA" not in blocks or b"XLST" not in blocks:
        raise file.damaged("it lacks its spectra or their axis")
    (data, data_size), (axis, axis_size) = blocks[b"DATA"], blocks[b"XLST"]
    if 4 * measured * n_points > data_size or 8 + 4 * n_positions > axis_size or not n_positions:
        raise file.damaged("its blocks are smaller than its header says")
    if n_points != n_positions:
        raise unreadable(
            "The WDF file holds images of the detector, not spectra. In WiRE, save spectra as .wdf or .txt."
        )
    values = file.measured(file.array("<f4", data, measured * n_points))
    curves = on_grid(values, file.positions(file.array("<f4", axis + 8, n_points)))
    if measured < planned:
        detail = f"The measurement was stopped after {count(measured, 'curve')} of {planned:,}, and those were read."
        context.warn("incomplete_measurement", detail)
    labels = X_LABELS.get(file.unpack("<I", axis + 4)[0]), Y_LABELS.get(file.unpack("<I", 152)[0])
    choose_block([labels[1] or "spectrum"], context)
    common = {"user": file.text(208, 32), "title": file.text(240, 160)}
    stage = _stage(file, blocks, planned, measured)
    headers = [common | {name: f"{places[curve]:g}" for name, places in stage.items()} for curve in range(measured)]
    return as_records(curves, labels, headers, context)


def _blocks(file: Binary) -> Blocks:
    """The start and size of each block's content. Of those that share a name, the first."""
    blocks: Blocks = {}
    place = 0
    for _ in range(MAX_BLOCKS):
        if not file.content[place : place + BLOCK_HEADER].strip(b"\0"):
            break
        name, size = file.unpack("<4s4xQ", place)
        if not len(file) < place + size <= len(file) + 4:  # A last block of settings may overstate its size a little.
            file.require(place + BLOCK_HEADER, size - BLOCK_HEADER)
        blocks.setdefault(name, (place + BLOCK_HEADER, size - BLOCK_HEADER))
        place += size
    return blocks


def _stage(file: Binary, blocks: Blocks, planned: int, measured: int) -> dict[str, list[float]]:
    """Where each spectrum was taken. ORGN has lists of a type, a unit, a name and an entry for each planned one."""
    start, size = blocks.get(b"ORGN", (0, 0))
    stride, found = 24 + 8 * planned, {}
    for place in range(start + 4, start + size - stride + 1, stride)[: 64 * (measured <= planned)]:
        if name := STAGE_AXES.get(file.unpack("<I", place)[0] & 0xFFFF):
            found[name] = file.array("<f8", place + 24, measured).tolist()
    return found
