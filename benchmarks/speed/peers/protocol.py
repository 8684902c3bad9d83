"""What the NUTS peers share: the problem, and a search for the better mass matrix under a time cap.

Parameters are the K − 1 Helmert contrasts of the coefficients, which are independent under the prior.
"""

import json
import os
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import arviz
import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.linalg import helmert

folder, mass = Path(sys.argv[1]), sys.argv[2]
problem = json.loads((folder / "problem.json").read_text())
family, classes = problem["family"], problem["classes"]
design, labels, prior_sd = (np.array(problem[key]) for key in ("design", "labels", "prior_sd"))
contrasts = helmert(classes)
rivals = np.array([[k for k in range(classes) if k != label] for label in labels])

# Gauss–Hermite nodes about a closed-form guess of the integrand's mode, with weights that integrate against φ(u) du.
WIDTH = 0.75
_nodes, _weights = hermegauss(12)
nodes, log_weights = WIDTH * _nodes, np.log(WIDTH * _weights / np.sqrt(2 * np.pi)) + _nodes**2 / 2


def record(sample: Callable[[int], tuple[Any, Any]], compile_seconds: float) -> None:
    """Time `sample(seed)`, which gives contrasts (draws, predictors, features) and log gaps, and save each run."""
    for seed in problem["seeds"]:
        # Neither peer can be interrupted, so the cap ends the process; finished runs are already saved.
        cap = threading.Timer(problem["cap"], os._exit, [0])
        cap.start()
        began = time.perf_counter()
        coefficients, log_gaps = map(np.asarray, sample(seed))
        seconds = time.perf_counter() - began
        cap.cancel()
        if family != "ordered_probit":
            coefficients = (contrasts[:, :-1] - contrasts[:, -1:]).T @ coefficients
        points = np.hstack([coefficients.reshape(len(coefficients), -1), log_gaps])
        np.savez(folder / f"run-{seed}.npz", points=points[None], seconds=seconds, compile_seconds=compile_seconds)
        # A mass matrix that is far behind the other on its first run is not the better one.
        if arviz.ess(arviz.convert_to_dataset(points[None])).x.min() / seconds < problem["to_beat"] / 3:
            break
