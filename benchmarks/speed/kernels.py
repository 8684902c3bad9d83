"""How near the sampler's kernels come to the processor's limit on multiply-adds, on the overlapping problem."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np

from benchmarks.speed.problems import LINKS, PROBLEMS, posterior
from curvewise.engine.arrays import Array
from curvewise.engine.numerics.lanes import WIDTH, filled, total
from curvewise.engine.numerics.tiles import multiply, multiply_transposed
from curvewise.engine.samplers.target import Workspace

_CALLS = 2000
# Multiply-adds in the polynomials of exp and of the normal tail. Nothing else that a link does is credited to it.
# For each curve of three classes: calls of exp times its degree, plus the same for the tail.
_MULTIPLY_ADDS = {
    np.float32: {"logistic": 2 * 3, "ordered_probit": 2 * 5 + 2 * 8, "unordered_probit": 11 * 5 + 8 * 8},
    np.float64: {"logistic": 2 * 10, "ordered_probit": 2 * 11 + 2 * 19, "unordered_probit": 34 * 11 + 24 * 19},
}


def measure(seeds: list[int], only: str = "") -> Iterator[str]:
    single, double = (dict(_kernels(dtype)) for dtype in (np.float32, np.float64))
    yield "| Kernel | Single precision | Double precision |"
    yield "| --- | --- | --- |"
    yield from (f"| {name} | {single[name]} | {double[name]} |" for name in single)


def _kernels(dtype: Any) -> Iterator[tuple[str, str]]:
    # A register holds half as many doubles.
    peak = 7 * WIDTH * 1000 / _seconds(_peak, np.ones(1, np.float32)) * 4 / np.dtype(dtype).itemsize
    yield "The limit", f"{peak / 1e9:.0f} G multiply-adds a second"

    def figures(multiply_adds: int, seconds: float) -> str:
        return f"{seconds * 1e6:.1f} µs, {multiply_adds / seconds / peak:.0%}"

    for family in LINKS:
        target = posterior(PROBLEMS[0], family)[1]
        space, point = target.workspace(dtype), np.full(target.dimension, 0.5, dtype)
        forward = _seconds(_forward, space, point)
        if family == "logistic":
            products = target.design.size * target.n_predictors
            yield "Predictors, Zθ", figures(products, forward)
            yield "Gradient, Zᵀr", figures(products, _seconds(_backward, space, point.copy()))
        link = _seconds(_link, space, point, point[target.n_coefficients :].copy()) - forward
        yield f"`{family}` link", figures(len(target.labels) * _MULTIPLY_ADDS[dtype][family], link)


def _seconds(kernel: Callable[..., Any], *arguments: Any) -> float:
    """The quickest of many runs, since whatever else the machine does only adds time."""
    times = []
    for _ in range(100):
        began = time.perf_counter()
        kernel(*arguments)
        times.append(time.perf_counter() - began)
    return min(times) / _CALLS


@numba.njit
def _peak(one: Array) -> float:
    """Seven independent chains of multiply-adds: enough to fill the pipelines, and no more than AVX2 can hold."""
    x = filled(one, one[0] / 2)
    a, b, c, d, e, f, g = x, x + 1.0, x + 2.0, x + 3.0, x + 4.0, x + 5.0, x + 6.0
    for _ in range(1000 * _CALLS):
        a, b, c, d, e, f, g = a * x + x, b * x + x, c * x + x, d * x + x, e * x + x, f * x + x, g * x + x
    return total(a + b + c + d + e + f + g)


@numba.njit
def _forward(space: Workspace, point: Array) -> None:
    for _ in range(_CALLS):
        multiply(space.design, point, space.eta, False)


@numba.njit
def _backward(space: Workspace, out: Array) -> None:
    for _ in range(_CALLS):
        multiply_transposed(space.design, space.eta, out, False)


@numba.njit
def _link(space: Workspace, point: Array, log_gaps: Array) -> None:
    """As the sampler calls it: for the gradient in single precision, and for the value in double."""
    gap_gradient = log_gaps.copy()
    for _ in range(_CALLS):
        multiply(space.design, point, space.eta, False)
        space.score(space.eta, space.labels, log_gaps, gap_gradient, space.work, point.itemsize == 4)
