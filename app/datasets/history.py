"""Where curves came from, and what was done to them since. It is copied along, so it outlives every dataset."""

from datetime import datetime

from pydantic import Field

from curvewise.engine import Label
from curvewise.readers import Interpretation, ResponseSchema
from curvewise.reporting.scores import Caution


class Excluded(ResponseSchema):
    """A curve that was left out."""

    id: str | int
    """Its id, or its number from 1."""
    label: Label | None
    """The label that it had."""


class Relabelled(Excluded):
    """A curve that was given another label."""

    to: Label
    """The label that it was given."""


class Renamed(ResponseSchema):
    """A class that was renamed, or merged into another."""

    label: Label
    """What it was called."""
    to: Label
    """What it is called now."""
    n_curves: int
    """The number of curves that this changed."""


class Appended(ResponseSchema):
    """Curves that were added."""

    dataset: str | None
    """The dataset that they came from, if they were stored as one."""
    filename: str | None
    """The name of their file."""
    sha256: str | None
    """That file's checksum."""
    n_curves: int
    """Their number."""


class Step(ResponseSchema):
    """What one revision did."""

    created_at: datetime
    """When it was made."""
    excluded: list[Excluded]
    """The curves that it left out."""
    relabelled: list[Relabelled]
    """The curves that it gave another label."""
    appended: Appended | None
    """The curves that it added."""
    renamed: list[Renamed]
    """The classes that it renamed."""
    warnings: list[Caution] = Field(default_factory=list)
    """What it had to assume, such as how added curves line up."""


class Origin(ResponseSchema):
    """What a job, and then its version, remembers of its curves. Inline curves have only a checksum."""

    dataset: str | None = None
    filename: str | None = None
    sha256: str | None = None
    interpretation: Interpretation | None = None
    history: list[Step] = Field(default_factory=list)
