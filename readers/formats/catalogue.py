"""The table of formats. To add one, write a module that can tell it and read it, and give it a line here."""

from curvewise.engine import MAX_CURVES
from curvewise.readers.formats.arff import is_arff, read_arff
from curvewise.readers.formats.arrays.matfile import is_matfile
from curvewise.readers.formats.arrays.matlab import read_matlab
from curvewise.readers.formats.arrays.npy import is_npy, is_npz, npy_table, read_npy, read_npz
from curvewise.readers.formats.arrays.parquet import is_parquet, parquet_table, read_parquet
from curvewise.readers.formats.delimited import read_delimited
from curvewise.readers.formats.instruments.asd import is_asd, read_asd
from curvewise.readers.formats.instruments.asp import is_asp, read_asp
from curvewise.readers.formats.instruments.opus import is_opus, read_opus
from curvewise.readers.formats.instruments.sp import is_sp, read_sp
from curvewise.readers.formats.instruments.spa import is_spa, read_spa
from curvewise.readers.formats.instruments.spc import is_spc, read_spc
from curvewise.readers.formats.instruments.wdf import is_wdf, read_wdf
from curvewise.readers.formats.jcamp.spectra import is_jcamp, read_jcamp
from curvewise.readers.formats.kinds import BinaryFormat, TextFormat
from curvewise.readers.formats.peak_lists import is_peak_list, read_peak_lists
from curvewise.readers.formats.ts import is_ts, read_ts
from curvewise.readers.formats.workbook import is_workbook, read_workbook
from curvewise.readers.tables.reading import read_table

DELIMITED = TextFormat(
    "text",
    "CSV or other text",
    lambda _: True,
    lambda text, context: read_table(read_delimited(text, context), context),
)
# The first that recognises a file reads it, so those with the plainest signatures come last.
FORMATS: tuple[BinaryFormat | TextFormat, ...] = (
    BinaryFormat("npz", "NumPy .npz", is_npz, read_npz),
    BinaryFormat("workbook", "Excel or OpenDocument", is_workbook, read_workbook),
    BinaryFormat("opus", "Bruker OPUS", is_opus, read_opus, is_spectrum=True),
    BinaryFormat("spa", "Thermo OMNIC", is_spa, read_spa, is_spectrum=True),
    BinaryFormat("wdf", "Renishaw WDF", is_wdf, read_wdf, is_spectrum=True),
    BinaryFormat("sp", "PerkinElmer .sp", is_sp, read_sp, is_spectrum=True),
    BinaryFormat("npy", "NumPy .npy", is_npy, read_npy, as_table=npy_table),
    BinaryFormat("parquet", "Parquet", is_parquet, read_parquet, as_table=parquet_table),
    BinaryFormat("matlab", "MATLAB", is_matfile, read_matlab),
    BinaryFormat("asd", "ASD", is_asd, read_asd, is_spectrum=True),
    BinaryFormat("spc", "Galactic SPC", is_spc, read_spc, is_spectrum=True),
    BinaryFormat("asp", "Agilent .asp", is_asp, read_asp, is_spectrum=True),
    TextFormat("jcamp", "JCAMP-DX", is_jcamp, read_jcamp, is_spectrum=True, max_lines=4 * MAX_CURVES),
    TextFormat("arff", "ARFF", is_arff, read_arff, max_lines=2 * MAX_CURVES),
    TextFormat("ts", ".ts", is_ts, read_ts, max_lines=2 * MAX_CURVES),
    TextFormat("peaks", "MassBank, MSP or MGF", is_peak_list, read_peak_lists, is_spectrum=True),
    DELIMITED,
)
TITLES = ", ".join(each.title for each in reversed(FORMATS))
"""For messages that say what can be read."""
