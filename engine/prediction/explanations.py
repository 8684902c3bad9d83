"""Why one curve got its answer: the stretches that decided, and the training curves most like it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Vector
from curvewise.engine.curves.curve_set import SOLE_CHANNEL
from curvewise.engine.model.model import Model
from curvewise.engine.prediction.attribution import Parts, shape_distances

MOST_STRETCHES = 5
LEAST_WEIGHT = 0.05
SHOULDER = 0.4
"""A stretch runs outwards from its peak while the credit is at least this share of the peak's."""
NEIGHBOURS = 3
PARTNERS = 5
"""A curve is set against the mean of this many of the other class's, which share its quirks but not their noise."""


@dataclass(frozen=True)
class Stretch:
    """`weight` is its share of all that speaks for the answer. `channel` is None for curves without channels."""

    channel: str | None
    start: float
    stop: float
    weight: float


@dataclass(frozen=True)
class Neighbour:
    id: str | int
    label: int


@dataclass(frozen=True)
class CurveExplanation:
    """With no class to be `against`, the stretches are where the curve departs from its class.

    `nearest` is None for a model of format 1, which does not know its training curves.
    """

    against: int | None
    stretches: tuple[Stretch, ...]
    nearest: tuple[Neighbour, ...] | None


def explain_curves(
    model: Model, values: Matrix, probabilities: Matrix, labels: Indices, unknown: Array
) -> list[CurveExplanation]:
    parts, explanations = Parts.of(model.preparation.layout), []
    for row, chances, label, is_unknown in zip(values, probabilities, labels.tolist(), unknown, strict=True):
        if is_unknown or not model.members:
            against, credits = None, _departures(model, parts, row)
        else:
            against = int(np.where(np.arange(len(chances)) == label, -1, chances).argmax())
            credits, _, _ = parts.split(parts.credits(model, row, label, _partner(model, row, against), against))
        explanations.append(CurveExplanation(against, _heaviest(parts, credits), _nearest(model, row)))
    return explanations


def _partner(model: Model, row: Vector, label: int) -> Vector:
    rows = model.exemplar_rows[model.exemplar_labels == label]
    if not len(rows):
        return model.class_means[label].astype(np.float64)
    return rows[np.argsort(shape_distances(row, rows, model.preparation.layout))[:PARTNERS]].mean(axis=0)


def _departures(model: Model, parts: Parts, row: Vector) -> list[Vector]:
    """Each stretch's mean squared distance from the nearest class's mean, in the classes' standard deviations.

    Half the median stretch's is taken off, so that a local fault stands out from a curve that also lies a little high.
    """
    variances = np.average(np.square(model.class_sds, dtype=np.float64), axis=0, weights=model.class_counts)
    channels = parts.layout.channel_columns
    for columns in channels:
        variances[columns] += 0.1 * variances[columns].mean() + 1e-150
    points = slice(channels[-1].stop)
    squares = (row[points] - model.class_means[:, points]) ** 2 / variances[points]
    nearest = squares[squares.sum(axis=1).argmin()]
    means = [
        own @ nearest[columns] / (own.sum(axis=1) + 1e-9) for columns, own in zip(channels, parts.windows, strict=True)
    ]
    usual = np.median(np.concatenate(means)) / 2
    return [own - usual for own in means]


def _heaviest(parts: Parts, credits: list[Vector]) -> tuple[Stretch, ...]:
    total = sum(float(np.maximum(own, 0).sum()) for own in credits)
    stretches = [
        Stretch(
            None if channel.name == SOLE_CHANNEL else channel.name,
            float(edges[first]),
            float(edges[last + 1]),
            weight / total,
        )
        for channel, edges, own in zip(parts.layout.channels, parts.edges, credits, strict=True)
        for first, last, weight in _hills(own)
    ]
    stretches.sort(key=lambda stretch: -stretch.weight)
    return (*stretches[:1], *(stretch for stretch in stretches[1:MOST_STRETCHES] if stretch.weight >= LEAST_WEIGHT))


def _hills(credits: Vector) -> Iterator[tuple[int, int, float]]:
    """The first and last index, and the sum, of each run of positive credit around a peak, highest first."""
    left = np.maximum(credits, 0)
    while (peak := left.max()) > 0:
        first = last = int(left.argmax())
        while first > 0 and SHOULDER * peak <= left[first - 1] <= left[first]:
            first -= 1
        while last < len(left) - 1 and SHOULDER * peak <= left[last + 1] <= left[last]:
            last += 1
        yield first, last, float(left[first : last + 1].sum())
        left[first : last + 1] = 0


def _nearest(model: Model, row: Vector) -> tuple[Neighbour, ...] | None:
    if model.footprints is None:
        return None
    distances = np.square(model.footprints.places - model.novelty.places(row[None])).sum(axis=1)
    nearest = np.argsort(distances, kind="stable")[:NEIGHBOURS].tolist()
    return tuple(Neighbour(model.id_of(index), int(model.labels[index])) for index in nearest)
