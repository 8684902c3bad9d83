"""Kinds of file that are recognised but not read, each with what to send instead."""

import re

from curvewise.readers.formats.binary import COMPOUND_FILE, has_stream

_EXPORT = "Export the spectra from {} as text (CSV) or JCAMP-DX, and send that."
_ZIP = "Unpack it, and send its files, or a zip of them."
_NUMBERS = "Send the numbers themselves, as the instrument's own file or as CSV."
# A pattern for the file's first bytes, what the file is, and the advice.
_BINARY_KINDS = (
    (rb"\x89HDF\r\n", "an HDF5 or netCDF-4 file", "Save the curves from it as CSV, or as .npz with numpy.savez."),
    (rb"CDF\x05", "a netCDF file with 64-bit data", _EXPORT.format("the instrument's software")),
    (rb"\x89PNG\r\n|\xff\xd8\xff[\xc0-\xef]|GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP|BM....\0{4}", "a picture", _NUMBERS),
    (rb"7z\xbc\xaf\x27\x1c", "a 7z archive", _ZIP),
    (rb"Rar!\x1a\x07", "a RAR archive", _ZIP),
    (rb"BZh[1-9]1AY&SY|\xfd7zXZ\0|\x28\xb5\x2f\xfd", "compressed with bzip2, xz or zstd", _ZIP),
    (rb".{257}ustar[\0 ]", "a tar archive", _ZIP),
    (
        rb"\x80[\x02\x03][c}\]()]|\x80[\x04\x05]\x95",
        "a Python pickle, which can run code when it is opened",
        "Save the curves with numpy.savez or DataFrame.to_csv.",
    ),
    (rb"ARROW1\0|FEA1", "an Arrow or Feather file", "Save the table as Parquet or CSV."),
    (rb"SQLite format 3\0", "an SQLite database", "Export the table of curves as CSV."),
    (rb"\$FL[23]@\(#\)", "an SPSS file", "In SPSS, save it as CSV."),
    (rb"CPYU?A \d", "an Origin project", "In Origin, export the worksheet as CSV."),
    (rb".Varian UV-VIS", "a Cary file", "In Cary WinUV, save it as a spreadsheet (CSV)."),
    (rb"Spectral Exte File", "a Thermo OMNIC series (.srs)", "In OMNIC, split the series into .spa files."),
    (rb"WIT_PR(CT|06)|WIT_DA(TA|06)", "a WITec project", _EXPORT.format("WITec Project")),
    (rb"LabSpec6|.?NGSNextGen", "a Horiba LabSpec file", "In LabSpec, save the spectra as .txt or .spc."),
    (rb"RAW[ 2]\x00", "an early Bruker diffraction file", "In DIFFRAC.EVA, export the scan as .xy."),
    (rb"\x01\xa1F\0i\0n\0n\0", "a Thermo mass spectrometry file", _EXPORT.format("Xcalibur or FreeStyle")),
    (
        rb"\x0231|\x03131|\x012\0\0.(MSD|GC / MS)",
        "an Agilent .uv or .ms file",
        "Send the run's .ch files, or export it as AIA.",
    ),
    (rb"AVS8\d", "an Avantes file", _EXPORT.format("AvaSoft")),
    (
        rb"PEPEDataSet - 4D",
        "a PerkinElmer image (.fsm)",
        "In SpectrumIMAGE, save the spectra that you need as .sp files.",
    ),
    (rb"PE .{40,80}BINARY +PEDS", "an early PerkinElmer file", "Open it in Spectrum, and save it again as .sp."),
)
_TEXT_KINDS = (
    (rb"%PDF-", "a PDF document", _NUMBERS),
    (rb"# Created by Octave", "a file in Octave's own format", "In Octave, save it again with save -v7."),
    (
        rb"(\xef\xbb\xbf)?\s*<.{0,2000}?<(mzXML|mzData)\b",
        "an mzXML or mzData file",
        "Convert it to mzML with ProteoWizard's msconvert.",
    ),
    (
        rb"(\xef\xbb\xbf)?\s*<(?i:\?xml|!doctype|html|table)|(\xff\xfe|\xfe\xff)[\s\0]*<\0[?!htHT]",
        "an HTML or XML file, whatever its name",
        "Open it in the program that wrote it, or in a spreadsheet, and save it as CSV or xlsx.",
    ),
)
# Old Excel workbooks share Microsoft's compound file with these. Each is told by the name of a stream inside it.
_STREAMS = (
    ("DataSetGroup", "a Shimadzu file", _EXPORT.format("UVProbe or LabSolutions")),
    ("WordDocument", "a Word document", _NUMBERS),
)
# Files that are nothing but numbers, by their names, and what describes them.
_PARTS = (
    (r".*\.dat", "the samples of a WFDB record", "its .hea file"),
    (r".*\.sli", "the values of an ENVI library", "its .hdr file"),
    (r"1r|1i|fid", "part of a TopSpin experiment", "the experiment's whole folder"),
)
_CONTROL = re.compile(rb"[\0-\x08]")


def explain_unsupported(content: bytes) -> str | None:
    """The refusal for a file of one of these kinds."""
    start = content[:4096]
    # A table's first cell may happen to read like a signature.
    possible = _BINARY_KINDS + _TEXT_KINDS if _CONTROL.search(start) else _TEXT_KINDS
    kinds = [(what, advice) for pattern, what, advice in possible if re.match(pattern, start, re.DOTALL)]
    if content.startswith(COMPOUND_FILE) and not any(has_stream(content, name) for name in ("Workbook", "Book")):
        kinds = [(what, advice) for name, what, advice in _STREAMS if has_stream(content, name)]
    return "This is {}, and not a kind of file that can be read. {}".format(*kinds[0]) if kinds else None


def explain_lone_part(filename: str) -> str | None:
    for pattern, what, rest in _PARTS:
        if re.fullmatch(pattern, filename, re.IGNORECASE):
            return f"This is not a kind of file that can be read alone. If it is {what}, send it with {rest}."
    return None
