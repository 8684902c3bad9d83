"""`shape`: a curve is classed by the local patterns in it, wherever they occur, by regression on convolutions."""

from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Matrix, Singles
from curvewise.engine.families.machinery.family import Member, Training
from curvewise.engine.families.machinery.finished import Finished
from curvewise.engine.families.machinery.gaussian_process.convolutions import Convolutions
from curvewise.engine.families.machinery.gaussian_process.covariates import with_covariates
from curvewise.engine.families.machinery.gaussian_process.fitting import fit_readout, score_noise
from curvewise.engine.families.machinery.gaussian_process.posterior import N_PROBES, ProcessPosterior
from curvewise.engine.families.machinery.gaussian_process.series import Filter, Series
from curvewise.engine.run import Run
from curvewise.engine.settings import Settings
from curvewise.engine.stored import stored

VIEWS = (Filter(), Filter(1), Filter(2, 0.05))
"""The curve, its differences, and its smoothed second derivative."""
BANKS = 48
MANY_CURVES, FEWER_BANKS = 2304, 24
"""With more curves than that, features are cut to that number too, which bounds the one cubic step."""


class Shape:
    def screen(self, training: Training, settings: Settings, run: Run) -> list[Finished]:
        noise = score_noise(training.n_classes, np.random.default_rng(run.seed()))
        calls = [(training, view, noise, run.seed(index)) for index, view in enumerate(VIEWS)]
        return run.map(fit_view, calls, "shape", share=1.0)


@stored("shape")
@dataclass(frozen=True)
class ShapeFeatures:
    channels: tuple[Convolutions, ...]
    n_covariates: int

    def apply(self, values: Matrix) -> Singles:
        counts = [channel.apply(values) for channel in self.channels]
        return with_covariates(counts[0] if len(counts) == 1 else np.hstack(counts), values, self.n_covariates)


def fit_view(training: Training, view: Filter, noise: Singles, seed: np.random.SeedSequence) -> Finished:
    rng, values, layout = np.random.default_rng(seed), training.values, training.layout
    n_banks = max((BANKS if len(values) <= MANY_CURVES else FEWER_BANKS) // len(layout.channels), 1)
    series = [Series.learn(values, columns, view) for columns in layout.channel_columns]
    channels = tuple(Convolutions.draw(each, values, n_banks, rng) for each in series)
    features = ShapeFeatures(channels, len(layout.covariates))

    design = features.apply(values)
    n_counts = sum(channel.width for channel in channels)
    spreads = design[:, :n_counts].std(axis=0, dtype=np.float64)
    factors = np.ones(design.shape[1], np.float32)
    factors[:n_counts] = np.divide(n_counts**-0.5, spreads, out=np.zeros(n_counts), where=spreads > 0)
    design *= factors
    prior_slopes = rng.standard_normal((N_PROBES, len(factors)), np.float32)
    readout = fit_readout(design, (design @ prior_slopes.T).astype(np.float64), training, rng)
    slopes = readout.slopes + np.pad(readout.amplitude * prior_slopes, ((training.n_classes, 0), (0, 0)))
    posterior = ProcessPosterior(features, np.ascontiguousarray(slopes * factors, np.float32), readout.offsets, noise)
    return Finished(readout.held_out, Member("shape", posterior))
