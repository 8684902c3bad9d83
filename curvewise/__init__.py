"""Classify curves, and say how sure the answer is: in this process with `Classifier`, or on a server with `Client`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from curvewise._classifier import Classifier, load
    from curvewise._client import Client
    from curvewise._errors import CurvewiseError
    from curvewise._predictions import Predictions
    from curvewise._reading import read

__all__ = ["Classifier", "Client", "CurvewiseError", "Predictions", "load", "read"]

# Each name is imported when it is first used: a client needs no numerics, and a classifier no HTTP.
_HOMES = {
    "Classifier": "_classifier",
    "Client": "_client",
    "CurvewiseError": "_errors",
    "Predictions": "_predictions",
    "load": "_classifier",
    "read": "_reading",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
