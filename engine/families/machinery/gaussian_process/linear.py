"""A Gaussian process that is linear in a few thousand measures of a curve."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Halves, Matrix, Singles
from curvewise.engine.families.machinery.family import Member, Training
from curvewise.engine.families.machinery.finished import Finished
from curvewise.engine.families.machinery.gaussian_process.covariates import with_covariates
from curvewise.engine.families.machinery.gaussian_process.fitting import fit_readout
from curvewise.engine.families.machinery.gaussian_process.posterior import N_PROBES, Features, ProcessPosterior
from curvewise.engine.families.machinery.packing import Packed
from curvewise.engine.stored import Axes, stored

REACH = 2.0
"""A measure levels off at about this many standard deviations from its mean."""
RESOLUTION = 1e-3
"""A measure that varies by less than this share of its size is mostly rounding, and is not magnified."""
LARGEST_HALF = float(np.finfo(np.float16).max)


@stored("squashed")
@dataclass(frozen=True)
class Squashed:
    """tanh((measure − centre) · factor), so that no rare measure can outweigh the rest. Covariates follow."""

    measures: Features
    centres: Annotated[Halves, Axes("measures")]
    factors: Annotated[Halves, Axes("measures")]
    n_covariates: int

    @classmethod
    def learn(cls, measures: Features, measured: Singles, n_covariates: int) -> "Squashed":
        centres = measured.mean(axis=0, dtype=np.float64)
        spreads = measured.std(axis=0) + RESOLUTION * (np.abs(centres) + 0.1)
        centres = centres.clip(-LARGEST_HALF, LARGEST_HALF)
        return cls(measures, centres.astype(np.float16), (1 / (REACH * spreads)).astype(np.float16), n_covariates)

    @cached_property
    def _singles(self) -> tuple[Singles, Singles]:
        return self.centres.astype(np.float32), self.factors.astype(np.float32)

    def apply(self, values: Matrix) -> Singles:
        return self.squash(self.measures.apply(values), values)

    def squash(self, measured: Singles, values: Matrix) -> Singles:
        """Overwrites `measured`."""
        centres, factors = self._singles
        measured -= centres
        measured *= factors
        return with_covariates(np.tanh(measured, out=measured), values, self.n_covariates)


def fit_linear(
    family: str,
    features: Features,
    design: Singles,
    training: Training,
    noise: Singles,
    rng: np.random.Generator,
    precision: type[np.int8 | np.int16] = np.int8,
) -> Finished:
    """`design` holds the training curves' `features`, and is overwritten."""
    # The curve's own features get a total variance of 1.
    n_own = design.shape[1] - len(training.layout.covariates)
    variance = float(design[:, :n_own].var(axis=0).sum())
    factors = np.ones(design.shape[1], np.float32)
    factors[:n_own] = variance**-0.5 if variance > 1e-6 else 0.0
    design *= factors
    prior_slopes = rng.standard_normal((N_PROBES, len(factors)), np.float32)
    prior_draws = (design @ prior_slopes.T).astype(np.float64)
    readout = fit_readout(design, prior_draws - prior_draws.mean(axis=0), training, noise, rng)

    slopes = readout.slopes + np.pad(readout.amplitude * prior_slopes, ((training.n_classes, 0), (0, 0)))
    # A covariate's slope is far larger than the rest, and would leave few bits for them.
    packed = Packed.of(slopes * factors, np.int16 if training.layout.covariates else precision)
    centre = np.divide(readout.centre, factors, out=np.zeros(len(factors)), where=factors > 0)
    posterior = ProcessPosterior(features, packed, readout.offsets - packed.values @ centre, readout.noise)
    return Finished(readout.held_out, Member(family, posterior))
