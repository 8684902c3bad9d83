"""Small files in instruments' binary formats. Each writer takes an evenly spaced grid and the values on it."""

import struct

import numpy as np

WAVENUMBERS = np.linspace(3800, 600, 33)
# Multiples of 1/1024 are the same in single precision, in double precision and as scaled integers.
SPECTRA = np.random.default_rng(5).integers(100, 1900, (6, len(WAVENUMBERS))) / 1024
ABSORBANCE, TRANSMITTANCE, SAMPLE, REFERENCE = 0x100F, 0x140F, 0x407, 0x40B
AS_MEASURED, SERIES, COMPACT = 1 << 30, 2 << 19, 4 << 19


def floats(values, dtype="<f4"):
    return np.asarray(values).astype(dtype).tobytes()


def _padded(content, size):
    return content.ljust(size, b"\0")


def _opus_parameters(**parameters):
    written = b""
    for name, value in parameters.items():
        if isinstance(value, str):
            kind, packed = 2, _padded(value.encode("cp1252"), len(value) // 4 * 4 + 4)
        else:
            kind, packed = (0, struct.pack("<i", value)) if isinstance(value, int) else (1, struct.pack("<d", value))
        written += struct.pack("<4sHH", name.encode(), kind, len(packed) // 2) + packed
    return written + _padded(b"END", 8)


def opus_block(code, grid, values, scale=1.0):
    """A block of data and the block of its parameters, each with its type."""
    values = np.asarray(values, np.float32)
    data = floats(values / scale)
    if code & SERIES:
        data = struct.pack("<6I", 1, len(values) + 2, 24, 4 * len(grid), 152, 0)
        data += b"".join(floats(row / scale) + bytes(152) for row in values)
    elif code & COMPACT:
        data = bytes(12) + data
    ends = {"FXV": float(grid[0]), "LXV": float(grid[-1]), "MXY": float(values.max()), "MNY": float(values.min())}
    return [(code, data), (code | 0x10, _opus_parameters(DPF=1, NPT=len(grid), CSF=scale, DXU="WN", **ends))]


def opus_of(blocks, name="sample"):
    blocks = [*blocks, (0xA0, _opus_parameters(SNM=name))]
    place, directory = 504, struct.pack("<III", 0x3400, 120, 24)
    for code, data in blocks:
        directory += struct.pack("<III", code, len(data) // 4, place)
        place += len(data)
    header = b"\n\n\xfe\xfe" + struct.pack("<dIII", 920622, 24, 40, len(blocks) + 1)
    return header + _padded(directory, 480) + b"".join(data for _, data in blocks)


def opus(grid, values, name="sample"):
    """An absorbance spectrum, after the two single channels that it is the ratio of."""
    lamp = np.linspace(0.2, 0.4, len(grid))
    raw = opus_block(REFERENCE, grid, lamp) + opus_block(SAMPLE, grid, lamp * 10.0 ** -np.clip(values, -9, 9))
    return opus_of(raw + opus_block(ABSORBANCE, grid, values), name)


def spc(grid, values, exponent=-128, flags=0, order="<", x_type=1, log=b""):
    """Several rows of values make a multifile, whose subfiles raise the exponent by one each."""
    rows = [values] if np.ndim(values[0]) == 0 else values
    flags |= 4 * (len(rows) > 1)
    bits, body = 16 if flags & 1 else 32, floats(grid, order + "f4") if flags & 0xC0 == 0x80 else b""
    for index, row in enumerate(rows):
        own = exponent + index * (exponent != -128)
        body += struct.pack(order + "xbH12xI12x", own, index, len(row) * bool(flags & 0x40))
        body += floats(grid[index], order + "f4") if flags & 0x40 else b""
        body += floats(row, order + "f4") if own == -128 else floats(row * 2.0 ** (bits - own), f"{order}i{bits // 8}")
    axis = (0, 0, 0) if flags & 0x40 else (len(grid), grid[0], grid[-1])
    version = b"K" if order == "<" else b"L"
    header = struct.pack(order + "BcxbIddIBB", flags, version, exponent, *axis, len(rows), x_type, 2)
    header = _padded(header, 248) + struct.pack(order + "I", (512 + len(body)) * bool(log))
    log = log and _padded(struct.pack(order + "III", 65 + len(log), 4096, 64), 64) + log + b"\0"
    return _padded(header, 512) + body + log


def old_spc(grid, values):
    rows = np.atleast_2d(values)
    content = _padded(struct.pack("<BchfffBB", 4 * (len(rows) > 1), b"M", 3, len(grid), grid[0], grid[-1], 1, 2), 224)
    for row in rows:
        numbers = [int(value * 2**29) for value in row]
        content += _padded(b"\0\3", 32) + b"".join(struct.pack("<hH", n >> 16, n & 0xFFFF) for n in numbers)
    return content


def spa(grid, values, kind=17, titles=()):
    """With `titles`, a group (.spg) that has a row of values for each."""
    parts = []
    for index, row in enumerate(np.atleast_2d(values)):
        parts += [(2, _padded(struct.pack("<4xIIIff", len(grid), 1, kind, grid[0], grid[-1]), 200)), (3, floats(row))]
        parts += [(107, _padded(titles[index].encode(), 260))] if titles else [(102, floats(np.arange(64)))]
    place, keys = 320 + 16 * len(parts), b""
    for code, data in parts:
        keys += struct.pack("<HII6x", code, place, len(data))
        place += len(data)
    header = _padded(_padded(b"Spectral Data File", 30) + b"linen", 294) + struct.pack("<H8x", len(parts))
    return header + keys + bytes(16) + b"".join(data for _, data in parts)


def wdf(grid, values, planned=None):
    rows = np.atleast_2d(values)
    planned = planned or len(rows)

    def block(name, data):
        return struct.pack("<4sIQ", name, 0, 16 + len(data)) + data

    header = _padded(bytes(44) + struct.pack("<IQQIIII", len(grid), planned, len(rows), 1, 1, len(grid), 1), 136)
    stage = struct.pack("<III16s", 1, 3 | 1 << 31, 5, b"X") + floats(np.arange(planned) // 2 * 2.5, "<f8")
    blocks = [
        block(b"WDF1", _padded(header + struct.pack("<If", 6, 18797), 496)),
        block(b"DATA", _padded(floats(rows), 4 * planned * len(grid))),
        block(b"ORGN", stage),
        block(b"XLST", struct.pack("<II", 1, 1) + floats(grid)),
    ]
    return b"".join(blocks)


def sp(grid, values, value_label="A"):
    members = {
        35698: struct.pack("<Hdd", 29981, grid[0], grid[-1]),
        35701: struct.pack("<HI", 29995, len(grid)),
        35703: struct.pack("<HH", 29987, 4) + b"cm-1",
        35704: struct.pack("<HH", 29987, len(value_label)) + value_label.encode(),
        35708: struct.pack("<HI", 29974, 8 * len(grid)) + floats(values, "<f8"),
    }
    body = b"".join(struct.pack("<Hi", member, len(data)) + data for member, data in members.items())
    return _padded(b"PEPE2D constant interval DataSet file", 44) + struct.pack("<Hi", 120, len(body)) + body


def asd(grid, values, version=b"as7", has_reference=True):
    header = _padded(version, 186) + struct.pack("<B4xffB4xH", has_reference, grid[0], grid[1] - grid[0], 2, len(grid))
    if version == b"ASD":
        return _padded(header, 484) + floats(values, "<f8")
    white = 2.0 ** (10 + np.arange(len(grid)) % 3) if has_reference else np.ones(len(grid))
    reference = struct.pack("<h16xH5s", -has_reference, 5, b"panel") + floats(white * has_reference, "<f8")
    return _padded(header, 484) + floats(values * white, "<f8") + reference


def asp(grid, values):
    return "".join(f"{number}\r\n" for number in (len(grid), grid[0], grid[-1], 1, 0, 8, *values)).encode()


WRITERS = {"opus": opus, "spc": spc, "spa": spa, "wdf": wdf, "sp": sp, "asd": asd, "asp": asp}
