"""The batches that a model knows, such as instruments, and the samples that would carry it to another."""

from typing import Any

from curvewise.engine import Label, Model, standards
from curvewise.readers import ResponseSchema
from curvewise.reporting.csv_tables import write_table

USUAL_STANDARDS, MOST_STANDARDS = 10, 1000


class KnownBatch(ResponseSchema):
    """How a model does within one instrument, site or season that it was trained on."""

    batch: Label
    """The batch's name."""
    n_curves: int
    """The number of its training curves."""
    n_paired: int
    """How many of those are of a sample that was also measured in another batch."""
    error: float
    """The share of its curves that were classified wrongly while their sample was held out."""
    error_interval: tuple[float, float]
    """A 95% interval of `error`, whose width follows the number of samples."""


class Standard(ResponseSchema):
    """A training sample to measure again."""

    id: str | int
    """Its curve's id, or its number from 1. Give the new curve the same id."""
    label: Label
    """Its class."""


class Standards(ResponseSchema):
    """The training samples that are most worth measuring on a new instrument."""

    items: list[Standard]
    """Best first. There are fewer than were asked for if the model has no more samples."""


def standards_json(model: Model, count: int = USUAL_STANDARDS) -> list[dict[str, Any]]:
    rows = [_first_curve(model, row) for row in standards(model, count)]
    return [{"id": model.id_of(row), "label": model.classes[model.labels[row]]} for row in rows]


def _first_curve(model: Model, row: int) -> int:
    """A sample goes by the id of its first curve, which is the name on its container: `S07`, not `S07 (second)`."""
    if model.groups is None:
        return row
    return int(((model.groups == model.groups[row]) & (model.labels == model.labels[row])).argmax())


def standards_table(model: Model) -> str:
    return write_table(["id", "label"], ([each["id"], each["label"]] for each in standards_json(model)))
