"""P(J | Y): which sizes to sample, and how probable each is once they have been."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import softmax

from curvewise.engine.arrays import Vector
from curvewise.engine.evidence.methods import Method
from curvewise.engine.families.machinery.regression.posterior import SERVED_DRAWS
from curvewise.engine.families.machinery.regression.sampling import LEAST_ESS, SampledSize, rhat_limit, sample_size
from curvewise.engine.families.machinery.regression.screening import Rung, log_size_prior
from curvewise.engine.notices import Notice
from curvewise.engine.numerics.lanes import WIDTH
from curvewise.engine.run import Run
from curvewise.engine.settings import Settings

# Sizes that together would not fill one lane of the served draws are left unsampled.
_NEGLIGIBLE = WIDTH / SERVED_DRAWS


def sample_sizes(
    sampler: Method, rungs: list[Rung], settings: Settings, run: Run, family: str
) -> tuple[dict[int, SampledSize], Vector, Vector]:
    """The sampled sizes by their place in `rungs`, then every size's log evidence and probability."""
    sampled: dict[int, SampledSize] = {}
    log_prior = log_size_prior(rungs, settings.basis.size_prior)
    while True:
        log_evidence = _best_evidence(rungs, sampled)
        # Evidences differ by hundreds of nats, so normalise before leaving log space.
        probabilities = softmax(log_evidence + log_prior)
        unsampled = np.array([i for i in np.argsort(probabilities) if i not in sampled], int)
        wanted = unsampled if sampler.every_size else unsampled[probabilities[unsampled].cumsum() > _NEGLIGIBLE]
        if not len(wanted):
            return sampled, log_evidence, probabilities
        share, branches = 0.0 if sampled else 1 / len(wanted), []
        for i in wanted:
            size = rungs[i].design.size
            stage = f"sampling {family}, J = {size}"
            branches.append(partial(sample_size, sampler, rungs[i], settings.sampler, run.part(size, share), stage))
        sampled |= zip(wanted.tolist(), run.together(branches), strict=True)


def _best_evidence(rungs: list[Rung], sampled: dict[int, SampledSize]) -> Vector:
    """Laplace's error is much the same at neighbouring sizes, so unsampled ones borrow the nearest correction."""
    evidence = np.array([rung.log_evidence for rung in rungs])
    if not sampled:
        return evidence
    known = sorted(sampled)
    return evidence + np.interp(range(len(rungs)), known, [sampled[i].evidence.log - evidence[i] for i in known])


def sampling_warnings(
    rungs: list[Rung], sampled: dict[int, SampledSize], probabilities: Vector, family: str
) -> Iterator[Notice]:
    failed = [i for i in sorted(sampled) if not sampled[i].converged and probabilities[i] > _NEGLIGIBLE]
    if failed:
        sizes = ", ".join(str(rungs[i].design.size) for i in failed)
        rhat, ess = max(sampled[i].rhat for i in failed), min(sampled[i].ess for i in failed)
        yield Notice(
            "not_converged",
            f"The {family} chains for J = {sizes} have not converged: R-hat is up to {rhat:.3f} (at most "
            f"{rhat_limit(rungs[failed[0]].target.dimension)} is wanted) and the effective sample size is down to "
            f"{ess:.0f} (at least {LEAST_ESS} is wanted). Raise sampler.draws and sampler.warmup.",
        )
    errors = np.array([sampled[i].evidence.se if i in sampled else 0.0 for i in range(len(rungs))])
    noise = np.random.default_rng(0).standard_normal((400, len(rungs))) * errors
    if (margin := 2 * softmax(np.log(probabilities + 1e-300) + noise, axis=1).std(axis=0).max()) > 0.1:
        yield Notice(
            "evidence_uncertain",
            f"Monte Carlo error in the {family} evidence (up to {errors.max():.2f} nats) could move the probability "
            f"of a basis size by {min(margin, 1):.2f}. Raise sampler.draws if that choice matters.",
        )
