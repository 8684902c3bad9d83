"""The table of formats, and how a file's format is told from its content.

To add a format, write a module that can recognise and read it, and give it a line in `FORMATS`.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from curvewise.engine import MAX_CURVES, require_within
from curvewise.readers.cells.table import Table
from curvewise.readers.cells.text import Text, marked_encoding
from curvewise.readers.context import Context
from curvewise.readers.exports.catalogue import read_export_or_table
from curvewise.readers.formats.arff import is_arff, read_arff
from curvewise.readers.formats.arrays.matlab import is_matfile, is_version_7_3, read_matlab
from curvewise.readers.formats.arrays.npy import is_npy, is_npz, npy_table, read_npy, read_npz
from curvewise.readers.formats.arrays.parquet import is_parquet, parquet_table, read_parquet
from curvewise.readers.formats.arrays.r_data import is_r_data, r_data_table, read_r_data
from curvewise.readers.formats.bundles import Bundle, Upload
from curvewise.readers.formats.delimited import read_delimited
from curvewise.readers.formats.instruments.andi import is_andi, read_andi
from curvewise.readers.formats.instruments.asd import is_asd, read_asd
from curvewise.readers.formats.instruments.asp import is_asp, read_asp
from curvewise.readers.formats.instruments.bruker_raw import is_bruker_raw, read_bruker_raw
from curvewise.readers.formats.instruments.chemstation import bundle_chemstation, is_chemstation, read_chemstation
from curvewise.readers.formats.instruments.diffraction import (
    is_brml,
    is_rasx,
    is_xrdml,
    read_brml,
    read_rasx,
    read_xrdml,
)
from curvewise.readers.formats.instruments.edf import is_edf, read_edf
from curvewise.readers.formats.instruments.envi import bundle_envi, is_envi, read_envi
from curvewise.readers.formats.instruments.jcamp import is_jcamp, read_jcamp
from curvewise.readers.formats.instruments.jws import is_jws, read_jws
from curvewise.readers.formats.instruments.mzml import is_mzml, read_mzml
from curvewise.readers.formats.instruments.opus import is_opus, read_opus
from curvewise.readers.formats.instruments.peak_lists import is_peak_list, read_peak_lists
from curvewise.readers.formats.instruments.rdml import is_rdml, read_rdml
from curvewise.readers.formats.instruments.sp import is_sp, read_sp
from curvewise.readers.formats.instruments.spa import is_spa, read_spa
from curvewise.readers.formats.instruments.spc import is_spc, read_spc
from curvewise.readers.formats.instruments.topspin import bundle_topspin, is_topspin, read_topspin
from curvewise.readers.formats.instruments.wdf import is_wdf, read_wdf
from curvewise.readers.formats.instruments.wfdb import bundle_wfdb, is_wfdb, read_wfdb
from curvewise.readers.formats.ts import is_ts, read_ts
from curvewise.readers.formats.unsupported import explain_lone_part, explain_unsupported
from curvewise.readers.formats.workbook import is_workbook, read_workbook
from curvewise.readers.records import Records
from curvewise.readers.refusals import unreadable

_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")


@dataclass(frozen=True)
class BinaryFormat:
    """`name` goes into the interpretation and `title` into messages.

    `is_spectrum` marks what an instrument writes for each measurement, as against a table that may hold anything.
    """

    name: str
    title: str
    recognises: Callable[[bytes], bool]
    read: Callable[[bytes, Context], Records]
    is_spectrum: bool = False
    as_table: Callable[[bytes, Context], Table] | None = None
    """For a format that may hold a table of labels."""
    bundle: Callable[[Upload, Context], Iterator[Bundle]] | None = None
    """For a format that comes as several files. It finds those that belong together."""


@dataclass(frozen=True)
class TextFormat:
    """The same for a format that is told from the start of its decoded text."""

    name: str
    title: str
    recognises: Callable[[str], bool]
    read: Callable[[Text, Context], Records]
    is_spectrum: bool = False
    max_lines: int | None = None
    """Lines are counted far faster than they are parsed, so this is checked first."""
    bundle: Callable[[Upload, Context], Iterator[Bundle]] | None = None


DELIMITED = TextFormat(
    "text",
    "CSV or other text",
    lambda _: True,
    lambda text, context: read_export_or_table(read_delimited(text, context), context),
)
# The first that recognises a file reads it, so those with the plainest signatures come last.
FORMATS: tuple[BinaryFormat | TextFormat, ...] = (
    BinaryFormat("npz", "NumPy .npz", is_npz, read_npz),
    BinaryFormat("brml", "Bruker .brml", is_brml, read_brml, is_spectrum=True),
    BinaryFormat("rasx", "Rigaku .rasx", is_rasx, read_rasx, is_spectrum=True),
    BinaryFormat("rdml", "RDML", is_rdml, read_rdml),
    BinaryFormat("jws", "JASCO .jws", is_jws, read_jws, is_spectrum=True),
    BinaryFormat("workbook", "Excel or OpenDocument", is_workbook, read_workbook),
    BinaryFormat("opus", "Bruker OPUS", is_opus, read_opus, is_spectrum=True),
    BinaryFormat("spa", "Thermo OMNIC", is_spa, read_spa, is_spectrum=True),
    BinaryFormat("wdf", "Renishaw WDF", is_wdf, read_wdf, is_spectrum=True),
    BinaryFormat("sp", "PerkinElmer .sp", is_sp, read_sp, is_spectrum=True),
    BinaryFormat("andi", "ANDI netCDF", is_andi, read_andi, is_spectrum=True),
    BinaryFormat(
        "chemstation", "Agilent .ch", is_chemstation, read_chemstation, is_spectrum=True, bundle=bundle_chemstation
    ),
    BinaryFormat("edf", "EDF or BDF", is_edf, read_edf, is_spectrum=True),
    BinaryFormat("bruker_raw", "Bruker .raw", is_bruker_raw, read_bruker_raw, is_spectrum=True),
    BinaryFormat("xrdml", "XRDML", is_xrdml, read_xrdml, is_spectrum=True),
    BinaryFormat("mzml", "mzML", is_mzml, read_mzml, is_spectrum=True),
    BinaryFormat("topspin", "Bruker TopSpin", is_topspin, read_topspin, is_spectrum=True, bundle=bundle_topspin),
    BinaryFormat("wfdb", "WFDB", is_wfdb, read_wfdb, is_spectrum=True, bundle=bundle_wfdb),
    BinaryFormat("r", "R data", is_r_data, read_r_data, as_table=r_data_table),
    BinaryFormat("npy", "NumPy .npy", is_npy, read_npy, as_table=npy_table),
    BinaryFormat("parquet", "Parquet", is_parquet, read_parquet, as_table=parquet_table),
    BinaryFormat("matlab", "MATLAB", is_matfile, read_matlab),
    BinaryFormat("asd", "ASD", is_asd, read_asd, is_spectrum=True),
    BinaryFormat("spc", "Galactic SPC", is_spc, read_spc, is_spectrum=True),
    BinaryFormat("asp", "Agilent .asp", is_asp, read_asp, is_spectrum=True),
    TextFormat("envi", "ENVI library", is_envi, read_envi, bundle=bundle_envi),
    TextFormat("jcamp", "JCAMP-DX", is_jcamp, read_jcamp, is_spectrum=True, max_lines=4 * MAX_CURVES),
    TextFormat("arff", "ARFF", is_arff, read_arff, max_lines=2 * MAX_CURVES),
    TextFormat("ts", ".ts", is_ts, read_ts, max_lines=2 * MAX_CURVES),
    TextFormat("peaks", "MassBank, MSP or MGF", is_peak_list, read_peak_lists, is_spectrum=True),
    DELIMITED,
)
WITHIN_UNSUPPORTED = frozenset(("xrdml", "mzml", "rdml", "r"))
"""These are read, though files of their wider kind, such as XML or bzip2, are not."""
TITLES = ", ".join(each.title for each in reversed(FORMATS))
"""For messages that say what can be read."""


def identify(content: bytes, encoding: str | None = None) -> BinaryFormat | TextFormat | None:
    """The file's format, or None if it is of no kind that can be read. Any plain text counts as delimited."""
    is_unsupported = explain_unsupported(content) is not None
    for each in FORMATS:
        is_possible = not is_unsupported or each.name in WITHIN_UNSUPPORTED
        if isinstance(each, BinaryFormat) and is_possible and each.recognises(content):
            return each
    if is_unsupported or (start := _start_of(content, encoding)) is None:
        return None
    return next(each for each in FORMATS if isinstance(each, TextFormat) and each.recognises(start))


def is_read_apart(found: BinaryFormat | TextFormat | None, content: bytes) -> bool:
    """Whether reading the file starts a process, which takes far longer than reading a small file does."""
    return found is not None and (found.name in ("workbook", "parquet") or is_version_7_3(content))


def find_bundles(upload: Upload, context: Context) -> list[Bundle]:
    return [bundle for each in FORMATS if each.bundle for bundle in each.bundle(upload, context)]


def read_single(content: bytes, context: Context) -> Records:
    found = identify(content, context.options.encoding)
    if found is None:
        unknown = f"This is not a kind of file that can be read. Export the curves as one of these: {TITLES}."
        raise unreadable(explain_unsupported(content) or explain_lone_part(context.filename) or unknown)
    context.findings.format = found.name
    if isinstance(found, BinaryFormat):
        return found.read(content, context)
    if found.max_lines:
        lines = max(content.count(b"\n"), content.count(b"\r"))
        require_within(lines, found.max_lines, "The number of lines", "Send the curves in several files.")
    return found.read(Text(content, context), context)


def as_table(content: bytes, context: Context) -> Table | None:
    """The cells of a binary file that holds one table, such as one of labels."""
    found = identify(content)
    return found.as_table(content, context) if isinstance(found, BinaryFormat) and found.as_table else None


def _start_of(content: bytes, encoding: str | None) -> str | None:
    """The first lines, or None if this is not text. Formats are told by their ASCII, so any code page will do."""
    start = content[: 1 << 16].decode(encoding or marked_encoding(content) or "utf-8", "replace").lstrip("\ufeff")
    if len(_CONTROL.findall(start)) > len(start) / 100:
        return None
    return start.replace("\r\n", "\n").replace("\r", "\n")
