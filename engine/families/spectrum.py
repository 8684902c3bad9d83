"""`spectrum`: a linear model of every point of a curve, once its baseline and its overall size are taken out."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Literal, TypeAlias, get_args

import numpy as np
from scipy import ndimage

from curvewise.engine.arrays import Array, Halves, Matrix, Singles
from curvewise.engine.ensemble.family import ClosedForm, Training
from curvewise.engine.features.feature_map import with_covariates
from curvewise.engine.features.series import Filter, Resampling
from curvewise.engine.gaussian_process.classification import fit_linear, fit_views
from curvewise.engine.run import Run
from curvewise.engine.settings import Settings
from curvewise.engine.stored import Axes, stored

View: TypeAlias = Literal["curvature", "peaks"]
MOST_POINTS = 8192
"""Over all the channels."""


class Spectrum:
    def screen(self, training: Training, settings: Settings, run: Run) -> list[ClosedForm]:
        return fit_views(fit_view, get_args(View), training, run, "spectrum")


@stored("spectrum")
@dataclass(frozen=True)
class Corrected:
    """Each channel is freed of its baseline, brought to mean 0 and variance 1 (SNV), and weighted by `factors`.

    `curvature` is the Savitzky–Golay second derivative, which suits the broad bands of infrared spectra. `peaks` is
    the root of the height above a morphological opening, which suits counts in mass, Raman and diffraction spectra.
    """

    view: View
    panel: Resampling
    factors: Annotated[Halves, Axes("points")]
    n_covariates: int

    @cached_property
    def _window(self) -> int:
        """Odd, and about a fiftieth of the curve. Over fewer than 11 points, a second derivative is mostly noise."""
        return int(np.clip(self.panel.length // 50, 11, 21)) | 1

    @cached_property
    def _second_derivative(self) -> Array:
        return Filter(2, 1.0).taps(self._window)[self._window // 2]

    def apply(self, values: Matrix) -> Singles:
        panel = self.panel.apply(values)
        if self.view == "curvature":
            free = ndimage.correlate1d(panel, self._second_derivative, mode="nearest")
        else:
            smooth, span = ndimage.uniform_filter1d(panel, 5), max(self.panel.length // 25, 11) | 3
            baseline = ndimage.maximum_filter1d(ndimage.minimum_filter1d(smooth, span), span)
            # The small constant keeps the root from magnifying rounding.
            free = np.sqrt(smooth - baseline + 1e-6)
        free -= free.sum(axis=2, keepdims=True) / self.panel.length
        free /= np.sqrt(np.vecdot(free, free) / self.panel.length + 1e-10)[:, :, None]
        return with_covariates(free.reshape(len(values), -1) * self.factors, values, self.n_covariates)


def fit_view(training: Training, view: View, noise: Singles, seed: np.random.SeedSequence) -> ClosedForm:
    values, layout = training.values, training.layout
    most_points = MOST_POINTS if len(values) <= 1536 else 1536
    panel = Resampling.learn(values, layout, max(most_points // len(layout.channels), 1))
    width = panel.length * len(layout.channels)
    features = Corrected(view, panel, np.ones(width, np.float16), len(layout.covariates))
    design = features.apply(values)
    if view == "curvature":
        # A weak band may tell as much as a strong one, but a point that hardly varies is noise.
        spreads = design[:, :width].std(axis=0)
        features = replace(features, factors=(1 / (spreads + 0.1 * spreads.mean() + 1e-4)).astype(np.float16))
        design[:, :width] *= features.factors
    return fit_linear("spectrum", features, design, training, noise, np.random.default_rng(seed), np.int16)
