"""Which instrument measured each new curve, and the model as that instrument's curves meet it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.curves.curve_set import Label
from curvewise.engine.curves.labels import label_key, show_labels
from curvewise.engine.ensemble.family import Posterior
from curvewise.engine.model.model import Model
from curvewise.engine.model.transfer import Transfer, pool_estimates
from curvewise.engine.notices import Notice


@dataclass(frozen=True)
class Instrument:
    """With no `transfer`, it is the reference: all the batches whose curves the model takes as they are."""

    model: Model
    transfer: Transfer | None = None

    @cached_property
    def posterior(self) -> Posterior:
        trained = self.model.posterior
        return self.transfer.posterior(trained) if self.transfer and self.model.members else trained

    @property
    def failed(self) -> bool:
        return self.transfer is not None and self.transfer.failed

    def standardized(self, values: Matrix) -> Matrix:
        return self.transfer.standardization.apply(values) if self.transfer else values

    def novelty(self, values: Matrix) -> Vector:
        novelty, transfer = self.model.novelty, self.transfer
        own = replace(novelty, typical=transfer.typical, spread=transfer.spread) if transfer else novelty
        return own.scores(self.standardized(values))

    def estimates(self, values: Matrix, level: float) -> Matrix:
        estimator, transfer = self.model.estimator, self.transfer
        assert estimator is not None
        estimates = estimator.predictive(self.standardized(values)).estimates(level)
        if transfer is None:
            return estimates
        direct = estimator.predictive(transfer.units.apply(values)).estimates(level)
        return pool_estimates(direct, estimates, transfer.powers, transfer.widening)


def by_instrument(
    model: Model, values: Matrix, batches: Sequence[Label] | None, rows: slice
) -> Iterator[tuple[Instrument, Indices]]:
    """The `rows` that each instrument measured.

    A curve whose batch is not given, or not known, goes to the instrument whose standardisation brings it nearest to
    the reference's curves: the one with the least product of Hotelling's T² and the Q residual.
    """
    indices = np.arange(rows.start, rows.stop)
    if not model.transfers:
        yield Instrument(model), indices
        return
    instruments = [Instrument(model, transfer) for transfer in (None, *model.transfers)]
    named = dict.fromkeys(_known(model), 0) | {label_key(each.batch): i + 1 for i, each in enumerate(model.transfers)}
    chosen = np.array([named.get(label_key(name), -1) for name in batches[rows]] if batches else [-1] * len(indices))
    if (open_ := chosen < 0).any():
        distances = [model.novelty.distance(each.standardized(values[indices[open_]])) for each in instruments]
        chosen[open_] = np.argmin(distances, axis=0)
    for index in np.unique(chosen):
        yield instruments[index], indices[chosen == index]


def standardized(model: Model, values: Matrix, batches: Sequence[Label] | None) -> Matrix:
    """Each row as the reference instrument would have measured it."""
    if not model.transfers:
        return values
    result = np.empty_like(values)
    for instrument, rows in by_instrument(model, values, batches, slice(0, len(values))):
        result[rows] = instrument.standardized(values[rows])
    return result


def batch_warnings(model: Model, batches: Sequence[Label] | None, failed: Array) -> Iterator[Notice]:
    known = _known(model)
    if unseen := [name for name in dict.fromkeys(map(label_key, batches or ())) if name not in known]:
        knows = f"It knows {show_labels(known, 10)}." if known else "It was trained without batches."
        detail = (
            f"The model has not learnt from the batch {show_labels([name[:80] for name in unseen], 5)}. {knows} "
            "If that is another instrument, add about ten curves from it and train again."
        )
        yield Notice("unseen_batch", detail)
    if failed.any():
        detail = (
            f"{failed.sum():,} of these curves come from a batch to which the model could not be carried, so they "
            "are not accepted. The model's own warnings say why."
        )
        yield Notice("failed_transfer", detail)


def _known(model: Model) -> list[str]:
    return [label_key(name) for name in model.batches.names] if model.batches else []
