import warnings

import numpy as np
import pytest
from scipy.signal import lfilter

from curvewise.engine.samplers.diagnostics import convergence, mean_ess

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)
    import arviz


def awkward_draws(chains, length):
    """Independent, sticky, antithetic, heavy-tailed, tied, shifted between chains, and scaled between chains."""
    noise = np.random.default_rng(length).normal(size=(chains, length))
    chain = np.arange(chains)[:, None]
    autoregressions = [lfilter([1], [1, -memory], noise) for memory in (0, 0.95, -0.5)]
    return np.stack([*autoregressions, np.tan(noise), noise.round(), noise + chain, noise * (1 + 2 * chain)], axis=2)


@pytest.mark.parametrize(("chains", "length"), [(4, 500), (2, 301), (3, 20)])
def test_figures_match_arviz(chains, length):
    draws = awkward_draws(chains, length)
    dataset = arviz.convert_to_dataset(draws)
    rhat, ess = convergence(draws)
    np.testing.assert_allclose(rhat, arviz.rhat(dataset).x, rtol=1e-4)
    np.testing.assert_allclose(ess, arviz.ess(dataset, method="bulk").x, rtol=1e-6)
    np.testing.assert_allclose(mean_ess(draws), arviz.ess(dataset, method="mean").x, rtol=1e-6)


def test_chains_that_never_move_fail_with_finite_figures():
    rhat, ess = convergence(np.broadcast_to(np.arange(4.0)[:, None, None], (4, 100, 1)))
    assert 10 < rhat[0] < np.inf
    assert 0 < ess[0] < 20
