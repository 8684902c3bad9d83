"""From the bytes of an uploaded file to a curve set."""

import io
import re
import zipfile
from collections.abc import Sequence
from dataclasses import replace

from curvewise.engine import SOLE_CHANNEL, CurveSet, InputError, Model, Notice, check_curves
from curvewise.readers.assembly.curve_set import assemble
from curvewise.readers.assembly.expectation import expect, line_up
from curvewise.readers.assembly.interpretation import Reading, interpret
from curvewise.readers.context import Context, Expectation
from curvewise.readers.folders.archive import gunzip, is_archive, read_archive
from curvewise.readers.folders.file import File, name_of
from curvewise.readers.formats.single import read_single
from curvewise.readers.json.curve_sets import to_curve_set
from curvewise.readers.json.parsing import parse_json
from curvewise.readers.json.schemas import CurveSetBody
from curvewise.readers.json.validation import validate
from curvewise.readers.options import FileOptions

MAX_BYTES = 2**28
NO_OPTIONS = FileOptions()


def read_files(
    files: Sequence[File],
    options: FileOptions = NO_OPTIONS,
    max_bytes: int = MAX_BYTES,
    expected: Expectation | None = None,
    need_labels: bool = True,
    labels_file: File | None = None,
) -> Reading:
    """Several files are read as a zip of them would be. Raises InputError."""
    if len(files) == 1:
        return read_file(files[0].content, name_of(files), options, max_bytes, expected, need_labels)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for file in files:
            archive.writestr(file.name, file.content)
    return read_file(packed.getvalue(), name_of(files), options, max_bytes, expected, need_labels)


def match_model(curves: CurveSet, model: Model) -> tuple[CurveSet, tuple[Notice, ...]]:
    """Lines up curves that are already in memory, by the rules for files."""
    context = Context(NO_OPTIONS, MAX_BYTES)
    return line_up(curves, expect(model), context), tuple(context.warnings)


def read_file(
    content: bytes,
    filename: str,
    options: FileOptions,
    max_bytes: int,
    expected: Expectation | None = None,
    need_labels: bool = True,
) -> Reading:
    context = Context(options, max_bytes, filename, expected, need_labels)
    content = gunzip(content, max_bytes)
    if re.match(rb'\s*\{\s*"', content[:1000]):
        if given := options.model_dump(exclude_defaults=True):
            raise InputError("invalid_request", f"`{next(iter(given))}` does not apply to a curve set in JSON.")
        return read_json(content)
    records = read_archive(content, context) if is_archive(content) else read_single(content, context)
    curves = assemble(records, context)
    if len(curves.channels) == 1 and not (expected and len(expected.grids) > 1):
        # A lone channel needs no name, and without one it matches any model of one channel.
        curves = replace(curves, channels={SOLE_CHANNEL: next(iter(curves.channels.values()))})
    if expected:
        curves = line_up(curves, expected, context)
    check_curves(curves)
    if curves.labels is None and need_labels:
        context.warn(
            "no_labels",
            "No labels were found, though training and evaluation need them. Say where they are with `label`.",
        )
    return interpret(curves, context)


def read_json(content: bytes) -> Reading:
    curves = to_curve_set(validate(CurveSetBody, parse_json(content)))
    check_curves(curves)
    found = {"format": "json", "covariates": list(curves.covariates)}
    return interpret(curves, Context(FileOptions(), len(content), found=found))
