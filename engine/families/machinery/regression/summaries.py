"""Posterior means, spreads and intervals of the coefficients at one basis size."""

from collections.abc import Sequence

import numpy as np

from curvewise.engine.curves.layout import Layout
from curvewise.engine.families.machinery.family import ParameterSummary
from curvewise.engine.families.machinery.regression.design import Design
from curvewise.engine.families.machinery.regression.sampling import Parameters
from curvewise.engine.samplers.diagnostics import mean_ess


def summarise(
    parameters: Parameters, design: Design, standardized: bool, layout: Layout, classes: Sequence[str]
) -> tuple[ParameterSummary, ...]:
    theta = parameters.theta if standardized else parameters.theta / design.spread
    draws = Parameters(theta, parameters.intercept, parameters.cutpoints).free()
    pooled = np.sort(draws.reshape(-1, draws.shape[2]).T.copy())
    unit = np.maximum(abs(pooled[:, [0, -1]]).max(axis=1), 1e-300)
    sd = (pooled / unit[:, None]).std(axis=1, ddof=1) * unit
    lower, upper = pooled[:, [round(tail * (pooled.shape[1] - 1)) for tail in (0.025, 0.975)]].T
    figures = np.column_stack([pooled.mean(axis=1), sd, sd / np.sqrt(mean_ess(draws / unit)), lower, upper])
    # Six digits are far finer than the Monte Carlo error, and a third of the text of seventeen.
    rounded = [[float(f"{figure:.6g}") for figure in row] for row in figures.tolist()]
    names = _names(parameters, design.size, layout, classes)
    return tuple(ParameterSummary(name, *row) for name, row in zip(names, rounded, strict=True))


def _names(parameters: Parameters, size: int, layout: Layout, classes: Sequence[str]) -> list[str]:
    """In the order of `Parameters.free`: theta[class, channel, j], intercept[class], cutpoint[k], counting from 1."""
    prefixes = [f"{channel.name}, " if len(layout.channels) > 1 else "" for channel in layout.channels]
    scores = [f"{prefix}{j + 1}" for prefix in prefixes for j in range(size)] + list(layout.covariates)
    with_intercept = parameters.intercept is not None
    if parameters.cutpoints is not None:
        cutpoints = [f"cutpoint[{k}]" for k in range(2, len(classes))]
        return [f"theta[{score}]" for score in scores] + ["intercept"] * with_intercept + cutpoints
    intercepts = [f"intercept[{label}]" for label in classes if with_intercept]
    return [f"theta[{label}, {score}]" for label in classes for score in scores] + intercepts
