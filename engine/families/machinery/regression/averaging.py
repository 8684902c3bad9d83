"""P(J | Y): which sizes to sample, and how probable each is once they have been."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import softmax

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.evidence.methods import Method
from curvewise.engine.families.machinery.regression.effort import FULL, effort_for
from curvewise.engine.families.machinery.regression.posterior import RegressionPosterior
from curvewise.engine.families.machinery.regression.sampling import LEAST_ESS, SampledSize, rhat_limit, sample_size
from curvewise.engine.families.machinery.regression.screening import Rung, log_size_prior
from curvewise.engine.notices import Notice
from curvewise.engine.numerics.lanes import WIDTH
from curvewise.engine.run import Run
from curvewise.engine.settings import Settings

# Sizes that together would not fill one lane of the served draws are left unsampled.
_NEGLIGIBLE = WIDTH / FULL.stored_draws
# Monte Carlo error in the evidence is worth a warning if it could move P(J | Y), or a curve's answer, by this much.
_SIZE_MARGIN, _ANSWER_MARGIN = 0.1, 0.05
_CURVES_TO_TRY = 200


def sample_sizes(
    sampler: Method, rungs: list[Rung], settings: Settings, run: Run, family: str
) -> tuple[dict[int, SampledSize], Vector, Vector]:
    """The sampled sizes by their place in `rungs`, then every size's log evidence and probability."""
    sampled: dict[int, SampledSize] = {}
    log_prior, effort = log_size_prior(rungs, settings.basis.size_prior), effort_for(settings)
    while True:
        log_evidence = _best_evidence(rungs, sampled)
        # Evidences differ by hundreds of nats, so normalise before leaving log space.
        probabilities = softmax(log_evidence + log_prior)
        unsampled = np.array([i for i in np.argsort(probabilities) if i not in sampled], int)
        wanted = unsampled if sampler.every_size else unsampled[probabilities[unsampled].cumsum() > _NEGLIGIBLE]
        if not effort.averages_sizes:
            wanted = unsampled[:0] if sampled else unsampled[-1:]
        if not len(wanted):
            return sampled, log_evidence, probabilities
        share, branches = 0.0 if sampled else 1 / len(wanted), []
        for i in wanted:
            size = rungs[i].design.size
            stage = f"sampling {family}, J = {size}"
            arguments = (sampler, rungs[i], settings.sampler, effort.early_checks, run.part(size, share), stage)
            branches.append(partial(sample_size, *arguments))
        sampled |= zip(wanted.tolist(), run.together(branches), strict=True)


def _best_evidence(rungs: list[Rung], sampled: dict[int, SampledSize]) -> Vector:
    """Laplace's error is much the same at neighbouring sizes, so unsampled ones borrow the nearest correction."""
    evidence = np.array([rung.log_evidence for rung in rungs])
    if not sampled:
        return evidence
    known = sorted(sampled)
    return evidence + np.interp(range(len(rungs)), known, [sampled[i].evidence.log - evidence[i] for i in known])


def convergence_warnings(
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


def evidence_warnings(posterior: RegressionPosterior, errors: Vector, values: Matrix, paper: bool) -> Iterator[Notice]:
    """`errors` are those of the stored sizes' log evidences, and `values` the training curves.

    Which of several sizes is the most probable rarely matters, as they mostly agree. It does with the `paper`'s
    sampler, whose user has come for P(J | Y) itself.
    """
    noise = np.random.default_rng(0).standard_normal((400, len(errors))) * errors
    plausible = softmax(np.log([part.probability + 1e-300 for part in posterior.sizes]) + noise, axis=1)
    margin, moved = 2 * plausible.std(axis=0).max(), "the probability of a basis size"
    if margin <= _SIZE_MARGIN:
        return
    if not paper:
        means = posterior.size_means(np.ascontiguousarray(values[:: -(-len(values) // _CURVES_TO_TRY)]))
        variances = np.einsum("snk,st,tnk->nk", means, np.cov(plausible.T), means, optimize=True)
        margin, moved = 2 * np.sqrt(abs(variances).max()), "a curve's class probability"
    if margin > _ANSWER_MARGIN:
        yield Notice(
            "evidence_uncertain",
            f"Monte Carlo error in the {posterior.family.name} evidence (up to {errors.max():.2f} nats) could move "
            f"{moved} by {min(margin, 1):.2f}. Raise sampler.draws.",
        )
