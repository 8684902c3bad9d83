"""Stacking (Yao, Vehtari, Simpson and Gelman 2018): screen the families, weigh them, and finish those with weight.

The weights and the temperature of the pool maximise the log score of the candidates' held-out predictions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit, logsumexp

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.ensemble.calibration import normalised, smoothed_targets
from curvewise.engine.ensemble.family import Candidate, Member, Posterior, Training
from curvewise.engine.ensemble.pooling import FLOOR, pool_of, pooled
from curvewise.engine.families import FAMILIES, entries_for
from curvewise.engine.measured.predictive import ValueCandidate, estimator_among
from curvewise.engine.run import Run
from curvewise.engine.settings import FamilyName, Settings

CONCENTRATION = 6.0
"""The weights have a Dirichlet(1 + this × share) prior. With few curves it keeps them near their shares."""
TEMPERATURE, TEMPERATURE_SD = 0.85, 0.1
"""The log-normal prior on temperature. Members that agree from different evidence are surer together than apart."""
NEGLIGIBLE = 0.06
PRIOR_ODDS = 0.25
"""That the curves say anything of the labels. Lower odds fit noise less, but need more samples to trust a signal."""
LEAST_SHRINKAGE_FACTOR = 0.01
"""Keeps the temperature finite."""


@dataclass(frozen=True)
class Ensemble:
    """`tried` names every family that was screened. The other fields are the model's own."""

    tried: list[FamilyName]
    members: tuple[Member, ...]
    weights: Vector
    temperature: float
    held_out: Matrix
    offsets: Vector | None = None
    estimates: Matrix | None = None
    """Held-out estimates of a measured value, if a member has learnt from one."""

    @property
    def posterior(self) -> Posterior:
        return pool_of(self.members, self.weights, self.temperature, self.offsets)


def fit_ensemble(training: Training, settings: Settings, run: Run, only_to_predict: bool = False) -> Ensemble:
    """With `only_to_predict`, no regression is finished merely for its β(t)."""
    if settings.family == "one_class":
        return Ensemble([], (), np.empty(0), 1.0, np.ones((len(training.labels), 1)))
    entries = entries_for(training, settings)
    share = 0.3 if len(entries) == 1 else 0.6
    screening = run.part("screen", share)
    found = run.concurrently(
        [
            partial(entry.family.screen, training, settings, screening.part(name, 1 / len(entries)))
            for name, entry in entries.items()
        ]
    )
    owners = [name for name, own in zip(entries, found, strict=True) for _ in own]
    candidates = [candidate for own in found for candidate in own]
    run.progress.advance(0.0, "weighing the members")
    shares = np.array([entries[owner].share / owners.count(owner) for owner in owners])
    stacked = stack(np.array([candidate.held_out for candidate in candidates]), shares, training)

    weights, finishing = stacked.weights, run.part("finish", 0.97 - share)
    regressions = [] if only_to_predict else [i for i, owner in enumerate(owners) if entries[owner].regression]
    kept = _kept(owners, candidates, weights, regressions, training.labels)
    branches = [
        partial(_finish, [candidates[i] for i in own], weights[own], finishing.part(name, 1 / len(kept)))
        for name, own in kept.items()
    ]
    members, totals = tuple(run.concurrently(branches)), np.array([weights[own].sum() for own in kept.values()])
    estimator, tried = estimator_among(members), [name for name in FAMILIES if name in entries]
    valued = (each for each in candidates if isinstance(each, ValueCandidate) and each.member.posterior is estimator)
    estimates = next((candidate.estimates for candidate in valued), None)
    return Ensemble(tried, members, totals, stacked.temperature, stacked.held_out, stacked.offsets, estimates)


def _kept(
    owners: Sequence[str], candidates: Sequence[Candidate], weights: Vector, regressions: list[int], labels: Indices
) -> dict[str, list[int]]:
    """Each family's candidates that carry weight.

    Those that estimate a measured value stay too, and so does the best of the `regressions`, to give a β(t).
    """
    chosen = {i for i, candidate in enumerate(candidates) if weights[i] or isinstance(candidate, ValueCandidate)}
    if regressions and chosen.isdisjoint(regressions):
        rows = np.arange(len(labels))
        chosen.add(max(regressions, key=lambda index: np.log(candidates[index].held_out[rows, labels] + 1e-12).sum()))
    kept: dict[str, list[int]] = {}
    for index in sorted(chosen):
        kept.setdefault(owners[index], []).append(index)
    return kept


def _finish(candidates: Sequence[Candidate], weights: Vector, run: Run) -> Member:
    """One member a family, however many views of the curves it has."""
    if len(candidates) == 1:
        return candidates[0].finish(run)
    views = [candidate.finish(run.part(index, 1 / len(candidates))) for index, candidate in enumerate(candidates)]
    return replace(views[weights.argmax()], posterior=pooled([view.posterior for view in views], weights))


@dataclass(frozen=True)
class Stack:
    """A negligible weight is exactly 0. Each fold of `held_out` is pooled with weights from the other folds."""

    weights: Vector
    temperature: float
    held_out: Matrix
    offsets: Vector | None = None


def stack(held_out: Array, shares: Vector, training: Training) -> Stack:
    """`held_out` holds each candidate's probabilities, (candidates, curves, classes), and `shares` its prior weight."""
    if len(held_out) == 1:
        return Stack(np.ones(1), 1.0, held_out[0])
    # Curves come last, where sums over the few classes are fastest.
    logs, targets = np.log(held_out.mT + FLOOR, order="C"), smoothed_targets(training).T
    prior = CONCENTRATION * shares / shares.sum()
    weight, labels = training.likelihood_weight, training.labels
    log_scores = np.log(held_out[:, np.arange(len(labels)), labels] + FLOOR)

    def fit(rows: Array) -> tuple[Vector, Vector]:
        own_logs, own_targets = logs.compress(rows, axis=2), targets.compress(rows, axis=1)
        powers = _powers(own_logs, own_targets, prior, weight)
        kept = powers >= min(NEGLIGIBLE * powers.sum(), powers.max())
        if not kept.all():
            powers[kept], powers[~kept] = _powers(own_logs[kept], own_targets, prior[kept], weight), 0.0
        counts = np.bincount(labels[rows], minlength=training.n_classes) + 0.25
        log_frequencies = np.log(counts / counts.sum())
        factor = _shrinkage_factor(weight * (log_scores[:, rows] - log_frequencies[labels[rows]]).sum(axis=1), shares)
        return factor * powers, (1 - factor) * log_frequencies

    pooled = np.empty(held_out.shape[1:])
    for fold in np.unique(training.folds):
        inside = training.folds == fold
        powers, offsets = fit(~inside)
        pooled[inside] = normalised(np.tensordot(powers, logs[:, :, inside], 1).T + offsets)
    powers, offsets = fit(np.ones(len(pooled), bool))
    return Stack(powers / powers.sum(), float(1 / powers.sum()), pooled, offsets)


def _shrinkage_factor(gains: Vector, shares: Vector) -> float:
    """The posterior probability that the curves say more of their labels than the class frequencies do.

    If cross-validation does no better than those frequencies, the prediction is shrunk towards them. `gains` are the
    candidates' held-out log scores over that of the frequencies. The Bayes factor is Σ share · exp(gain / 2): it
    averages over the candidates, since the best of many may fit meaningless labels by luck. Held-out scores count
    each curve about twice, as it also shapes its neighbours' answers, which is the reason for the half.
    """
    log_bayes_factor = logsumexp(gains / 2, b=shares / shares.sum())
    return max(float(expit(log_bayes_factor + np.log(PRIOR_ODDS))), LEAST_SHRINKAGE_FACTOR)


def _powers(logs: Array, targets: Matrix, prior: Vector, weight: float) -> Vector:
    """Weights over temperature, at the mode of their posterior. With powers a, weights w = a / Σa, it maximises

    weight · Σ targets · log softmax(a · logs) + Σ prior · log w − (log(TEMPERATURE · Σa) / TEMPERATURE_SD)² / 2.
    """
    from scipy.optimize import minimize  # Slow to import, and a server that only predicts never needs it.

    flat = logs.reshape(len(logs), -1)
    own = flat @ targets.ravel()

    def loss(log_powers: Vector) -> tuple[float, Vector]:
        powers = np.exp(log_powers)
        weights, log_sum = powers / powers.sum(), np.log(TEMPERATURE * powers.sum())
        scores = (powers @ flat).reshape(targets.shape)
        best = scores.max(axis=0)
        odds = np.exp(scores - best)
        normalisers = odds.sum(axis=0)
        log_score = powers @ own - (best + np.log(normalisers)).sum()
        log_prior = prior @ np.log(weights) - (log_sum / TEMPERATURE_SD) ** 2 / 2
        score_slope = powers * (own - flat @ (odds / normalisers).ravel())
        prior_slope = prior - weights * (prior.sum() + log_sum / TEMPERATURE_SD**2)
        return -(weight * log_score + log_prior), -(weight * score_slope + prior_slope)

    start = np.log(prior / prior.sum())
    return np.exp(minimize(loss, start, jac=True, method="L-BFGS-B", bounds=[(-12, 3)] * len(logs)).x)
