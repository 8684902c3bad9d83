"""What is raised and warned, by a server's client and by the engine in this process alike."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class CurvewiseError(Exception):
    """A refusal, a failed job or an unreachable server. A refusal of bad input is also a `ValueError`.

    Parameters
    ----------
    code : str
        The API's name for the cause, or `unreachable`.
    detail : str
        What is wrong, and what to do.
    status : int, optional
        The HTTP status, if a server sent one.

    Examples
    --------
    >>> import curvewise
    >>> try:
    ...     curvewise.Classifier().fit([[1, 2], [3, 4]], ["a"])
    ... except curvewise.CurvewiseError as error:
    ...     print(error.code)
    length_mismatch
    """

    def __init__(self, code: str, detail: str, status: int | None = None) -> None:
        super().__init__(code, detail, status)
        self.code = code
        self.detail = detail
        self.status = status

    def __str__(self) -> str:
        return f"{self.detail} ({self.code})"


class BadInputError(CurvewiseError, ValueError):
    """Input that cannot be used as it is."""


class BadTypeError(BadInputError, TypeError):
    """Input that is not numbers at all, for which NumPy and scikit-learn raise a `TypeError`."""


class CurvewiseWarning(UserWarning):
    """One of the API's warnings. Its message ends with the code, in brackets."""


def warn(code: str, detail: str) -> None:
    """Python shows a warning once for each line that causes it, so this names the caller's line and not one of ours."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "curvewise":
        level, frame = level + 1, frame.f_back
    warnings.warn(f"{detail} ({code})", CurvewiseWarning, stacklevel=level)


@contextmanager
def engine_refusals() -> Iterator[None]:
    """Raise the refusals of the engine and the readers as a server's are raised."""
    from curvewise.engine import InputError

    try:
        yield
    except InputError as error:
        raise BadInputError(error.code, error.detail) from None
