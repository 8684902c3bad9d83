"""Fits of `lda` and `qda`. Evidences for different numbers of components describe different data and cannot be
compared, so sizes are weighted by how well they predict curves that were left out.
"""

import time
from dataclasses import dataclass

import numpy as np

from curvewise.engine.curves.scaling import Scaling
from curvewise.engine.families.discriminant.components import Components
from curvewise.engine.families.discriminant.conjugate import Conjugate
from curvewise.engine.families.discriminant.draws import LinearDraws, QuadraticDraws
from curvewise.engine.families.discriminant.held_out import held_out_variants
from curvewise.engine.families.discriminant.posterior import DiscriminantPosterior
from curvewise.engine.families.machinery.family import Member, SizeSummary, Training
from curvewise.engine.families.machinery.finished import Finished
from curvewise.engine.families.machinery.packing import Packed
from curvewise.engine.families.machinery.scores import N_DRAWS, average_by_prediction
from curvewise.engine.notices import Notice
from curvewise.engine.run import Run
from curvewise.engine.settings import Settings

LADDER = (1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36, 48)
STRENGTHS = (0.5, 4.0, 32.0, 256.0, 2048.0)
"""How many curves the prior on a covariance may be worth."""


@dataclass(frozen=True)
class Discriminant:
    """The family. `shared` says whether all classes have one covariance."""

    shared: bool

    def screen(self, training: Training, settings: Settings, run: Run) -> list[Finished]:
        call = (training, settings.basis.sizes, self.shared, run.seed())
        return run.map(fit_discriminant, [call], "discriminant analysis", share=1.0)


def fit_discriminant(
    training: Training, asked: list[int] | None, shared: bool, seed: np.random.SeedSequence
) -> Finished:
    started = time.perf_counter()
    scaling = Scaling.learn(training.values, training.layout)
    scaled = scaling.apply(training.values)
    components = Components.learn(scaled, training.layout, max(asked or LADDER))
    sizes = np.unique(np.minimum(asked or LADDER, components.rank))
    dimensions = sizes + components.n_fixed
    variants = held_out_variants(components, training, STRENGTHS, shared, dimensions)
    weights, held_out = average_by_prediction(np.concatenate(variants), training.labels, training.folds)
    by_strength = weights.reshape(len(STRENGTHS), len(sizes))
    best = by_strength.sum(axis=1).argmax()
    weights = by_strength[best] / by_strength[best].sum()

    rng = np.random.default_rng(seed)
    drawn = np.searchsorted(np.cumsum(weights), (rng.permutation(N_DRAWS) + 0.5) / N_DRAWS)
    kept = np.unique(drawn)
    width = dimensions[kept[-1]]
    # The projection is most of what is stored. The classes are fitted to the scores that it gives once rounded.
    projection = Packed.of(components.projection[:width], np.int16)
    conjugate = Conjugate.fit(
        scaled @ projection.values.T, training.labels, training.n_classes, STRENGTHS[best], shared
    )
    draws = (LinearDraws if shared else QuadraticDraws).sample(conjugate, dimensions[drawn], rng)
    posterior = DiscriminantPosterior(
        scaling, projection, dimensions[kept], weights[kept] / weights[kept].sum(), conjugate, draws
    )
    seconds = (time.perf_counter() - started) / len(sizes)
    summaries = tuple(SizeSummary(int(j), float(p), seconds=seconds) for j, p in zip(sizes, weights, strict=True))
    detail = f"The curves support only {components.rank} principal components, so no more are used."
    warnings = (Notice("sizes_reduced", detail),) if asked and max(asked) > components.rank else ()
    return Finished(held_out, Member("lda" if shared else "qda", posterior, summaries, warnings=warnings))
