"""`kernel`: a curve is classed like the training curves near it, by a Gaussian process with a Matérn kernel."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.linalg import solve_triangular

from curvewise.engine.arrays import Matrix, Singles
from curvewise.engine.curves.layout import Layout
from curvewise.engine.ensemble.calibration import average_by_prediction
from curvewise.engine.ensemble.family import ClosedForm, Member, Training
from curvewise.engine.features.embeddings import IntervalSummaries, WhitenedComponents
from curvewise.engine.features.feature_map import Features, with_covariates
from curvewise.engine.gaussian_process.classification import fit_readout, fit_views
from curvewise.engine.gaussian_process.matern import MaternFeatures, draw_waves
from curvewise.engine.gaussian_process.posterior import N_PROBES, ProcessPosterior
from curvewise.engine.run import Run
from curvewise.engine.settings import Settings

View: TypeAlias = Callable[[Matrix, Layout], Features]
VIEWS: tuple[View, ...] = (WhitenedComponents.learn, IntervalSummaries.learn)
RATES = (0.3, 1.8)
"""Inverse length scales, in an embedding of total variance 1: nearly linear, and local."""
MOST_INDUCING = 1024
"""Up to this many curves the process is exact. Beyond it, all curves inform a function that this many span."""
JITTER = 1e-6


class Kernel:
    def screen(self, training: Training, settings: Settings, run: Run) -> list[ClosedForm]:
        return fit_views(fit_view, VIEWS, training, run, "kernel")


def fit_view(training: Training, view: View, noise: Singles, seed: np.random.SeedSequence) -> ClosedForm:
    rng, n_covariates = np.random.default_rng(seed), len(training.layout.covariates)
    embedding = view(training.values, training.layout)
    points = with_covariates(embedding.apply(training.values), training.values, n_covariates)
    inducing = points[rng.permutation(len(points))[:MOST_INDUCING]].astype(np.float16)

    def fit_rate(rate: float) -> tuple[ProcessPosterior, Matrix]:
        frequencies, phases, amplitudes = draw_waves(rate, points.shape[1], rng)
        features = MaternFeatures(embedding, n_covariates, rate, inducing.T.copy(), frequencies, phases)
        prior_slopes = amplitudes * rng.standard_normal((N_PROBES, len(phases)))
        among_inducing = features.at(inducing.astype(np.float32))[:, : len(inducing)]
        root = np.linalg.cholesky(among_inducing + JITTER * np.eye(len(inducing)))
        similarities, waves = np.hsplit(features.at(points), [len(inducing)])
        # Nyström's features: a linear model of them, with independent weights, has the kernel's covariance.
        whitened = solve_triangular(root, similarities.T, lower=True, check_finite=False).T
        readout = fit_readout(whitened, waves @ prior_slopes.T, training, noise, rng)
        near = solve_triangular(root.T, readout.slopes.T).T
        far = np.pad(readout.amplitude * prior_slopes, ((training.n_classes, 0), (0, 0)))
        offsets = readout.offsets - readout.slopes @ readout.centre
        slopes = np.ascontiguousarray(np.hstack([near, far]))
        return ProcessPosterior(features, slopes, offsets, readout.noise), readout.held_out

    posteriors, variants = zip(*map(fit_rate, RATES), strict=True)
    weights, held_out = average_by_prediction(np.array(variants), training.labels, training.folds)
    return ClosedForm(held_out, Member("kernel", posteriors[weights.argmax()]))
