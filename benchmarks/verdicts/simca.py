"""SIMCA, the chemometric standard for "none of these", in its data-driven form (Pomerantsev and Rodionova 2014)."""

import numpy as np
from scipy.stats import chi2

from curvewise.engine import Matrix, Vector

EXPLAINED = 0.95
MOST_COMPONENTS = 10


def simca_log_p(training: Matrix, labels: list[str], new: Matrix) -> Vector:
    """The log p-value of each new curve in the class that it fits best."""
    classes = np.array(labels)
    return np.array([_in_class(training[classes == label], new) for label in np.unique(classes)]).max(axis=0)


def _in_class(own: Matrix, new: Matrix) -> Vector:
    """The distances within and from the class's subspace are each scaled to a χ² by their moments, then added."""
    centre = own.mean(axis=0)
    _, singular, directions = np.linalg.svd(own - centre, full_matrices=False)
    enough = int(np.searchsorted(np.cumsum(singular**2), EXPLAINED * np.sum(singular**2))) + 1
    rank = max(min(enough, MOST_COMPONENTS, len(own) - 2), 1)

    def distances(rows: Matrix) -> Matrix:
        scores = (rows - centre) @ directions[:rank].T
        outside = ((rows - centre - scores @ directions[:rank]) ** 2).sum(axis=1)
        return np.column_stack([((scores / singular[:rank]) ** 2).sum(axis=1), outside + 1e-300])

    seen = distances(own)
    freedom = np.clip(np.round(2 * seen.mean(axis=0) ** 2 / (seen.var(axis=0, ddof=1) + 1e-300)), 1, 250)
    total = distances(new) / seen.mean(axis=0) @ freedom
    # Far out the tail underflows, and the statistic itself keeps the order.
    return np.maximum(chi2.logsf(total, freedom.sum()), -700) - 1e-9 * total
