"""How much work a regression deserves: all that was asked for when it is the model, and less as one voice in a pool."""

from dataclasses import dataclass

from curvewise.engine.families.machinery.scores import N_DRAWS
from curvewise.engine.settings import Settings


@dataclass(frozen=True)
class Effort:
    averages_sizes: bool
    """Whether every size that carries weight is sampled and validated, or only the most probable."""
    served_draws: int
    fold_draws: int
    """For the held-out answers of each fold."""
    early_checks: int
    """How many times the run is halved, to see whether its chains agree already."""


FULL = Effort(averages_sizes=True, served_draws=1024, fold_draws=48, early_checks=0)
# Neighbouring sizes predict much alike, the other members supply the variety, and a pool serves only N_DRAWS.
POOLED = Effort(averages_sizes=False, served_draws=N_DRAWS, fold_draws=32, early_checks=1)


def effort_for(settings: Settings) -> Effort:
    """Whoever names sizes, keeps every draw or takes the paper's sampler wants the regression for its own sake."""
    sampler = settings.sampler
    alone = settings.family != "auto" or len(set(settings.members or ())) == 1
    return FULL if alone or settings.basis.sizes or sampler.keep_draws or sampler.kind == "classic" else POOLED
