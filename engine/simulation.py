"""The five ways of generating curves in section 7.1 of Li and Ghosal (2018), each with three classes.

The paper only plots its coefficient functions, so those here are chosen to give error rates like its own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np
from scipy.special import ndtr, softmax

from curvewise.engine.arrays import Indices, Matrix, Vector
from curvewise.engine.curves.curve_set import SOLE_CHANNEL, CurveSet, GridCurves
from curvewise.engine.notices import InputError

GRID = np.linspace(0.0, 1.0, 101)
CLASSES = (1, 2, 3)
CUTPOINTS = np.array([-np.inf, 0.0, 8.0, np.inf])
_TRAPEZOID = np.r_[0.5, np.ones(len(GRID) - 2), 0.5] / (len(GRID) - 1)
_LAG = np.abs(GRID[:, None] - GRID)
# Smooth kernels are singular to rounding. This much white noise makes their densities exist.
_JITTER = 1e-10


@dataclass(frozen=True)
class Process:
    """A Gaussian process on `GRID`, with the Cholesky factor of its covariance."""

    mean: Vector
    factor: Matrix

    @classmethod
    def of(cls, mean: Vector, covariance: Matrix) -> "Process":
        return cls(mean, np.linalg.cholesky(covariance + _JITTER * covariance[0, 0] * np.eye(len(mean))))

    def draw(self, n_curves: int, rng: np.random.Generator) -> Matrix:
        return self.mean + rng.standard_normal((n_curves, len(GRID))) @ self.factor.T

    def log_density(self, values: Matrix) -> Vector:
        white = np.linalg.solve(self.factor, (values - self.mean).T)
        return -0.5 * (white**2).sum(axis=0) - np.log(np.diag(self.factor)).sum()


class Generator(Protocol):
    def draw(self, n_curves: int, rng: np.random.Generator) -> tuple[Matrix, Indices]:
        """Curves, (curves, points), and their classes, counted from 0."""

    def probabilities(self, values: Matrix) -> Matrix:
        """The true class probabilities, (curves, classes)."""


@dataclass(frozen=True)
class Regression:
    """Curves from one process, labelled through `link` of ∫βX. `beta` has shape (functions, points)."""

    process: Process
    beta: Matrix
    link: Callable[[Matrix], Matrix]

    def draw(self, n_curves: int, rng: np.random.Generator) -> tuple[Matrix, Indices]:
        values = self.process.draw(n_curves, rng)
        below = np.cumsum(self.probabilities(values), axis=1)[:, :-1]
        return values, (rng.random((n_curves, 1)) > below).sum(axis=1)

    def probabilities(self, values: Matrix) -> Matrix:
        return self.link(values @ (self.beta * _TRAPEZOID).T)


@dataclass(frozen=True)
class Mixture:
    """One process for each class, in equal shares."""

    processes: tuple[Process, ...]

    def draw(self, n_curves: int, rng: np.random.Generator) -> tuple[Matrix, Indices]:
        labels = rng.permutation(np.arange(n_curves) % len(self.processes))
        values = np.empty((n_curves, len(GRID)))
        for label, process in enumerate(self.processes):
            values[labels == label] = process.draw(int(np.sum(labels == label)), rng)
        return values, labels

    def probabilities(self, values: Matrix) -> Matrix:
        return softmax(np.column_stack([process.log_density(values) for process in self.processes]), axis=1)


def ordered_probit_link(eta: Matrix) -> Matrix:
    return np.diff(ndtr(CUTPOINTS - eta), axis=1)


def unordered_probit_link(eta: Matrix) -> Matrix:
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    columns = []
    for own in range(eta.shape[1]):
        leads = eta[:, [own]] - np.delete(eta, own, axis=1)
        columns.append(ndtr(leads[:, :, None] + nodes).prod(axis=1) @ weights)
    return np.column_stack(columns) / weights.sum()


def logistic_link(eta: Matrix) -> Matrix:
    return softmax(eta, axis=1)


@cache
def generators() -> dict[str, Generator]:
    t, wave = GRID, 2 * np.pi * GRID
    rough = Process.of(np.sin(t), 100 * np.exp(-100 * _LAG**2))
    means = (np.sin(t) + 2 * np.cos(t), np.sin(t), np.sin(t) - 3 * np.cos(t))
    kernels = (np.exp(-2 * np.sin(np.pi * _LAG) ** 2), np.exp(-30 * _LAG**2), np.exp(-_LAG))
    return {
        "ordered_probit": Regression(rough, np.array([3 * t - 2 * np.sin(wave) - 0.5]), ordered_probit_link),
        "unordered_probit": Regression(
            rough, np.array([3 * np.sin(wave), 3 * np.cos(wave), 6 * t**2 - 1]), unordered_probit_link
        ),
        "logistic": Regression(rough, np.array([7 * np.sin(wave), 7 * np.cos(wave) + 4 * t, 0 * t]), logistic_link),
        "lda": Mixture(tuple(Process.of(mean, kernels[1]) for mean in means)),
        "qda": Mixture(tuple(map(Process.of, means, kernels))),
    }


def simulate(kind: str, n_curves: int, seed: int, balanced: bool = False) -> CurveSet:
    """Labelled curves, in random order, from the generator that suits the family `kind`.

    With `balanced`, curves are drawn until each class has its equal share, as in the paper.
    """
    if kind not in generators():
        raise InputError("invalid_request", f"There is no generator {kind!r}. Use one of: {', '.join(generators())}.")
    rng = np.random.default_rng(seed)
    values, labels = generators()[kind].draw(n_curves, rng)
    if balanced:
        wanted = rng.permutation(np.arange(n_curves) % len(CLASSES))
        while (np.bincount(labels, minlength=len(CLASSES)) < np.bincount(wanted, minlength=len(CLASSES))).any():
            more_values, more_labels = generators()[kind].draw(n_curves, rng)
            values, labels = np.vstack([values, more_values]), np.r_[labels, more_labels]
        rows = np.empty(n_curves, np.int64)
        for label in range(len(CLASSES)):
            rows[wanted == label] = np.flatnonzero(labels == label)[: np.count_nonzero(wanted == label)]
        values, labels = values[rows], wanted
    return CurveSet({SOLE_CHANNEL: GridCurves(values, GRID.copy())}, labels=[CLASSES[label] for label in labels])
