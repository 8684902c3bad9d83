"""What the parts share: where they read and write, how they repeat, and how they print."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from curvewise.engine import CurveSet, Model, Settings, evaluate, fit

A = TypeVar("A")
B = TypeVar("B")

REGRESSIONS = ("ordered_probit", "unordered_probit", "logistic")
PAPER_FAMILIES = (*REGRESSIONS, "lda", "qda")


@dataclass(frozen=True)
class Study:
    """A `quick` study shows that everything runs. Its figures are too rough to quote."""

    quick: bool
    data: Path
    output: Path

    def published(self, curves: CurveSet, family: str, seed: int, **sampler: Any) -> Model:
        given: dict[str, Any] = {"family": family, "preset": "published", "sampler": {"seed": seed, **sampler}}
        if self.quick:
            given |= {"basis": {"sizes": [7]}, "sampler": {"warmup": 100, "draws": 300, **given["sampler"]}}
        return fit(curves, Settings.model_validate(given | {"classes": sorted(set(curves.labels or ()))}))


def papers_error(model: Model, curves: CurveSet) -> float:
    """By the draws' vote, averaged over the sizes as in (4.2) where the family has a β."""
    scores = evaluate(model, curves, rule="vote")
    return scores.error if scores.averaged_error is None else scores.averaged_error


def each(task: Callable[[A], B], items: Iterable[A]) -> list[B]:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(task, items))


def mean_and_error(values: ArrayLike, digits: int = 1) -> str:
    repeats = np.asarray(values, float)
    error = f" ± {repeats.std(ddof=1) / np.sqrt(len(repeats)):.{digits}f}" if len(repeats) > 1 else ""
    return f"{repeats.mean():.{digits}f}{error}"


def table(caption: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows)]
    return "\n".join([caption, "", *lines, ""])
