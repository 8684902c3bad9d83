"""Lining a file up with the model that will classify it."""

from dataclasses import replace

import numpy as np

from curvewise.engine import Curves, CurveSet, GridCurves, InputError, Model, Quantities, Vector
from curvewise.readers.cells.positions import is_counter
from curvewise.readers.context import Context, Expectation
from curvewise.readers.names import key
from curvewise.readers.quantities import clashes
from curvewise.readers.records import numbered_channel
from curvewise.readers.refusals import quote, quote_all


def expect(model: Model) -> Expectation:
    return Expectation(
        grids={channel.name: channel.sent_grid for channel in model.preparation.channels},
        numeric_covariates={covariate.name: not covariate.levels for covariate in model.preparation.covariates},
        classes=tuple(model.classes),
        quantities=model.quantities,
        remembered=model.provenance.reading,
    )


def line_up(curves: CurveSet, expected: Expectation, context: Context) -> CurveSet:
    if missing := [name for name in expected.numeric_covariates if name not in curves.covariates]:
        detail = f"The model needs the covariate {quote_all(missing)}, and the file has nothing of that name."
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
