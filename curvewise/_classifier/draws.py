"""A regression member's draws as ArviZ holds them, with the names that the summary gives its parameters."""

from itertools import pairwise
from typing import Any

from curvewise._text import label_key
from curvewise.engine import Model, draws


def to_arviz(model: Model, member: str | None, size: int | None) -> Any:
    arrays = draws(model, member, size)
    try:
        import arviz
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError("to_arviz() needs ArviZ: pip install arviz", name=error.name) from error
    # Ordered classes share one function; unordered ones have one each.
    by_class = ["class"] if arrays["theta"].ndim == 4 else []
    dims = {"theta": [*by_class, "coefficient"], "intercept": by_class, "cutpoints": ["boundary"]}
    keys = [label_key(label) for label in model.classes]
    coords = {
        "class": list(model.classes) if len(set(map(type, model.classes))) == 1 else keys,
        "coefficient": _coefficient_names(model, arrays["theta"].shape[-1]),
        "boundary": [f"{lower} | {upper}" for lower, upper in pairwise(keys)],
    }
    dims = {name: dims[name] for name in arrays}
    coords = {name: coords[name] for names in dims.values() for name in names}
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(posterior=arrays, coords=coords, dims=dims)
    return arviz.from_dict({"posterior": arrays}, coords=coords, dims=dims)


def _coefficient_names(model: Model, count: int) -> list[str]:
    """The basis functions of each channel, counted from 1, and then the covariates."""
    layout = model.preparation.layout
    size = (count - len(layout.covariates)) // len(layout.channels)
    prefixes = [f"{channel.name}, " if len(layout.channels) > 1 else "" for channel in layout.channels]
    return [f"{prefix}{j}" for prefix in prefixes for j in range(1, size + 1)] + list(layout.covariates)
