"""Training one model over HTTP, and scoring its answers here rather than by the server's own `evaluate`."""

from dataclasses import dataclass
from typing import Any

import httpx
import numpy as np
import orjson

from benchmarks.data import Labelled
from benchmarks.server import JSON, train
from curvewise import engine
from curvewise.engine.arrays import Array, Vector

NAME = "trial"
LEVEL = 0.95
LEAST_PROBABILITY = 1e-6
"""The peers' log losses were cut off here too."""


@dataclass(frozen=True)
class Answers:
    """One entry a test curve."""

    correct: Array
    confidence: Vector
    true_probability: Vector
    covered: Array
    set_size: Array
    outlier_p: Vector
    verdict: Array

    @property
    def error(self) -> float:
        return float(1 - self.correct.mean())

    @property
    def log_loss(self) -> float:
        return float(-np.log(np.maximum(self.true_probability, LEAST_PROBABILITY)).mean())


def fit(client: httpx.Client, curves: Labelled, **settings: Any) -> float:
    """The seconds that it took."""
    return train(client, {"name": NAME, "data": curves.body(), **settings})


def ask(client: httpx.Client, curves: Labelled) -> Answers:
    body = curves.body() | {"level": LEVEL, "intervals": False}
    labels: Any = body.pop("labels")
    response = client.post(f"/v1/models/{NAME}/predict", content=orjson.dumps(body), headers=JSON).raise_for_status()
    rows = [
        (
            answer["label"] == label,
            answer["probabilities"][answer["label"]],
            answer["probabilities"].get(label, 0.0),
            label in answer["prediction_set"],
            len(answer["prediction_set"]),
            answer["outlier_p"],
            answer["verdict"],
        )
        for answer, label in zip(response.json()["predictions"], labels, strict=True)
    ]
    return Answers(*map(np.array, zip(*rows, strict=True)))


def calibration_error(confidence: Vector, correct: Array, n_bins: int = 10) -> float:
    """The mean gap between confidence and accuracy, within bins of equal width."""
    bins = np.minimum(confidence * n_bins, n_bins - 1).astype(int)
    return float(np.abs(np.bincount(bins, confidence - correct)).sum() / len(bins))


def simulated(kind: str, n_curves: int, seed: int) -> Labelled:
    curves = engine.simulate(kind, n_curves, seed, balanced=True)
    channel = curves.channels[engine.SOLE_CHANNEL]
    assert isinstance(channel, engine.GridCurves)
    assert channel.grid is not None
    return Labelled(channel.grid, channel.values, list(map(str, curves.labels or ())))


def row(*cells: object) -> str:
    return "| " + " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |"


def heading(*cells: str) -> str:
    return row(*cells) + "\n" + row("---", *["---:"] * (len(cells) - 1))
