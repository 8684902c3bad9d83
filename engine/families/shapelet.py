"""`shapelet`: a curve is classed by how well it matches stretches cut from the training curves."""

import numpy as np

from curvewise.engine.arrays import Indices, Singles
from curvewise.engine.ensemble.family import ClosedForm, Training
from curvewise.engine.features.convolutions import spread_dilations
from curvewise.engine.features.feature_map import Squashed
from curvewise.engine.features.series import Resampling
from curvewise.engine.features.shapelets import MEASURES, Shapelets
from curvewise.engine.features.signals import Signals, scaled_to
from curvewise.engine.gaussian_process.classification import fit_linear, fit_views
from curvewise.engine.numerics.lanes import WIDTH
from curvewise.engine.run import Run
from curvewise.engine.settings import Settings

BANKS = 48
MOST_POINTS = 768
MOST_SIGNALS = 3
"""A shapelet spans this many mixtures of the channels, so that it sees how they move together."""
EXAMPLES = 192


class Shapelet:
    def screen(self, training: Training, settings: Settings, run: Run) -> list[ClosedForm]:
        return fit_views(fit_view, [MOST_POINTS], training, run, "shapelets")


def fit_view(training: Training, most_points: int, noise: Singles, seed: np.random.SeedSequence) -> ClosedForm:
    rng, values, layout = np.random.default_rng(seed), training.values, training.layout
    resampling, parts = Resampling.learn(values, layout, most_points), min(len(layout.channels), MOST_SIGNALS)
    dilations = spread_dilations(resampling.length, BANKS * min(parts, 2), rng)
    widths = np.repeat(scaled_to(dilations, (0, 1), rng), parts)
    examples = rng.permutation(len(values))[:EXAMPLES]
    signals = Signals.draw(resampling, np.zeros_like(widths), widths, False, values[examples], rng)
    sources = rng.integers(len(examples), size=(len(dilations), WIDTH))
    shapelets = Shapelets.draw(signals, dilations, values[examples], sources, rng)

    measured = shapelets.apply(values)
    groups = np.arange(len(values)) if training.groups is None else training.groups
    hide_own_matches(measured, groups, np.tile(groups[examples[sources]], MEASURES).ravel())
    features = Squashed.learn(shapelets, measured, len(layout.covariates))
    return fit_linear("shapelet", features, features.squash(measured, values), training, noise, rng)


def hide_own_matches(measured: Singles, groups: Indices, sources: Indices) -> None:
    """A shapelet matches its own curve perfectly, and that one's replicates nearly so, as no new curve will.

    So the group that a column came from is given the others' mean there, and its held-out answer owes nothing to it.
    """
    own = groups[:, None] == sources
    others = measured.sum(axis=0, where=~own, dtype=np.float64) / np.maximum(len(own) - own.sum(axis=0), 1)
    np.copyto(measured, others, where=own, casting="same_kind")
