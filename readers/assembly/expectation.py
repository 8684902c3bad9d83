"""Reading a file for the model that will classify it: with the training file's options, and on its channels."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from curvewise._file_options import FileOptions, is_none
from curvewise.engine import Curves, CurveSet, GridCurves, InputError, Model, Quantities, Vector, label_key
from curvewise.readers.assembly.interpretation import Reading
from curvewise.readers.cells.positions import is_counter
from curvewise.readers.context import Context, Expectation
from curvewise.readers.names import key
from curvewise.readers.quantities import clashes
from curvewise.readers.records import numbered_channel
from curvewise.readers.refusals import UnknownNameError, quote, quote_all

FORGOTTEN = {"where", "covariates"}
"""These chose the training curves, or are part of the model."""
ROLES = {"label", "measured", "group", "batch"}
LAST_RESORTS = {"layout", "header", "separator", "decimal", "encoding"}
"""On a file that reads well without them, these could only do harm."""
COLUMNS = "columns"
"""Under this key is the width of the training table. A column's number means the same only in one as wide."""


def expect(model: Model) -> Expectation:
    return Expectation(
        grids={channel.name: channel.sent_grid for channel in model.preparation.channels},
        numeric_covariates={covariate.name: not covariate.levels for covariate in model.preparation.covariates},
        classes=tuple(model.classes),
        quantities=model.quantities,
        remembered=model.provenance.reading,
        batches=model.batches.names if model.batches else (),
    )


def line_up(curves: CurveSet, expected: Expectation, context: Context) -> CurveSet:
    if missing := [name for name in expected.numeric_covariates if name not in curves.covariates]:
        detail = f"The model needs {quote_all(missing)} beside each curve, and the file has nothing of that name."
        raise InputError("missing_input", detail)
    renamed = dict(zip(curves.channels, _names(list(curves.channels), list(expected.grids), context), strict=True))
    channels = {renamed[name]: own for name, own in curves.channels.items()}
    quantities = {renamed[name]: own for name, own in curves.quantities.items()}
    _compare_units(quantities, expected, context)
    grids = (
        dict.fromkeys(channels, *expected.grids.values())
        if len(expected.grids) == len(channels) == 1
        else expected.grids
    )
    placed = {name: _place(own, grids[name], context) if name in grids else own for name, own in channels.items()}
    return replace(curves, channels=placed, quantities=quantities)


def _compare_units(sent: dict[str, Quantities], expected: Expectation, context: Context) -> None:
    for name, own in sent.items():
        trained = expected.quantities.get(next(iter(expected.grids)) if len(expected.grids) == 1 else name)
        for given, known in clashes(own, trained or Quantities()):
            detail = f"The file is in {quote(given)}, but the model was trained on {quote(known)}."
            context.warn("other_units", f"{detail} Do not trust the answers: export the file in the model's units.")


def _names(sent: list[str], known: list[str], context: Context) -> list[str]:
    """The model's names for the file's channels. Where either side only numbers them, they match in order."""
    numbered = [numbered_channel(index) for index in range(len(sent))]
    if len(sent) == len(known) and numbered in (sent, known) and set(map(key, sent)) != set(map(key, known)):
        context.warn("channels_by_order", f"The file's channels were taken to be {quote_all(known)}, in that order.")
        return known
    by_key = {key(name): name for name in known}
    renamed = [name if name in known else by_key.get(key(name), name) for name in sent]
    return renamed if len(set(renamed)) == len(sent) else sent


def _place(curves: Curves, training: Vector, context: Context) -> Curves:
    """Positions are dropped where one side has none to speak of, and the numbers of points agree."""
    if not isinstance(curves, GridCurves) or curves.grid is None or len(curves.grid) != len(training):
        return curves
    had_none = np.array_equal(training, np.linspace(0, 1, len(training))) and np.ptp(curves.grid) > 1.5
    is_apart = curves.grid.min() >= training.max() or curves.grid.max() <= training.min()
    is_numbering = is_counter(curves.grid) and (is_apart or not (np.abs(np.diff(training)) == 1).all())
    if not (had_none or is_numbering):
        return curves
    if not np.array_equal(curves.grid, training) and not (had_none and is_counter(curves.grid)):
        cause = "The model was trained without positions" if had_none else "The file only numbers its points"
        context.warn("points_by_order", f"{cause}, so its {len(training):,} points were matched in order.")
    return GridCurves(curves.values)


def remember(context: Context) -> dict[str, str]:
    """Each field as a form would send it, but for a list of several entries, which is in JSON."""
    given = context.options.model_dump(exclude_defaults=True, exclude=FORGOTTEN)
    fields = {name: _as_text(value) for name, value in given.items()}
    width = context.findings.table_width
    return fields | ({COLUMNS: str(width)} if fields and width else {})


def _as_text(value: Any) -> str:
    if isinstance(value, list) and len(value) == 1 and not value[0].startswith("["):
        return str(value[0])
    return value if isinstance(value, str) else json.dumps(value)


def _recall(remembered: dict[str, str], options: FileOptions) -> dict[str, Any]:
    """The fields that the form leaves open. An imported model may hold anything here."""
    fields, settled = {}, FORGOTTEN | ({"label", "measured"} if options.target else set())
    for name, text in remembered.items():
        if name in FileOptions.model_fields.keys() - settled and getattr(options, name) in (None, []):
            is_list = FileOptions.model_fields[name].default == []
            with suppress(ValueError, RecursionError):
                value = (json.loads(text) if text.startswith("[") else [text]) if is_list else text
                fields[name] = getattr(FileOptions.model_validate({name: value}), name)
    return fields


def read_as_remembered(read: Callable[[Context], Reading], context: Context) -> Reading:
    """Reads a file both with and without the fields that the model's training file needed.

    They are used only where that reading is the better one, so they never make a plain file fail or change.
    """
    expected = context.expected
    fields = _recall(expected.remembered, context.options) if expected else {}
    if not (expected and fields):
        return read(context)
    # Names of fields cannot change the curves, so one reading is enough.
    if fields.keys() <= ROLES and not any(_depends_on_place(*field) for field in fields.items()):
        return _attempt(read, fields, context) or read(context)
    try:
        plain = read(first := context.apart())
    except InputError:
        if helped := _attempt(read, fields, context):
            return helped
        raise
    whole = _attempt(read, fields, context)
    if whole and _fit(whole, expected) > _fit(plain, expected):
        return whole
    safe = _harmless(fields, plain, str(first.findings.table_width) == expected.remembered.get(COLUMNS))
    careful = whole if safe == fields else _attempt(read, safe, context)
    return careful if careful and _fit(careful, expected) >= _fit(plain, expected) else plain


def _harmless(fields: dict[str, Any], plain: Reading, is_as_wide: bool) -> dict[str, Any]:
    """The fields that cannot spoil a file which reads well without them."""
    guessed = {"encoding"} if any(warning.code == "encoding_guessed" for warning in plain.warnings) else set()
    return {
        name: value
        for name, value in fields.items()
        if name not in LAST_RESORTS - guessed and (is_as_wide or not _depends_on_place(name, value))
    }


def _depends_on_place(name: str, value: str | list[str]) -> bool:
    entries = ",".join(value) if isinstance(value, list) else value
    parts = entries.replace(":", ",").split(",")
    return name != "missing" and any(part.strip().isdecimal() or is_none(part) for part in parts)


def _attempt(read: Callable[[Context], Reading], fields: dict[str, Any], context: Context) -> Reading | None:
    """Fields that name something which this file lacks are dropped."""
    fields = dict(fields)
    while fields:
        try:
            reading = read(context.apart().with_options(**fields))
        except InputError as error:
            if not isinstance(error, UnknownNameError) or fields.pop(error.field, None) is None:
                return None
        else:
            if not (told := ", ".join(f"`{name}`" for name in fields if name not in ROLES)):
                return reading
            summary = f"{reading.interpretation.summary} From the training file's form: {told}."
            return replace(reading, interpretation=reading.interpretation.model_copy(update={"summary": summary}))
    return None


def _fit(reading: Reading, expected: Expectation) -> tuple[int, ...]:
    """How like the training curves these are: in their channels, their span, their points, and their labels."""
    sent, grids = reading.interpretation.channels, list(expected.grids.values())
    overlaps = spans = sizes = 0
    for channel, grid in zip(sent, grids, strict=False):
        sizes += channel.max_points == len(grid)
        if channel.start is not None and channel.stop is not None:
            overlaps += bool(min(channel.stop, grid.max()) - max(channel.start, grid.min()) > np.ptp(grid) / 2)
            spans += np.allclose([channel.start, channel.stop], [grid.min(), grid.max()])
        else:
            overlaps, spans = overlaps + (channel.max_points == len(grid)), spans + (channel.max_points == len(grid))
    known = set(map(label_key, expected.classes))
    is_labelled = reading.curves.measured is not None or not known.isdisjoint(
        map(label_key, reading.curves.labels or ())
    )
    return len(sent) == len(grids), overlaps, spans, sizes, is_labelled
