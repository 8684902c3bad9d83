"""Fits in this process, on all its cores."""

from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from typing import Any

from curvewise import engine

QUICK = {"members": ["lda"]}
"""`outlier_p`, `unknown` and `drift` do not depend on the members of `auto`, so one quick member will do for them."""


def fit(curves: engine.CurveSet, **settings: Any) -> engine.Model:
    with ThreadPoolExecutor(cpu_count()) as executor:
        return engine.fit(curves, engine.Settings.model_validate(settings), executor)


def plain(values: engine.Matrix, labels: Any = None, **fields: Any) -> engine.CurveSet:
    listed = None if labels is None else [int(label) for label in labels]
    return engine.CurveSet({engine.SOLE_CHANNEL: engine.GridCurves(values)}, labels=listed, **fields)
