"""What the regression members of a model have learnt: β(t), and the draws behind it."""

from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Array, Matrix, Vector
from curvewise.engine.curves.curve_set import SOLE_CHANNEL, Label
from curvewise.engine.ensemble.family import LinearPosterior
from curvewise.engine.model.model import Model
from curvewise.engine.notices import InputError


@dataclass(frozen=True)
class CoefficientFunction:
    """`lower` and `upper` hold β at each position; the band holds the whole function at once.

    `channel` is None for curves without channels, and `label` for the one function of ordered classes.
    """

    member: str
    channel: str | None
    label: Label | None
    grid: Vector
    mean: Vector
    lower: Vector
    upper: Vector
    band_lower: Vector
    band_upper: Vector


def coefficients(model: Model, level: float = 0.95) -> list[CoefficientFunction]:
    if not 0 < level < 1:
        raise InputError("invalid_request", f"`level` is {level}, and must lie strictly between 0 and 1.")
    layout, functions = model.preparation.layout, []
    for family, posterior in _linear_members(model).items():
        labels = model.classes if posterior.n_functions == len(model.classes) else (None,)
        for number, channel in enumerate(layout.channels):
            name = None if channel.name == SOLE_CHANNEL else channel.name
            for index, label in enumerate(labels):
                bands = _bands(posterior.coefficient_draws(layout, number, index), level)
                functions.append(CoefficientFunction(family, name, label, channel.grid, *bands))
    return functions


def draws(model: Model, member: str | None = None, size: int | None = None) -> dict[str, Array]:
    """Arrays shaped (chain, draw, ...): by default of the weightiest regression member, at its most probable size."""
    linear = _linear_members(model)
    if not linear:
        raise InputError("not_found", "This model has no regression member, and only those keep draws.")
    member = next(iter(linear)) if member is None else member
    if member not in linear:
        raise InputError("not_found", f"There are no draws of {member!r}, only of {', '.join(linear)}.")
    try:
        return linear[member].chains(size)
    except KeyError:
        detail = f"{member} kept no draws of size {size}. Leave `size` out, or train with `sampler.keep_draws`."
        raise InputError("not_found", detail) from None


def _linear_members(model: Model) -> dict[str, LinearPosterior]:
    members = (model.members[index] for index in np.argsort(-model.weights, kind="stable"))
    return {member.family: member.posterior for member in members if isinstance(member.posterior, LinearPosterior)}


def _bands(curves: Matrix, level: float) -> tuple[Vector, Vector, Vector, Vector, Vector]:
    """The simultaneous band is as many standard deviations wide as holds `level` of the draws everywhere."""
    mean = curves.mean(axis=0)
    lower, upper = np.quantile(curves, [(1 - level) / 2, (1 + level) / 2], axis=0)
    gaps = np.abs(curves - mean)
    unit = gaps.max() or 1.0
    spread = unit * np.sqrt(np.mean((gaps / unit) ** 2, axis=0))
    reach = spread * np.quantile((gaps / np.where(spread > 0, spread, 1)).max(axis=1), level)
    return mean, lower, upper, np.minimum(mean - reach, lower), np.maximum(mean + reach, upper)
