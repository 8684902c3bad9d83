"""Calibration transfer: carrying a model to an instrument from which there are only a few curves.

The instrument's curve of a sample is modelled as x = g · (s + μ + d). Here s is the reference's curve of that sample,
g a gain, μ a fixed offset, and d a difference that varies from curve to curve. The reference's many curves give the
covariance of s. Each added curve less its partner gives one draw of μ + d. The partner is the same sample on the
reference or, failing that, the mean of its class there. Standardisation subtracts the posterior mean of d, which is a
Wiener filter. It is like external parameter orthogonalisation (Roger, Chauchard and Bellon-Maurel 2003), but removes
a direction only as far as the instrument, rather than the samples, varies along it.

Every figure for the batch comes from its real curves, held out from both the standardisation and the classifier.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import log_softmax, softmax

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.curves.curve_set import Label
from curvewise.engine.curves.labels import sample_weights, show_labels
from curvewise.engine.curves.layout import Layout
from curvewise.engine.ensemble.family import Training
from curvewise.engine.ensemble.pooling import FLOOR
from curvewise.engine.model.novelty.score import Novelty
from curvewise.engine.model.transfer import Standardization, Transfer, pool_estimates
from curvewise.engine.notices import Notice
from curvewise.engine.prediction.drift import LEAST_SHARE, RATE
from curvewise.engine.run import Run
from curvewise.engine.settings import Settings
from curvewise.engine.training.cross_validation import by_first_appearance, refit, subset
from curvewise.engine.training.stacking import Ensemble

FEWEST_CURVES, MOST_SAMPLES = 3, 100
"""Of a batch that is standardised. With more samples, or over half the curves of the largest, it speaks for itself."""
MOST_REFERENCE_CURVES, MOST_DIRECTIONS, MOST_FOLDS = 400, 30, 10
OTHER_UNITS = 5.0
"""A batch whose curves are this many times as large or as small is rescaled, lest it swamp the others' features."""
MOST_LOST = 2 / 3
"""The share of the model's lead over guessing that a transfer may lose. Less would fail sound ones by chance."""

SHARES = np.linspace(0.05, 0.95, 10)
"""The shares of the pool that the standardised answer may have. The posterior is averaged over them."""
UNPAIRED_SHARE, PAIRED_SHARE, CONCENTRATION = 0.15, 0.7, 8.0
"""Of the Beta prior on that share. Without pairs, the differences hold each sample's own quirks too, and mislead."""
BLUNTING, BLUNT_ODDS = 0.25, 0.02
"""A second set of pools is this much less sure, and has these prior odds. It wins if both answers are poor."""


@dataclass(frozen=True)
class NewBatch:
    """`rows` marks its curves among the training curves, and `sent` holds them before `units` was applied."""

    name: Label
    rows: Array
    sent: Matrix
    units: Standardization


@dataclass(frozen=True)
class Carried:
    """A transfer, and what was said of its batch's curves while each was held out.

    `without_batch` has their probabilities from a model that knew nothing of the batch.
    """

    transfer: Transfer
    held_out: Matrix
    estimates: Matrix | None
    novelty: Vector
    standardized: Matrix
    without_batch: Matrix
    warnings: tuple[Notice, ...]


def learn_reference(
    training: Training, names: tuple[Label, ...], codes: Indices | None, thorough: bool, run: Run
) -> tuple[Novelty, Vector, list[NewBatch]]:
    """The reference's novelty score, its curves' held-out scores, and the small batches that are unlike it."""
    batches = np.zeros_like(training.labels) if codes is None else codes

    def learn(others: list[int]) -> tuple[Novelty, Vector]:
        own = subset(training, ~np.isin(batches, others), run) if others else training
        return run.map(Novelty.learn, [(own, thorough, run.seed("novelty"))], "preparing curves")[0]

    small = list(_small_batches(training, batches)) if thorough else []
    novelty, scores = learn(small)
    unlike = [
        code
        for code in small
        if novelty.is_unknown(novelty.scores(training.values[batches == code]), RATE).mean() >= LEAST_SHARE
    ]
    if unlike != small:
        novelty, scores = learn(unlike)
    reference, new = ~np.isin(batches, unlike), []
    for code in unlike:
        sent = training.values[batches == code]
        units = _units(sent, _partners(training, batches == code, reference), training.layout)
        new.append(NewBatch(names[code], batches == code, sent, units))
    return novelty, scores, new


def _small_batches(training: Training, batches: Indices) -> Iterator[int]:
    sizes = np.bincount(batches)
    for code in np.flatnonzero((sizes >= FEWEST_CURVES) & (2 * sizes <= sizes.max())).tolist():
        if len(np.unique(_samples(training)[batches == code])) <= MOST_SAMPLES:
            yield code


def _samples(training: Training) -> Indices:
    return np.arange(len(training.labels)) if training.groups is None else training.groups


def _partners(training: Training, rows: Array, reference: Array) -> Matrix:
    """For each of the `rows`, the reference's mean curve of its sample, or else of its class, or else of all."""
    samples, labels, partners = _samples(training), training.labels, {}
    keys = list(zip(samples[rows].tolist(), labels[rows].tolist(), strict=True))
    for sample, label in set(keys):
        alike = reference & (labels == label)
        nearest = next(filter(np.any, (alike & (samples == sample), alike, reference)))
        partners[sample, label] = training.values[nearest].mean(axis=0)
    return np.array([partners[key] for key in keys])


def _units(values: Matrix, partners: Matrix, layout: Layout) -> Standardization:
    gains, offsets = np.ones(layout.width), np.zeros(layout.width)
    for columns in layout.channel_columns:
        own, theirs = values[:, columns], partners[:, columns]
        size, their_size = own.std(axis=1).mean(), theirs.std(axis=1).mean()
        if size and their_size and not 1 / OTHER_UNITS < size / their_size < OTHER_UNITS:
            gains[columns] = their_size / size
            offsets[columns] = theirs.mean() - own.mean() * their_size / size
    return Standardization.of_units(gains, offsets)


def standardize(values: Matrix, partners: Matrix, reference: Matrix, layout: Layout) -> Standardization:
    """With Z the reference's deviations and R the differences', d is estimated as RᵀR (ZᵀZ + RᵀR + νI)⁻¹ (u − centre).

    The few differences do not span all that the instrument does. The white noise ν stands for the rest.
    """
    gains, points = np.ones(layout.width), np.arange(layout.width) < layout.covariate_columns.start
    for columns in layout.channel_columns:
        gains[columns] = 1 / _gain(values[:, columns].mean(axis=0), partners[:, columns].mean(axis=0))
    differences, centre, sds = (values * gains - partners) * points, reference.mean(axis=0), reference.std(axis=0)
    # The addition keeps a position that hardly varied from deciding everything.
    for columns in layout.channel_columns:
        sds[columns] += 0.1 * sds[columns].mean()
    weights = np.divide(points, sds, out=np.zeros(layout.width), where=sds > 0)

    deviations = (differences - differences.mean(axis=0)) * weights / np.sqrt(max(len(values) - 1, 1))
    _, singular, axes = np.linalg.svd(deviations, full_matrices=False)
    rank = int(np.clip(min(len(values) - 1, len(singular)), 1, MOST_DIRECTIONS))
    own = singular[:rank, None] * axes[:rank]
    both = np.vstack([own, (reference - centre) * weights / np.sqrt(len(reference))])
    noise = singular[rank - 1] ** 2 * (rank + 1) / points.sum() + 1e-8
    filters = np.linalg.solve(both @ both.T + noise * np.eye(len(both)), np.eye(len(both), rank)).T @ both
    return Standardization(gains, -differences.mean(axis=0), centre, filters * weights, own * sds)


def _gain(mean: Vector, partners_mean: Vector) -> float:
    """How much higher the instrument shows the reference's bands. Slopes are compared, as baselines differ freely."""
    width = max(len(mean) / 150, 1)
    own, theirs = (gaussian_filter1d(each, width, order=1, mode="nearest") for each in (mean, partners_mean))
    own, theirs = own - own.mean(), theirs - theirs.mean()
    if not (own @ own and theirs @ theirs):
        return 1.0
    # Where the two hardly agree, the regression's slope would be near 0, and its inverse would magnify noise.
    correlation = own @ theirs / np.sqrt((own @ own) * (theirs @ theirs))
    return float(max(correlation, 0.25) * np.sqrt((own @ own) / (theirs @ theirs)))


def carry(
    batch: NewBatch,
    reference: Array,
    training: Training,
    ensemble: Ensemble,
    novelty: Novelty,
    settings: Settings,
    run: Run,
) -> Carried:
    """`ensemble` has learnt from all of `training`, and so from the batch's curves as they are."""
    rows, layout, labels = batch.rows, training.layout, training.labels[batch.rows]
    samples = by_first_appearance(_samples(training)[rows])
    partners, weights = _partners(training, rows, reference), sample_weights(samples, np.ones(len(samples), bool))
    chosen = np.random.default_rng(run.seed("reference")).permutation(np.flatnonzero(reference))
    examples = training.values[chosen[:MOST_REFERENCE_CURVES]]

    # The replicates of a batch with only one sample have to stand in for samples.
    folds, standardized = (samples if samples.any() else np.arange(len(samples))) % MOST_FOLDS, batch.sent.copy()
    for fold in np.unique(folds):
        rest = folds != fold
        standardized[~rest] = standardize(batch.sent[rest], partners[rest], examples, layout).apply(batch.sent[~rest])
    measures = novelty.measures(standardized)
    typical, spread = novelty.scale_for(measures, int(samples.max()) + 1)
    scores = ((measures - typical) / spread).max(axis=1)
    standardization = standardize(batch.sent, partners, examples, layout)
    transfer = Transfer(batch.name, batch.units, standardization, np.ones(2), typical, spread)
    cause = ""
    if _has_lost_the_shape(standardized, examples):
        cause = "most do not resemble the other curves, even when standardised"
    if not ensemble.members:
        alone, transfer = ensemble.held_out[rows], replace(transfer, failed=bool(cause))
        return Carried(transfer, alone, None, scores, standardized, alone, _failure(batch.name, cause))

    second, second_estimates, without_batch = _unseen_answers(batch, standardized, training, settings, run)
    paired = np.isin(_samples(training)[rows], _samples(training)[reference]).mean()
    logs = np.log(np.stack([ensemble.held_out[rows], second]) + FLOOR)
    held_out, powers = _pool(logs, labels, weights, samples, float(paired))
    estimates, widening = None, 1.0
    if ensemble.estimates is not None and second_estimates is not None and training.measured is not None:
        versions = ensemble.estimates[rows], second_estimates, powers
        value, lower, upper = pool_estimates(*versions).T
        # Half of a 95% interval is about two standard deviations.
        errors = 4 * (training.measured[rows] - value) / np.maximum(upper - lower, 1e-300)
        widening = max(float(np.sqrt(np.average(errors**2, weights=weights))), 1.0)
        estimates = pool_estimates(*versions, widening)

    wrong = held_out.argmax(axis=1) != labels
    usual = np.mean(ensemble.held_out[reference].argmax(axis=1) != training.labels[reference])
    guessing = 1 - np.bincount(training.labels).max() / len(training.labels)
    if np.average(wrong, weights=weights) > usual + MOST_LOST * max(guessing - usual, 0):
        cause = f"{wrong.sum()} of the {len(wrong)} were misclassified when held out, against {usual:.0%} of the others"
    transfer = replace(transfer, powers=powers, widening=widening, failed=bool(cause))
    return Carried(transfer, held_out, estimates, scores, standardized, without_batch, _failure(batch.name, cause))


def _unseen_answers(
    batch: NewBatch, standardized: Matrix, training: Training, settings: Settings, run: Run
) -> tuple[Matrix, Matrix | None, Matrix]:
    """Probabilities and estimates for the standardised curves, and probabilities for the curves as they were sent.

    A well standardised curve is nearly its partner, so the model that answers must not have seen that sample at all.
    One refit does for the whole batch, unless its samples are more than half of all.
    """
    samples = _samples(training)
    own = by_first_appearance(samples[batch.rows])
    parts = own % (1 if 2 * np.isin(samples[~batch.rows], samples[batch.rows]).sum() <= np.sum(~batch.rows) else 2)
    answers, estimates = np.empty((2, len(own), training.n_classes)), None
    for part in np.unique(parts):
        inside = parts == part
        rest = ~batch.rows & ~np.isin(samples, samples[batch.rows][inside])
        values = np.vstack([standardized[inside], batch.sent[inside]])
        each = replace(run, share=run.share / (parts.max() + 1))
        probabilities, estimated = refit(training, rest if rest.any() else ~batch.rows, values, settings, each)
        answers[:, inside] = np.split(probabilities, 2)
        if estimated is not None:
            estimates = np.empty((len(own), 3)) if estimates is None else estimates
            estimates[inside] = estimated[: inside.sum()]
    return answers[0], estimates, answers[1]


def _pool(logs: Array, labels: Indices, weights: Vector, samples: Indices, paired: float) -> tuple[Matrix, Vector]:
    """Held-out probabilities, each pooled with powers from the other samples, and the posterior mean of the powers.

    `logs` has the direct and the standardised log probabilities, and `paired` is the share of curves that are paired.
    """
    mean, pools = UNPAIRED_SHARE + paired * (PAIRED_SHARE - UNPAIRED_SHARE), np.column_stack([1 - SHARES, SHARES])
    log_prior = np.log(pools) @ (CONCENTRATION * np.array([1 - mean, mean]) - 1)
    pools, log_prior = np.vstack([pools, BLUNTING * pools]), np.append(log_prior, log_prior + np.log(BLUNT_ODDS))
    log_scores = log_softmax(np.tensordot(pools, logs, 1), axis=2)[:, np.arange(len(labels)), labels] * weights
    by_sample = log_scores @ np.eye(samples.max() + 1)[samples]
    log_posterior = log_prior + by_sample.sum(axis=1)
    from_others = softmax(log_posterior - by_sample.T, axis=1) @ pools
    return softmax(np.einsum("iv,vik->ik", from_others[samples], logs), axis=1), softmax(log_posterior) @ pools


def _has_lost_the_shape(standardized: Matrix, reference: Matrix) -> bool:
    """Whether standardised curves stray from the reference's mean far more than its own do, and by half its shape.

    An instrument that is merely noisier must still pass.
    """
    mean = reference.mean(axis=0)
    strays = np.median((standardized - mean).std(axis=1))
    return bool(strays > max(3 * np.median((reference - mean).std(axis=1)), mean.std() / 2))


def _failure(name: Label, cause: str) -> tuple[Notice, ...]:
    detail = (
        f"The model could not be carried to the batch {show_labels([name])}. Of its curves, {cause}. No curve from "
        "that batch is accepted. Check that each added curve has the right sample and label, or add more of them."
    )
    return (Notice("failed_transfer", detail),) if cause else ()
