"""How much work a regression deserves: all that was asked for when it is the model, and less as one voice in a pool."""

from dataclasses import dataclass

from curvewise.engine.families.machinery.scores import N_DRAWS
from curvewise.engine.settings import Settings

_CURVES_TO_A_COEFFICIENT = 10


@dataclass(frozen=True)
class Effort:
    averages_sizes: bool
    """Whether every size that carries weight is sampled and validated, or only the most probable."""
    stored_draws: int
    packs_draws: bool
    fold_draws: int
    """For the held-out answers of each fold."""
    early_checks: int
    """How many times the run is halved, to see whether its chains agree already."""


FULL = Effort(averages_sizes=True, stored_draws=1024, packs_draws=False, fold_draws=48, early_checks=0)
# Neighbouring sizes predict much alike, the other members supply the variety, and a pool serves only N_DRAWS.
POOLED = Effort(averages_sizes=False, stored_draws=N_DRAWS, packs_draws=True, fold_draws=32, early_checks=1)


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
