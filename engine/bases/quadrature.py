"""Weights w such that ∫f ≈ Σ wᵢ f(tᵢ), on ascending positions of any spacing."""

from collections.abc import Callable

import numpy as np

from curvewise.engine.arrays import Vector


def trapezoid(positions: Vector) -> Vector:
    if len(positions) == 1:
        return np.ones(1)
    steps = np.diff(positions)
    return (np.append(steps, 0) + np.append(0, steps)) / 2


def simpson(positions: Vector) -> Vector:
    """A parabola over each pair of steps. An odd step at the end lies under the parabola of the last three points."""
    if len(positions) < 3:
        return trapezoid(positions)
    steps, weights = np.diff(positions), np.zeros(len(positions))
    paired = len(steps) // 2 * 2
    left, right = steps[0:paired:2], steps[1:paired:2]
    sixth = (left + right) / 6
    weights[0:paired:2] += sixth * (2 - right / left)
    weights[1:paired:2] += sixth * (2 + right / left + left / right)
    weights[2 : paired + 1 : 2] += sixth * (2 - left / right)
    if paired < len(steps):
        before, last = steps[-2:]
        both = before + last
        weights[-3:] += last / 6 * np.array([-(last**2) / (before * both), 3 + last / before, 2 + before / both])
    return weights


QUADRATURES: dict[str, Callable[[Vector], Vector]] = {"trapezoid": trapezoid, "simpson": simpson}
