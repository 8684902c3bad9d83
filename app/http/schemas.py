"""The warning that several answers carry."""

from curvewise.readers import ResponseSchema


class Caution(ResponseSchema):
    """A caution about an answer that is still given."""

    code: str
    """A stable name for the kind of warning."""
    detail: str
    """What was noticed, and what to do about it."""
