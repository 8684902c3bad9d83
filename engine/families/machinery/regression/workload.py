"""What a regression would cost, so that a small request cannot demand huge work."""

from collections.abc import Sequence
from dataclasses import dataclass

from curvewise.engine.curves.layout import Layout
from curvewise.engine.limits import (
    MAX_COEFFICIENTS,
    MAX_DRAWN_VALUES,
    MAX_KEPT_VALUES,
    MAX_VALUES,
    MAX_WORK,
    require_within,
)
from curvewise.engine.notices import InputError
from curvewise.engine.settings import SamplerSettings

_SMALLER = "Use fewer or smaller `basis.sizes`"
_SHORTER = f"{_SMALLER}, or fewer `sampler.chains` or `sampler.draws`."
_LINK_COST = 100
"""About how many multiplications turn one predictor into its part of a probability."""
_FACTORISATIONS = 10
"""About how many times the search for the prior scale factorises the Hessian at one size."""


@dataclass(frozen=True)
class Workload:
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
