"""How much work a regression is given, and how much a request may demand of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from curvewise.engine.curves.layout import Layout
from curvewise.engine.ensemble.calibration import N_DRAWS
from curvewise.engine.limits import (
    MAX_COEFFICIENTS,
    MAX_DRAWN_VALUES,
    MAX_KEPT_VALUES,
    MAX_VALUES,
    MAX_WORK,
    require_within,
)
from curvewise.engine.notices import InputError
from curvewise.engine.settings import SamplerSettings, Settings

_CURVES_TO_A_COEFFICIENT = 10

_SMALLER = "Use fewer or smaller `basis.sizes`"
_SHORTER = f"{_SMALLER}, or fewer `sampler.chains` or `sampler.draws`."
_LINK_COST = 100
"""About how many multiplications turn one predictor into its part of a probability."""
_FACTORISATIONS = 10
"""About how many times the search for the prior scale factorises the Hessian at one size."""


@dataclass(frozen=True)
class Effort:
    """A regression gets all the work that was asked for when it is the model, and less as one member of a pool."""

    averages_sizes: bool
    """Whether every size that carries weight is sampled and validated, or only the most probable."""
    stored_draws: int
    quantizes_draws: bool
    fold_draws: int
    """For the held-out answers of each fold."""
    early_checks: int
    """How many times the run is halved, to see whether its chains agree already."""


FULL = Effort(averages_sizes=True, stored_draws=1024, quantizes_draws=False, fold_draws=48, early_checks=0)
# Neighbouring sizes predict much alike, the other members supply the variety, and a pool serves only N_DRAWS.
POOLED = Effort(averages_sizes=False, stored_draws=N_DRAWS, quantizes_draws=True, fold_draws=32, early_checks=1)


def draws_to_serve(settings: Settings, n_curves: int, n_coefficients: int) -> int:
    """With many curves to a coefficient the posterior is narrow, and a curve's probabilities nearly linear across it.

    A quarter of the draws, moved to have the mean of them all, then give the same average at a quarter of the cost.
    """
    narrow = n_curves >= _CURVES_TO_A_COEFFICIENT * n_coefficients and not settings.sampler.keep_draws
    return N_DRAWS if narrow else effort_for(settings).stored_draws


def effort_for(settings: Settings) -> Effort:
    """Whoever names sizes, keeps every draw or takes the paper's sampler wants the regression for its own sake."""
    sampler = settings.sampler
    alone = settings.family != "auto" or len(set(settings.members or ())) == 1
    return FULL if alone or settings.basis.sizes or sampler.keep_draws or sampler.kind == "classic" else POOLED


@dataclass(frozen=True)
class Workload:
    """What a regression would cost, so that a small request cannot demand huge work."""

    layout: Layout
    n_curves: int
    n_classes: int
    sampler: SamplerSettings

    def allows(self, sizes: Sequence[int]) -> bool:
        """The default ladder climbs only while this holds, so a model's own sizes are always accepted again."""
        try:
            self.check(sizes)
        except InputError:
            return False
        return True

    def check(self, sizes: Sequence[int]) -> None:
        scores = [size * len(self.layout.channels) + len(self.layout.covariates) for size in sizes]
        # The sampler works only in the directions that the curves span.
        sampled = [(min(count, self.n_curves) + 1) * (self.n_classes - 1) for count in scores]
        stored = [(count + 1) * self.n_classes for count in scores]
        draws = self.sampler.chains * self.sampler.draws
        iterations = draws + self.sampler.chains * self.sampler.warmup
        largest = max(max(scores), max(sampled))
        require_within(largest, MAX_COEFFICIENTS, "Basis size × channels × classes", f"{_SMALLER}, or another family.")
        basis_values = max(self.layout.width * max(sizes), self.n_curves * max(scores))
        require_within(basis_values, MAX_VALUES, "Basis size × points or curves", f"{_SMALLER}.")
        require_within(iterations * sum(sampled), MAX_DRAWN_VALUES, "Iterations × coefficients", _SHORTER)
        if self.sampler.keep_draws:
            require_within(draws * sum(stored), MAX_KEPT_VALUES, "With `keep_draws`, draws × coefficients", _SHORTER)
        # The classic logistic sampler evaluates the likelihood once for each class.
        passes = iterations * (self.n_classes - 1 if self.sampler.kind == "classic" else 1)
        link = _LINK_COST * self.n_classes
        work = sum((passes * (d + link) + _FACTORISATIONS * d * d) * (self.n_curves + d) for d in sampled)
        require_within(work, MAX_WORK, "Iterations × coefficients × curves", _SHORTER)
