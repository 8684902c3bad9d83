"""A curve set as JSON. The long fields skip pydantic: `reading` checks them far faster, and names the curve."""

from typing import ClassVar

from pydantic import SkipValidation

from curvewise.engine import Label
from curvewise.readers.schemas import RequestSchema


class PositionedCurve(RequestSchema):
    """A curve with its own positions."""

    t: list[float]
    """The positions, in any order."""
    values: list[float | None]
    """One value for each position. `null` is a gap."""


class Channel(RequestSchema):
    """One of several quantities that were measured for each curve."""

    bulk: ClassVar[tuple[str, ...]] = ("grid", "curves")

    grid: SkipValidation[list[float] | None] = None
    """This channel's positions."""
    curves: SkipValidation[list[list[float | None] | PositionedCurve]]
    """One entry a curve, in the same order in every channel."""


class CurveSetBody(RequestSchema):
    """Curves, with whatever else is known of each."""

    bulk: ClassVar[tuple[str, ...]] = ("grid", "curves", "covariates", "labels", "ids", "groups", "batches")

    grid: SkipValidation[list[float] | None] = None
    """Positions in your own units, in any order and at any spacing. By default evenly spaced on [0, 1] in training,
    and the training grid in prediction."""
    curves: SkipValidation[list[list[float | None] | PositionedCurve] | None] = None
    """One entry a curve: an array on `grid`, or an object with its own positions. `null` is a gap."""
    channels: dict[str, Channel] | None = None
    """In place of `grid` and `curves`: several channels by name, which may differ in grid and length."""
    covariates: SkipValidation[dict[str, list[float | str | None]] | None] = None
    """By name, one number or text for each curve, such as age or site. `null` is a missing value."""
    labels: SkipValidation[list[Label] | None] = None
    """The class of each curve: text, integers or booleans."""
    ids: SkipValidation[list[str | int] | None] = None
    """A name for each curve, echoed in predictions and used in messages."""
    groups: SkipValidation[list[Label] | None] = None
    """Curves with the same value, such as those of one subject, are never split by cross-validation."""
    batches: SkipValidation[list[Label] | None] = None
    """The instrument, day, site or run of each curve. Validation then also leaves out each batch in turn."""
