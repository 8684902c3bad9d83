"""The cost of aeon's MultiRocket-Hydra with its defaults, for each .npz whose path is read from standard input."""

import json
import pickle
import sys
import time
from typing import Any

import numpy as np
from aeon.classification.convolution_based import MultiRocketHydraClassifier


def cost(train: Any, test: Any, labels: Any) -> list[float]:
    began = time.process_time()
    model = MultiRocketHydraClassifier(n_jobs=1, random_state=0).fit(train, labels)
    fitted = time.process_time()
    model.predict(test)
    return [fitted - began, time.process_time() - fitted, len(pickle.dumps(model))]


# Compiling is not counted.
toy = np.random.default_rng(0).normal(size=(18, 1, 100))
cost(toy, toy, np.arange(18) % 3)
for line in sys.stdin:
    with np.load(line.strip()) as file:
        print(json.dumps(cost(file["train"], file["test"], file["labels"])), flush=True)
