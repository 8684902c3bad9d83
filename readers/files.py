"""From the bytes of files to a curve set."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from curvewise._file_options import FileOptions
from curvewise.engine import (
    SOLE_CHANNEL,
    CurveSet,
    InputError,
    Label,
    Model,
    Notice,
    Settings,
    check_curves,
    find_classes,
)
from curvewise.readers.assembly.batches import read_with_batch
from curvewise.readers.assembly.curve_set import assemble
from curvewise.readers.assembly.expectation import expect, line_up, read_as_remembered, remember
from curvewise.readers.assembly.interpretation import Reading, interpret
from curvewise.readers.assembly.peak_lists import fill_between_peaks
from curvewise.readers.context import Context, Expectation
from curvewise.readers.folders.matching import find_match, with_sample_sheet
from curvewise.readers.folders.reader import gather
from curvewise.readers.folders.sample_sheets import read_sample_sheets
from curvewise.readers.folders.uploads import File, gunzip, is_archive, unpack
from curvewise.readers.json.curve_sets import CurveSetBody, check_names, to_curve_set
from curvewise.readers.json.parsing import parse_json
from curvewise.readers.json.validation import validate
from curvewise.readers.records import Records

MAX_BYTES = 2**28
NO_OPTIONS = FileOptions()


def read_files(
    files: Sequence[File],
    options: FileOptions = NO_OPTIONS,
    max_bytes: int = MAX_BYTES,
    expected: Expectation | None = None,
    need_labels: bool = True,
    labels_file: File | None = None,
    adding: bool = False,
) -> Reading:
    """Several files are read as a zip of them would be. Each format is told from the content, since files are often
    misnamed. With `expected`, the curves are lined up with that model. Raises InputError.
    """
    context = Context(options, max_bytes, expected=expected, need_labels=need_labels, adding=adding)
    files = [gunzip(files[0], max_bytes)] if len(files) == 1 else list(files)
    labels_file = labels_file and gunzip(labels_file, max_bytes)
    is_packed = len(files) != 1 or is_archive(files[0])
    members = unpack(files, context) if is_packed else files
    if len(members) == 1 and re.match(rb'\s*\{\s*"', members[0].content[:1000]):
        return read_with_batch(lambda trial: _finish(_read_json_file(members[0], labels_file, trial), trial), context)

    def read(trial: Context) -> Reading:
        trial = replace(trial, filename=members[0].path.name if members else "", warnings=[*context.warnings])
        records = gather(members, labels_file, trial, is_packed)
        curves = assemble(fill_between_peaks(records, trial), trial)
        if len(curves.channels) == 1 and not (expected and len(expected.grids) > 1):
            # A lone channel needs no name, and without one it matches any model of one channel.
            (name,) = curves.channels
            quantities = {SOLE_CHANNEL: curves.quantities[name]} if curves.quantities else {}
            curves = replace(curves, channels={SOLE_CHANNEL: curves.channels[name]}, quantities=quantities)
        return _finish(curves, trial)

    return read_with_batch(partial(read_as_remembered, read), context)


def read_file(
    content: bytes,
    filename: str,
    options: FileOptions = NO_OPTIONS,
    max_bytes: int = MAX_BYTES,
    expected: Expectation | None = None,
    need_labels: bool = True,
) -> Reading:
    return read_files([File(filename, content)], options, max_bytes, expected, need_labels)


def read_json(content: bytes) -> Reading:
    context = Context(NO_OPTIONS, len(content), need_labels=False)
    return _finish(_read_json_file(File("", content), None, context), context)


def match_model(curves: CurveSet, model: Model) -> tuple[CurveSet, tuple[Notice, ...]]:
    """Lines up curves that are already in memory, by the rules for files."""
    context = Context(NO_OPTIONS, MAX_BYTES)
    return line_up(curves, expect(model), context), tuple(context.warnings)


def _read_json_file(file: File, labels_file: File | None, context: Context) -> CurveSet:
    about_labels = {"label", "measured", "group", "batch", "covariates"} if labels_file else set()
    if given := context.options.model_dump(exclude_defaults=True, exclude=about_labels):
        raise InputError("invalid_request", f"`{next(iter(given))}` does not apply to a curve set in JSON.")
    curves = to_curve_set(validate(CurveSetBody, parse_json(file.content)))
    check_curves(curves)
    if labels_file:
        places = [curves.name_of(index) for index in range(len(curves))]
        records = Records.of(curves.channels, {"id": list(map(str, curves.ids))} if curves.ids else {}, places)
        match = find_match(read_sample_sheets(labels_file, context), records, context, is_given=True)
        assert match
        told = assemble(with_sample_sheet(records, match, context, is_given=True), context)
        fields = {name: getattr(told, name) or getattr(curves, name) for name in ("groups", "batches")}
        if told.labels or told.measured:
            fields |= {"labels": told.labels, "measured": told.measured}
        curves = replace(curves, covariates=curves.covariates | told.covariates, **fields)
    context.findings.format = "json"
    return curves


def _finish(curves: CurveSet, context: Context) -> Reading:
    if context.expected:
        curves = line_up(curves, context.expected, context)
    check_names(curves)
    check_curves(curves)
    is_unlabelled = curves.labels is None and curves.measured is None
    if is_unlabelled and context.need_labels and not context.adding and context.findings.format != "json":
        detail = "No labels were found, though training and evaluation need them."
        context.warn("no_labels", f"{detail} Say where they are with `label`, or send them as `labels_file`.")
    if curves.labels is not None and context.need_labels:
        _warn_of_similar_labels(curves.labels, context)
    return interpret(curves, context, remember(context))


def _warn_of_similar_labels(labels: Sequence[Label], context: Context) -> None:
    """Training warns of these too, but they are easiest to mend while the file is at hand."""
    with suppress(InputError):
        warnings = find_classes(list(dict.fromkeys(labels)), Settings()).warnings
        context.warnings.extend(warning for warning in warnings if warning.code == "similar_labels")
