"""Small chromatograms, diffractograms, recordings and qPCR runs. A format of several files is a dictionary of them."""

import base64
import io
import struct
import zlib

import numpy as np
from scipy.io import netcdf_file

from tests.support.files import as_zip
from tests.support.instruments import floats

TRACES = np.random.default_rng(7).integers(-2000, 2000, (4, 30)).astype(float)
MINUTES = np.arange(1, 31) / 10
ANGLES = np.linspace(20, 34.5, 30)


def andi(values, unit="Seconds", interval=6.0, version=1, in_records=False, times=None):
    with netcdf_file(file := io.BytesIO(), "w", version=version) as data:
        data.retention_unit, data.detector_unit, data.sample_name = unit, "mAU", "oak"
        data.createDimension("point_number", None if in_records else len(values))
        data.createVariable("ordinate_values", "f", ("point_number",))[:] = values
        if times is None:
            for name in ("actual_sampling_interval", "actual_delay_time"):
                data.createVariable(name, "d", ()).data[()] = interval
        else:
            data.createVariable("raw_data_retention", "d", ("point_number",))[:] = times
        data.flush()
        return file.getvalue()


def _steps(values):
    body, last = b"", 0
    for start in range(0, len(values), 25):
        body += bytes([0x10, len(values[start : start + 25])])
        for value in values[start : start + 25]:
            body += struct.pack(">h", value - last) if abs(value - last) < 3000 else struct.pack(">hi", -0x8000, value)
            last = value
    return body + bytes(2)


def _changes_of_slope(values):
    body, last, slope = b"", 0, 0
    for value in values:
        if abs(change := value - last - slope) < 3000:
            body, slope = body + struct.pack(">h", change), value - last
        else:
            body, slope = body + b"\x7f\xff" + value.to_bytes(6, "big", signed=True), 0
        last = value
    return body


def chemstation(values, version=130, unit="mAU"):
    """On MINUTES, with values that are stored four times as large."""
    is_old, stored = version < 100, [int(4 * value) for value in values]
    header = bytearray(0x400 if is_old else 0x1800)
    header[:4] = bytes([len(str(version))]) + str(version).encode().ljust(3, b"\0")
    struct.pack_into(">Iii" if version in (30, 130) else ">Iff", header, 0x116, len(values), 6000, 180_000)
    struct.pack_into(">d", header, 0x284 if is_old else 0x127C, 0.25)
    text, place = unit.encode("ascii" if is_old else "utf-16-le"), 0x244 if is_old else 0x104C
    header[place : place + 1 + len(text)] = bytes([len(unit)]) + text
    if version == 179:
        return bytes(header) + floats(stored, "<f8")
    body = _steps(stored) if version in (30, 130) else _changes_of_slope(stored) + bytes(2 * (version == 181))
    return bytes(header) + body


def edf(values, onsets=(0, 1, 2)):
    """Three records of a second each, with two signals and the times of the records."""
    signals = [("ECG", "mV", 10), ("Breath", "uV", 5), ("EDF Annotations", "", 4)]
    header = f"{0:<8}{'X':<160}01.01.2612.00.00{1024:<8}{'EDF+D':<44}{3:<8}{1:<8}{3:<4}"
    rows = [(name, "", unit, -32768, 32767, -32768, 32767, "", count, "") for name, unit, count in signals]
    for column, width in zip(zip(*rows, strict=True), (16, 80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True):
        header += "".join(f"{cell:<{width}}" for cell in column)
    records = [
        floats([*part, *part[::2]], "<i2") + f"+{onset}\x14\x14".encode().ljust(8, b"\0")
        for part, onset in zip(np.reshape(values, (3, 10)), onsets, strict=True)
    ]
    return header.encode() + b"".join(records)


def wfdb(values, name="r", data=None):
    data = data or f"{name}.dat"
    lines = [f"{name} 2 100 {len(values)}", *(f"{data} 16 1(0)/mV 16 0 0 0 0 {lead}" for lead in ("I", "II"))]
    samples = floats(np.column_stack([values, -values]), "<i2")
    return {f"{name}.hea": "\n".join([*lines, "# Dx: 1642", ""]).encode(), f"{name}.dat": samples}


def envi(values, name="library", extra=""):
    rows = np.atleast_2d(values)
    header = (
        f"ENVI\nsamples = {rows.shape[1]}\nlines = {len(rows)}\nbands = 1\nfile type = ENVI Spectral Library\n"
        f"data type = 4\nbyte order = 0\nwavelength units = Micrometers\n{extra}"
        f"wavelength = {{\n{', '.join(map(str, MINUTES))}}}\n"
    )
    return {f"{name}.hdr": header.encode(), f"{name}.sli": floats(rows)}


def topspin(values, name="sample", number=10, nucleus="1H", program="zg30"):
    def parameters(**fields):
        return (
            f"##TITLE= Parameter file\n{''.join(f'##${k}= {v}{chr(10)}' for k, v in fields.items())}##END=\n".encode()
        )

    folder = f"{name}/{number}"
    return {
        f"{folder}/acqus": parameters(NUC1=f"<{nucleus}>", PULPROG=f"<{program}>"),
        f"{folder}/fid": bytes(64),
        f"{folder}/pdata/1/procs": parameters(BYTORDP=0, NC_proc=-2, OFFSET=9.0, SF=400.0, SI=len(values), SW_p=3600),
        f"{folder}/pdata/1/1r": floats(4 * values, "<i4"),
    }


def _words(values, by=" "):
    return by.join(f"{value:g}" for value in values)


def xrdml(*scans, tag="intensities", factors=(), axes=("2Theta",)):
    factors = f"<beamAttenuationFactors>{_words(factors)}</beamAttenuationFactors>" * bool(len(factors))
    body = "".join(
        f'<scan><dataPoints><positions axis="Phi" unit="deg"><commonPosition>0</commonPosition></positions>'
        f'<positions axis="{axes[index % len(axes)]}" unit="deg"><startPosition>20</startPosition>'
        f'<endPosition>34.5</endPosition></positions>{factors}<{tag} unit="counts">{_words(values)}</{tag}>'
        "</dataPoints></scan>"
        for index, values in enumerate(scans)
    )
    root = '<xrdMeasurements xmlns="http://www.xrdml.com/XRDMeasurement/2.1">'
    return f'<?xml version="1.0"?>\n{root}<xrdMeasurement>{body}</xrdMeasurement></xrdMeasurements>'.encode()


def brml_members(values):
    steps = "".join(f"<Datum>1,1,{x / 2},{x},{y}</Datum>" for x, y in zip(ANGLES, values, strict=True))
    views = (
        '<RawDataView xsi:type="VaryingRawDataView" Start="2" Length="2"><Varying><FieldDefinitions AxisId="Theta"/>'
        '<FieldDefinitions AxisId="TwoTheta"/></Varying></RawDataView>'
        '<RawDataView xsi:type="RecordedRawDataView" Start="4" Length="1"/>'
    )
    route = f'<DataRoute RouteFlag="Measured">{steps}<DataViews>{views}</DataViews></DataRoute>'
    listed = "<RawDataReferenceList><string>Experiment0/RawData0.xml</string></RawDataReferenceList>"
    return {
        "Experiment0/DataContainer.xml": f"<DataContainer>{listed}</DataContainer>".encode(),
        "Experiment0/RawData0.xml": f'<RawData xmlns:xsi="x"><DataRoutes>{route}</DataRoutes></RawData>'.encode(),
    }


def rasx_members(values, factors=None):
    rows = zip(ANGLES, values, np.ones(len(values)) if factors is None else factors, strict=True)
    scan = "<ScanInformation><AxisName>TwoThetaTheta</AxisName><IntensityUnit>cps</IntensityUnit></ScanInformation>"
    return {
        "root.xml": b'<Root><Data0><ContentHashList Name="Profile0.txt"/></Data0></Root>',
        "Data0/Profile0.txt": "".join(_words(row, "\t") + "\r\n" for row in rows).encode("utf-8-sig"),
        "Data0/MesurementConditions0.xml": f"<MeasurementConditions>{scan}</MeasurementConditions>".encode(),
    }


def bruker_raw(values, version=4):
    if version == 3:
        header, scan = bytearray(b"RAW1.01".ljust(712, b"\0")), bytearray(304)
        struct.pack_into("<I", header, 12, 1)
        struct.pack_into("<IIdd", scan, 0, 304, len(values), 10, 20)
        struct.pack_into("<d68xI", scan, 176, 0.5, 4)
    else:
        header, scan = b"RAW4.00".ljust(61, b"\0") + struct.pack("<II28x", 10, 36), bytearray(160)
        struct.pack_into("<32x24s16xddI44xI", scan, 0, b"Locked Coupled", 20, 0.5, len(values), 4)
    return bytes(header + scan) + floats(values)


def term(number, name="", value="", unit=""):
    unit = unit and f' unitAccession="{unit}"'
    return f'<cvParam cvRef="MS" accession="MS:{number}" name="{name}" value="{value}"{unit}/>'


def mzml_array(kind, values, dtype="<f8", is_packed=True):
    stored = floats(values, dtype)
    terms = term(1000523, "64-bit float") if dtype == "<f8" else term(1000521, "32-bit float")
    terms += term(1000574, "zlib compression") if is_packed else term(1000576, "no compression")
    text = base64.b64encode(zlib.compress(stored) if is_packed else stored).decode()
    return f'<binaryDataArray encodedLength="{len(text)}">{terms}{kind}<binary>{text}</binary></binaryDataArray>'


def mzml(*spectra, levels=(1,), form=1000128, traces=(), **storage):
    """The spectra are at the masses 10 × ANGLES, and the traces on MINUTES."""

    def arrays(kind, positions, values):
        both = mzml_array(kind, positions, **storage) + mzml_array(term(1000515, "intensity array"), values, **storage)
        return f'<binaryDataArrayList count="2">{both}</binaryDataArrayList>'

    listed = "".join(
        f'<spectrum index="{n}" id="scan={n + 1}" defaultArrayLength="{len(values)}">'
        f'<referenceableParamGroupRef ref="all"/>{term(1000511, "ms level", levels[n % len(levels)])}'
        f"{arrays(term(1000514, 'm/z array'), 10 * ANGLES, values)}</spectrum>"
        for n, values in enumerate(spectra)
    )
    traced = "".join(
        f'<chromatogram id="{name}">{arrays(term(1000595, "time array", unit="UO:0000031"), MINUTES, values)}'
        "</chromatogram>"
        for name, values in dict(traces).items()
    )
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">\n'
        '<cvList count="1"><cv id="MS" version="4.1.79"/></cvList>\n<referenceableParamGroupList count="1">'
        f'<referenceableParamGroup id="all">{term(form)}</referenceableParamGroup></referenceableParamGroupList>\n'
        f'<run id="r">\n<spectrumList count="{len(spectra)}">\n{listed}\n</spectrumList>\n'
        f"<chromatogramList>{traced}</chromatogramList></run></mzML>"
    ).encode()


def rdml(*reactions):
    """Each reaction has the values of each of its targets. Those called b are seen by another dye than the others."""

    def data(target, values):
        points = "".join(f"<adp><cyc>{n}</cyc><fluor>{y}</fluor></adp>" for n, y in enumerate(values, 1))
        melt = "".join(f"<mdp><tmp>{60 + n}</tmp><fluor>{y}</fluor></mdp>" for n, y in enumerate(values[:9]))
        return f'<data><tar id="{target}"/>{points}{melt}</data>'

    wells = "".join(
        f'<react id="{12 + n}"><sample id="s{n % 2}"/>{"".join(data(*each) for each in targets.items())}</react>'
        for n, targets in enumerate(reactions)
    )
    return (
        '<?xml version="1.0"?>\n<rdml xmlns="http://www.rdml.org" version="1.1">'
        '<sample id="s0"><type>pos</type></sample><sample id="s1"><type>ntc</type></sample>'
        '<target id="a"><dyeId id="FAM"/></target><target id="b"><dyeId id="HEX"/></target>'
        '<experiment id="e"><run id="r"><pcrFormat><columns>12</columns><rowLabel>ABC</rowLabel></pcrFormat>'
        f"{wells}</run></experiment></rdml>"
    ).encode()


def compound_file(streams):
    """Microsoft's container, with one sector for each of its tables and every stream in the stream of short ones."""
    end, free, body, chain = 0xFFFFFFFE, 0xFFFFFFFF, b"", []

    def entry(name, kind, right, child, start, size):
        written = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBBIII36xIQ", written, len(written), kind, 1, free, right, child, start, size)

    entries = []
    for index, (name, content) in enumerate(streams.items(), 1):
        count = -(-len(content) // 64)
        entries.append(entry(name, 2, index + 1 if index < len(streams) else free, free, len(chain), len(content)))
        chain += [*range(len(chain) + 1, len(chain) + count), end]
        body += content.ljust(64 * count, b"\0")
    count = -(-len(body) // 512)
    directory = entry("Root Entry", 5, free, 1, 4, len(body)) + b"".join(entries)
    tables = [[0xFFFFFFFD, end, 3, end, *range(5, 4 + count), end], chain]
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H6x10I", 62, 3, 0xFFFE, 9, 6, 0, 1, 2, 0, 4096, 1, 1, end, 0, 0
    )
    sectors = [header, *(struct.pack(f"<{len(table)}I", *table) for table in tables)]
    return (
        b"".join(each.ljust(512, b"\xff") for each in sectors)
        + directory.ljust(1024, b"\0")
        + body.ljust(512 * count, b"\0")
    )


def jws(*channels, listed=None):
    """From 260 nm down, by ones. Several channels are those of a circular dichroism spectrometer."""
    count, codes = len(channels[0]), [0x10000103, *([0x1001, 0x2001] if len(channels) > 1 else [3])]
    info = struct.pack("<6I3d4I", 3, 1, 0, len(channels), listed is None, count, 260, 261 - count, -1, *(codes * 2)[:4])
    streams = {"DataInfo": info.ljust(96, b"\0"), "Y-Data": floats(channels)}
    streams["SampleInfo"] = struct.pack("<II8sI", 1, 8, "oak".encode("utf-16-le"), 0)
    return compound_file(streams | ({} if listed is None else {"X-Data": floats(listed)}))


def flat_jws(values):
    header = bytearray(b"L~S \0\0\0\0SPECMAN".ljust(0x740, b"\0"))
    struct.pack_into("<HIdddII", header, 0x82, 1, len(values), 260, 261 - len(values), -1, 0x10000103, 0)
    return bytes(header) + floats(values)


def r_item(value, **attributes):
    """A vector, or from a dictionary a named list, as R serializes it. An attribute's `_` stands for a dot."""
    if isinstance(value, bytes):
        return value
    if isinstance(value, dict):
        attributes = {"names": list(value)} | attributes
        kind, count, body = 19, len(value), b"".join(map(r_item, value.values()))
    else:
        array = np.asarray(value)
        attributes = ({"dim": array.shape} if array.ndim > 1 else {}) | attributes
        kind, count = {"U": 16, "i": 13, "f": 14}[array.dtype.kind], array.size
        if kind == 16:
            body = b"".join(struct.pack(">ii", 0x8009, len(text.encode())) + text.encode() for text in array)
        else:
            body = floats(array.T, ">i4" if kind == 13 else ">f8")
    pairs = _r_pairs({name.strip("_").replace("_", "."): each for name, each in attributes.items()})
    return struct.pack(">ii", kind | 0x200 * bool(attributes), count) + body + pairs * bool(attributes)


def _r_pairs(named):
    tags = (struct.pack(">iiii", 0x402, 1, 0x40009, len(name)) + name.encode() for name in named)
    return b"".join(tag + r_item(each) for tag, each in zip(tags, named.values(), strict=True)) + struct.pack(">i", 254)


def r_frame(columns, n_rows):
    return r_item(columns, class_=["data.frame"], row_names=[-(2**31), -n_rows])


def rda(**objects):
    return b"RDX2\nX\n" + struct.pack(">3i", 2, 0x40300, 0x20300) + _r_pairs(objects)


# For each format: the files of one sample from its name and values, the positions, and what the axes are called.
FORMATS = {
    "andi": (lambda name, y: {f"{name}.cdf": andi(y)}, 60 * MINUTES, ("Retention time", "s", "Signal (mAU)")),
    "chemstation": (
        lambda name, y: {f"{name}.D/DAD1A.ch": chemstation(y), f"{name}.D/Report.TXT": b"1,2\n3,4\n"},
        MINUTES,
        ("Retention time", "min", "Signal (mAU)"),
    ),
    "edf": (lambda name, y: {f"{name}.edf": edf(y)}, np.arange(30) / 10, ("Time", "s", "Signal (mV)")),
    "wfdb": (lambda name, y: wfdb(y, name), np.arange(30) / 100, ("Time", "s", "Signal (mV)")),
    "envi": (lambda name, y: envi(y, name), MINUTES, ("Wavelength", "µm", None)),
    "topspin": (lambda name, y: topspin(y, name), 9 - 0.3 * np.arange(30), ("Chemical shift", "ppm", "Intensity (1H)")),
    "xrdml": (lambda name, y: {f"{name}.xrdml": xrdml(y)}, ANGLES, ("2θ", "°", "Intensity (counts)")),
    "brml": (lambda name, y: {f"{name}.brml": as_zip(brml_members(y))}, ANGLES, ("2θ", "°", "Intensity (counts)")),
    "rasx": (lambda name, y: {f"{name}.rasx": as_zip(rasx_members(y))}, ANGLES, ("2θ", "°", "Intensity (cps)")),
    "bruker_raw": (lambda name, y: {f"{name}.raw": bruker_raw(y)}, ANGLES, ("2θ", "°", "Intensity (counts)")),
    "mzml": (lambda name, y: {f"{name}.mzML": mzml(y)}, 10 * ANGLES, ("Mass", "m/z", "Intensity")),
    "rdml": (
        lambda name, y: {f"{name}.rdml": as_zip({"rdml_data.xml": rdml({"a": y})})},
        np.arange(1, 31),
        ("Cycle", None, "Fluorescence"),
    ),
    "jws": (lambda name, y: {f"{name}.jws": jws(y)}, 260 - np.arange(30), ("Wavelength", "nm", "Absorbance")),
    "r": (lambda name, y: {f"{name}.rda": rda(time=MINUTES, signal=y)}, MINUTES, ("Time", None, None)),
}
