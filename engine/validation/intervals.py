"""A 95% interval for a share of curves, such as the error, that allows for replicates."""

import numpy as np

from curvewise.engine.arrays import Array, Indices

Z_95 = 1.959964
DOUBTFUL_GROUPS = 10
"""A group's curves are taken to be fully alike until more than about this many groups have shown otherwise."""


def share_interval(hits: Array, groups: Indices | None, inflation: float = 1.0) -> tuple[float, float]:
    """Wilson's interval for the mean of `hits`, at the effective number of curves, divided by `inflation`."""
    size = len(hits) / (inflation * (1.0 if groups is None else _design_effect(hits, groups)))
    return wilson_interval(float(hits.mean()), size)


def wilson_interval(share: float, size: float) -> tuple[float, float]:
    """Wilson's (1927) 95% interval for a share of `size` independent trials. It keeps its width at 0 and 1."""
    centre = share * size + Z_95**2 / 2
    reach = Z_95 * (size * share * (1 - share) + Z_95**2 / 4) ** 0.5
    lower, upper = (centre - reach) / (size + Z_95**2), (centre + reach) / (size + Z_95**2)
    return min(max(lower, 0.0), share), max(min(upper, 1.0), share)


def _design_effect(hits: Array, groups: Indices) -> float:
    """Kish's 1 + (m − 1)ρ, where m is the size of a curve's group on average, and ρ the correlation within groups.

    ρ is the mean product of deviations over pairs in one group, divided by the variance, and is shrunk towards 1.
    """
    sizes, deviations = np.bincount(groups), hits - hits.mean()
    pairs, variance = int(sizes @ (sizes - 1)), float(np.mean(deviations**2))
    seen = 1.0
    if pairs and variance:
        products = np.sum(np.bincount(groups, deviations) ** 2) - np.sum(deviations**2)
        seen = min(max(float(products) / pairs / variance, 0.0), 1.0)
    n_groups = int(np.count_nonzero(sizes > 1))
    correlation = (n_groups * seen + DOUBTFUL_GROUPS) / (n_groups + DOUBTFUL_GROUPS)
    return 1 + pairs / len(hits) * correlation
