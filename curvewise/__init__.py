"""Classify curves, and say how sure the answer is: in this process with `Classifier`, or on a server with `Client`."""

import os as _os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from curvewise._classifier import Classifier, load
    from curvewise._client import Client
    from curvewise._errors import CurvewiseError
    from curvewise._inputs.files import read
    from curvewise._predictions import Predictions

__all__ = ["Classifier", "Client", "CurvewiseError", "Predictions", "load", "read"]

# Python started in the project's own folder finds this copy before the installed one. Here the parts that an install
# puts inside the package lie beside it.
if not _os.path.isdir(_os.path.join(__path__[0], "engine")):
    __path__.append(_os.path.dirname(__path__[0]))

# Each name is imported when it is first used: a client needs no numerics, and a classifier no HTTP.
_HOMES = {
    "Classifier": "_classifier",
    "Client": "_client",
    "CurvewiseError": "_errors",
    "Predictions": "_predictions",
    "load": "_classifier",
    "read": "_inputs.files",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
