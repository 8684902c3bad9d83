"""Bytes in; a curve set, and how it was read, out. Other packages use only the names exported here."""

from curvewise.readers.assembly.expectation import expect
from curvewise.readers.assembly.interpretation import Interpretation
from curvewise.readers.files import read_file, read_json
from curvewise.readers.json.curve_sets import VALUE_TYPES, to_curve_set
from curvewise.readers.json.faults import DocumentError, Fault, pointer_to, quote
from curvewise.readers.json.parsing import GAP_HINT, parse_json
from curvewise.readers.json.schemas import CurveSetBody
from curvewise.readers.json.validation import invalid, unknown_field, validate
from curvewise.readers.options import FileOptions
from curvewise.readers.schemas import RequestSchema, ResponseSchema

__all__ = [
    "GAP_HINT",
    "VALUE_TYPES",
    "CurveSetBody",
    "DocumentError",
    "Fault",
    "FileOptions",
    "Interpretation",
    "RequestSchema",
    "ResponseSchema",
    "expect",
    "invalid",
    "parse_json",
    "pointer_to",
    "quote",
    "read_file",
    "read_json",
    "to_curve_set",
    "unknown_field",
    "validate",
]
