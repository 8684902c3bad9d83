"""NumPyro's NUTS in single precision, with the whole run compiled ahead."""

import time
from typing import Any

import jax
import jax.numpy as jnp
import numpyro
from jax.scipy.special import log_ndtr, logsumexp
from numpyro import distributions
from numpyro.infer import MCMC, NUTS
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

predictors = 1 if family == "ordered_probit" else classes - 1


def model() -> None:
    w = numpyro.sample("w", distributions.Normal(0, prior_sd).expand((predictors, len(prior_sd))).to_event(2))
    eta = design @ w.T
    if family == "ordered_probit":
        log_gaps = numpyro.sample("log_gaps", distributions.Normal(0, 2).expand((classes - 2,)).to_event(1))
        cutpoints = jnp.concatenate([jnp.array([-1e3, 0]), jnp.exp(log_gaps).cumsum(), jnp.array([1e3])])
        lower, upper = cutpoints[labels] - eta[:, 0], cutpoints[labels + 1] - eta[:, 0]
        reflect = lower + upper > 0
        far, near = log_ndtr(jnp.where(reflect, -upper, lower)), log_ndtr(jnp.where(reflect, -lower, upper))
        terms = near + jnp.log(-jnp.expm1(far - near))
    else:
        eta = eta @ contrasts
        own = jnp.take_along_axis(eta, labels[:, None], axis=1)
        if family == "logistic":
            terms = own[:, 0] - logsumexp(eta, axis=1)
        else:
            margins = own - jnp.take_along_axis(eta, rivals, axis=1)
            u = jax.lax.stop_gradient(jnp.logaddexp(0, -margins.min(axis=1)) / 2) + nodes[:, None]
            terms = logsumexp(log_ndtr(u[..., None] + margins).sum(axis=2) - u**2 / 2 + log_weights[:, None], axis=0)
    numpyro.factor("likelihood", terms.sum())


def run(key: Any) -> Any:
    kernel = NUTS(model, dense_mass=mass == "dense")
    chain = MCMC(kernel, num_warmup=problem["warmup"], num_samples=problem["draws"], progress_bar=False)
    chain.run(key)
    draws = chain.get_samples()
    return draws["w"], draws.get("log_gaps", jnp.zeros((problem["draws"], 0)))


began = time.perf_counter()
compiled = jax.jit(run).lower(jax.random.PRNGKey(0)).compile()
record(lambda seed: jax.block_until_ready(compiled(jax.random.PRNGKey(seed))), time.perf_counter() - began)
