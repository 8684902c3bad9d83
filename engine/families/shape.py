"""`shape`: a curve is classed by the local patterns in it, wherever they occur, by regression on convolutions."""

from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Singles
from curvewise.engine.ensemble.family import ClosedForm, Training
from curvewise.engine.features.convolutions import Banks, spread_dilations
from curvewise.engine.features.feature_map import Squashed
from curvewise.engine.features.series import Resampling
from curvewise.engine.features.signals import Signals, scaled_to
from curvewise.engine.gaussian_process.classification import fit_linear, fit_views
from curvewise.engine.run import Run
from curvewise.engine.settings import Settings


@dataclass(frozen=True)
class View:
    """What the filters slide along. `width` and `lag` are ranges of powers of a bank's dilation: see `Signals`."""

    width: tuple[float, float] = (0, 1)
    lag: tuple[float, float] | None = None
    rectified: bool = False
    floor: float = 0.0


VIEWS = (
    View(width=(0, 0)),  # The curve as it is.
    View(width=(1, 1)),  # Its outline at each scale.
    View(lag=(0, 0)),  # Its slope.
    View(width=(1, 1), lag=(0, 1), rectified=True),  # How busy it is.
    View(floor=0.01),  # Its patterns, whatever their size.
)
BANKS = 32
MANY_CURVES, FEWER_BANKS = 1536, 16
"""With more curves than that, features are cut to that number too, which bounds the one cubic step."""
MOST_POINTS = 1536
EXAMPLES = 64


class Shape:
    def screen(self, training: Training, settings: Settings, run: Run) -> list[ClosedForm]:
        return fit_views(fit_view, VIEWS, training, run, "shape")


def fit_view(training: Training, view: View, noise: Singles, seed: np.random.SeedSequence) -> ClosedForm:
    rng, values, layout = np.random.default_rng(seed), training.values, training.layout
    n_banks = FEWER_BANKS if len(values) > MANY_CURVES else BANKS * min(len(layout.channels), 2)
    resampling = Resampling.learn(values, layout, MOST_POINTS)
    dilations = spread_dilations(resampling.length, n_banks, rng)
    lags = scaled_to(dilations, view.lag, rng) if view.lag else np.zeros_like(dilations)
    examples = values[rng.permutation(len(values))[:EXAMPLES]]
    signals = Signals.draw(resampling, lags, scaled_to(dilations, view.width, rng), view.rectified, examples, rng)
    banks = Banks.draw(signals, dilations, view.floor, examples, rng)

    measured = banks.apply(values)
    features = Squashed.learn(banks, measured, len(layout.covariates))
    return fit_linear("shape", features, features.squash(measured, values), training, noise, rng)
