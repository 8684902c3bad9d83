"""Reads a curve set from bytes, and says how. Other packages use only the names exported here."""

from curvewise._file_options import FileOptions
from curvewise.readers.assembly.expectation import expect
from curvewise.readers.assembly.interpretation import Filtered, Interpretation, Reading, describe_curves
from curvewise.readers.context import Expectation
from curvewise.readers.files import match_model, read_file, read_files, read_json
from curvewise.readers.folders.uploads import File, digest, name_of
from curvewise.readers.formats.zips import MAX_FILES
from curvewise.readers.json.curve_sets import VALUE_TYPES, CurveSetBody, to_curve_set
from curvewise.readers.json.parsing import GAP_HINT, parse_json
from curvewise.readers.json.validation import DocumentError, Fault, invalid, pointer_to, quote, unknown_field, validate
from curvewise.readers.quantities import clashes
from curvewise.readers.references import Reference, read_references
from curvewise.readers.refusals import AmbiguityError, Choice
from curvewise.readers.schemas import RequestSchema, ResponseSchema
from curvewise.readers.writing import csv_lines, json_pieces, write_csv

__all__ = [
    "GAP_HINT",
    "MAX_FILES",
    "VALUE_TYPES",
    "AmbiguityError",
    "Choice",
    "CurveSetBody",
    "DocumentError",
    "Expectation",
    "Fault",
    "File",
    "FileOptions",
    "Filtered",
    "Interpretation",
    "Reading",
    "Reference",
    "RequestSchema",
    "ResponseSchema",
    "clashes",
    "csv_lines",
    "describe_curves",
    "digest",
    "expect",
    "invalid",
    "json_pieces",
    "match_model",
    "name_of",
    "parse_json",
    "pointer_to",
    "quote",
    "read_file",
    "read_files",
    "read_json",
    "read_references",
    "to_curve_set",
    "unknown_field",
    "validate",
    "write_csv",
]
