"""nutpie's NUTS on a PyMC model compiled by Numba, so that no Python runs between gradients."""

import time
from typing import Any

import numpy as np
import nutpie
import pymc
import pytensor.tensor as pt
from protocol import (
    classes,
    contrasts,
    design,
    family,
    labels,
    log_weights,
    mass,
    nodes,
    prior_sd,
    problem,
    record,
    rivals,
)
from pymc.distributions.dist_math import normal_lcdf
from pytensor.gradient import disconnected_grad

ordered, rows = family == "ordered_probit", np.arange(len(labels))
began = time.perf_counter()
with pymc.Model() as model:
    w = pymc.Normal("w", 0, prior_sd, shape=(1 if ordered else classes - 1, len(prior_sd)))
    if ordered:
        eta, log_gaps = design @ w[0], pymc.Normal("log_gaps", 0, 2, shape=classes - 2)
        cutpoints = pt.concatenate([np.array([-1e3, 0]), pt.exp(log_gaps).cumsum(), np.array([1e3])])
        lower, upper = cutpoints[labels] - eta, cutpoints[labels + 1] - eta
        reflect = lower + upper > 0
        far = normal_lcdf(0, 1, pt.where(reflect, -upper, lower))
        near = normal_lcdf(0, 1, pt.where(reflect, -lower, upper))
        terms = near + pt.log1mexp(far - near)
    else:
        eta = pt.dot(contrasts.T @ w, design.T)
        own = (eta * (np.arange(classes)[:, None] == labels)).sum(axis=0)
        if family == "logistic":
            terms = own - pt.logsumexp(eta, axis=0)
        else:
            margins = own - eta.ravel()[(rivals.T * len(rows) + rows).ravel()].reshape(rivals.T.shape)
            u = disconnected_grad(pt.softplus(-margins.min(axis=0)) / 2) + nodes[:, None]
            log_integrand = normal_lcdf(0, 1, u[:, None] + margins).sum(axis=1) - u**2 / 2
            terms = pt.logsumexp(log_integrand + log_weights[:, None], axis=0)
    pymc.Potential("likelihood", terms.sum())
compiled = nutpie.compile_pymc_model(model)


def sample(seed: int) -> tuple[Any, Any]:
    run = {"tune": problem["warmup"], "draws": problem["draws"], "chains": 1, "cores": 1, "seed": seed}
    quiet = {"progress_bar": False, "save_warmup": False}
    draws = nutpie.sample(compiled, low_rank_modified_mass_matrix=mass == "low-rank", **run, **quiet).posterior
    return draws["w"][0], draws["log_gaps"][0] if ordered else np.zeros((problem["draws"], 0))


record(sample, time.perf_counter() - began)
