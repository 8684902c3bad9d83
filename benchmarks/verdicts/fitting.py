"""Fits without a server, on all the cores."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache
from multiprocessing import get_context
from os import cpu_count
from typing import Any

from curvewise import engine

QUICK = {"members": ["lda"]}
"""`outlier_p`, `unknown` and `drift` do not depend on the members of `auto`, so one quick member will do for them."""


def fit(curves: engine.CurveSet, **settings: Any) -> engine.Model:
    with ThreadPoolExecutor(cpu_count()) as executor:
        return engine.fit(curves, engine.Settings.model_validate(settings), executor)


def in_parallel(task: Callable[..., Any], calls: Iterable[Sequence[Any]]) -> list[Any]:
    """Small fits are mostly Python, so threads would not use a second core."""
    return list(_processes().map(task, *zip(*calls, strict=True)))


@cache
def _processes() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(mp_context=get_context("spawn"))


def plain(values: engine.Matrix, labels: Any = None, **fields: Any) -> engine.CurveSet:
    listed = None if labels is None else [int(label) for label in labels]
    return engine.CurveSet({engine.SOLE_CHANNEL: engine.GridCurves(values)}, labels=listed, **fields)
