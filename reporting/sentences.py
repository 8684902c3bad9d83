"""A model's summary and its scores, given as JSON, in sentences. This module imports no numerics."""

from collections.abc import Sequence


def guessing_share(confusion: Sequence[Sequence[int]]) -> float:
    """The share that always naming the commonest class gets right."""
    return max(map(sum, confusion)) / sum(map(sum, confusion))


def beats_guessing(error: float, error_interval: Sequence[float] | None, confusion: Sequence[Sequence[int]]) -> bool:
    """Whether the share that was right is above `guessing_share` even at the low end of its interval."""
    return 1 - (error_interval[1] if error_interval else error) > guessing_share(confusion)
