"""How a model does within each batch that it knows, and which samples would carry it to another."""

from dataclasses import dataclass

import numpy as np

from curvewise.engine.curves.curve_set import Label
from curvewise.engine.model.model import Model
from curvewise.engine.prediction.conformal import USUAL_LEVEL
from curvewise.engine.prediction.verdicts import held_out_unknown
from curvewise.engine.validation.evaluation import INFLATION
from curvewise.engine.validation.scores import Interval, share_interval


@dataclass(frozen=True)
class KnownBatch:
    """`n_paired` counts its curves whose sample is in another batch too. The error is that of held-out real curves."""

    batch: Label
    n_curves: int
    n_paired: int
    error: float
    error_interval: Interval


def known_batches(model: Model) -> tuple[KnownBatch, ...] | None:
    if model.batches is None:
        return None
    codes, groups = model.batches.codes, np.arange(model.n_curves) if model.groups is None else model.groups
    paired = (np.bincount(np.unique([groups, codes], axis=1)[0]) > 1)[groups]
    wrong = model.held_out.argmax(axis=1) != model.labels if model.members else held_out_unknown(model, USUAL_LEVEL)

    def describe(name: Label, own: np.ndarray) -> KnownBatch:
        interval = share_interval(wrong[own], groups[own], INFLATION)
        return KnownBatch(name, int(own.sum()), int(paired[own].sum()), float(wrong[own].mean()), interval)

    return tuple(describe(name, codes == code) for code, name in enumerate(model.batches.names))


def standards(model: Model, count: int) -> list[int]:
    """The training curves, each of another sample, that are most worth measuring on a new instrument.

    The classes take turns. Each gives its curve that lies farthest from those already chosen, in principal component
    scores (Kennard and Stone 1969). Curves that were unusual or misclassified when held out come last.
    """
    places = np.zeros((model.n_curves, 1)) if model.footprints is None else model.footprints.places.astype(np.float64)
    groups = np.arange(model.n_curves) if model.groups is None else model.groups
    sound = ~held_out_unknown(model, USUAL_LEVEL) & (model.held_out.argmax(axis=1) == model.labels)
    distances, free = np.square(places - places.mean(axis=0)).sum(axis=1), np.ones(model.n_curves, bool)
    chosen, turns = list[int](), np.zeros(len(model.classes))
    while len(chosen) < count and free.any():
        best = int(np.lexsort((-distances, turns[model.labels], ~sound, ~free))[0])
        from_best = np.square(places - places[best]).sum(axis=1)
        distances = np.minimum(distances, from_best) if chosen else from_best
        chosen.append(best)
        turns[model.labels[best]] += 1
        free &= groups != groups[best]
    return chosen
