"""Fits of `lda` and `qda`. Evidences for different numbers of components describe different data and cannot be
compared, so sizes are weighted by how well they predict curves that were left out.
"""

import time
from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, Indices, Matrix, Vector
from engine.bases.principal_components import principal_components
from engine.families.discriminant.conjugate import Conjugate
from engine.families.discriminant.draws import LinearDraws, QuadraticDraws
from engine.families.discriminant.posterior import DiscriminantPosterior
from engine.families.family import Member, SizeSummary, Training
from engine.families.scores import N_DRAWS, average_by_prediction, normalised
from engine.notices import Notice
from engine.run import Run
from engine.scaling import Scaling
from engine.settings import Settings

LADDER = (1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36, 48)
STRENGTHS = (0.5, 4.0, 32.0, 256.0, 2048.0)
"""How many curves the prior on a covariance may be worth."""
BLOCK_VALUES = 2**21


@dataclass(frozen=True)
class Discriminant:
    """The family. `shared` says whether all classes have one covariance."""

    shared: bool

    def screen(self, training: Training, settings: Settings, run: Run) -> list["Fitted"]:
        call = (training, settings.basis.sizes, self.shared, run.seed())
        return run.map(fit_discriminant, [call], "discriminant analysis", share=1.0)


@dataclass(frozen=True)
class Fitted:
    held_out: Matrix
    member: Member

    def finish(self, run: Run) -> Member:
        return self.member


def fit_discriminant(training: Training, asked: list[int] | None, shared: bool, seed: np.random.SeedSequence) -> Fitted:
    started = time.perf_counter()
    scaling = Scaling.learn(training.values, training.layout)
    scaled = scaling.apply(training.values)
    projection, n_fixed = _projection(scaled, training, max(asked or LADDER))
    scores, rank = scaled @ projection.T, len(projection) - n_fixed
    sizes = np.unique(np.minimum(asked or LADDER, rank))

    def judged(strength: float) -> tuple[float, float, Vector, Matrix]:
        variants = _held_out(scores, training, strength, shared, sizes + n_fixed)
        weights, held_out = average_by_prediction(variants, training.labels, training.folds)
        truth = weights @ variants[:, np.arange(len(scores)), training.labels]
        return np.log(truth + 1e-12).sum(), strength, weights, held_out

    _, strength, weights, held_out = max(map(judged, STRENGTHS), key=lambda judgement: judgement[0])
    rng = np.random.default_rng(seed)
    drawn = np.searchsorted(np.cumsum(weights), (rng.permutation(N_DRAWS) + 0.5) / N_DRAWS)
    kept = np.unique(drawn)
    width = sizes[kept[-1]] + n_fixed
    conjugate = Conjugate.fit(scores[:, :width], training.labels, training.n_classes, strength, shared)
    draws = (LinearDraws if shared else QuadraticDraws).sample(conjugate, sizes[drawn] + n_fixed, rng)
    posterior = DiscriminantPosterior(
        scaling, projection[:width], sizes[kept] + n_fixed, weights[kept] / weights[kept].sum(), conjugate, draws
    )
    seconds = (time.perf_counter() - started) / len(sizes)
    summaries = tuple(SizeSummary(int(j), float(p), seconds=seconds) for j, p in zip(sizes, weights, strict=True))
    detail = f"The curves vary in only {rank} directions, so no more components than that are used."
    warnings = (Notice("sizes_reduced", detail),) if asked and max(asked) > rank else ()
    name = "lda" if shared else "qda"
    return Fitted(held_out, Member(name, posterior, summaries, warnings=warnings))


def _projection(scaled: Matrix, training: Training, most: int) -> tuple[Matrix, int]:
    """Rows that give scores of variance 1, and how many of them come first and are always used: the covariates'."""
    split = training.layout.covariate_columns.start
    blocks = []
    for columns, count in ((slice(split, None), scaled.shape[1] - split), (slice(split), most)):
        block = np.zeros((0, scaled.shape[1]))
        if count:
            directions, variances = principal_components(scaled[:, columns], count)
            block = np.zeros((len(directions), scaled.shape[1]))
            block[:, columns] = directions / np.sqrt(variances)[:, None]
        blocks.append(block)
    if not len(blocks[1]):
        # Identical curves have no components. A score that is always 0 leaves the class frequencies to decide.
        blocks[1] = np.zeros((1, scaled.shape[1]))
    return np.vstack(blocks), len(blocks[0])


def _held_out(scores: Matrix, training: Training, strength: float, shared: bool, dimensions: Indices) -> Array:
    """Probabilities (sizes, curves, classes), leaving out each curve or, where there are groups, each fold."""
    labels, n_classes = training.labels, training.n_classes
    probabilities = np.empty((len(labels), n_classes, len(dimensions)), np.float32)

    def blocks(chosen: Array) -> list[Indices]:
        rows = np.flatnonzero(chosen)
        return np.array_split(rows, min(len(rows), 1 + len(rows) * n_classes * scores.shape[1] // BLOCK_VALUES))

    if training.groups is None:
        conjugate = Conjugate.fit(scores, labels, n_classes, strength, shared)
        for label in np.unique(labels):
            for rows in blocks(labels == label):
                probabilities[rows] = normalised(conjugate.leave_one_out(scores[rows], label, dimensions))
    else:
        for fold in np.unique(training.folds):
            rest = training.folds != fold
            conjugate = Conjugate.fit(scores[rest], labels[rest], n_classes, strength, shared)
            for rows in blocks(~rest):
                distances = conjugate.distances(scores[rows], dimensions)
                probabilities[rows] = normalised(conjugate.student(dimensions).log_joint(distances))
    return probabilities.transpose(2, 0, 1)
