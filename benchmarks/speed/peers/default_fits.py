"""The cost of a default fit by the engine that is named, for each .npz whose path is read from standard input."""

import json
import sys
import time
from importlib import import_module
from typing import Any

import numpy as np

engine = import_module(sys.argv[1])


def cost(grid: Any, train: Any, test: Any, labels: Any, groups: Any) -> list[float]:
    def channels(values: Any) -> dict[str, Any]:
        names = [engine.SOLE_CHANNEL] if values.shape[1] == 1 else [f"c{i:02}" for i in range(values.shape[1])]
        return {name: engine.GridCurves(values[:, i].copy(), grid) for i, name in enumerate(names)}

    curves, new = (
        engine.CurveSet(channels(train), labels=labels.tolist(), groups=groups.tolist() or None),
        channels(test),
    )
    began = time.process_time()
    model = engine.fit(curves, engine.Settings())
    fitted = time.process_time()
    engine.predict(model, engine.CurveSet(new))
    return [fitted - began, time.process_time() - fitted, len(engine.encode_model(model))]


# Compiling is not counted, nor is loading compiled code.
toy = np.random.default_rng(0).normal(size=(18, 2, 100)).cumsum(axis=2)
toy[0, 0, :10] = np.nan
for each in (toy, toy[:, 1:]):
    cost(np.arange(100.0), each, each, np.arange(18) % 3, np.empty(0))
for line in sys.stdin:
    with np.load(line.strip()) as file:
        print(json.dumps(cost(**file)), flush=True)
