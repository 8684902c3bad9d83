"""Frozen dataclasses to JSON and arrays, and back, trusting nothing that is read.

The type annotations are the format. A field may be a scalar, an array with `Axes`, a tuple, a dict with text keys,
a pydantic model, a dataclass, a union of these, or a protocol that classes marked `@stored` fulfil.
"""

import dataclasses
import math
import pkgutil
import types
import typing
from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ValidationError

from curvewise.engine.arrays import STORED_DTYPES, Array

T = TypeVar("T")
_TAG = "_stored_tag"


class Misfit(ValueError):
    """What was read does not fit its type. Any other exception from `restore` is a fault in this program."""


class Axes:
    """Names the axes of a stored array. An integer is a fixed length.

    Axes of one name must be equally long within an object and all that its later fields hold.
    Compiled code checks no bounds, so any other invariant that it needs is checked in `__post_init__`.
    """

    def __init__(self, *names: str | int) -> None:
        self.names = names


def stored(tag: str) -> Callable[[type[T]], type[T]]:
    """Let a dataclass fill a field whose annotation leaves the class open. A released tag never changes.

    An object of a class with no fields, such as a regression's link, is stored as its tag alone.
    """

    def mark(cls: type[T]) -> type[T]:
        setattr(cls, _TAG, tag)
        return cls

    return mark


def _tag_of(cls: type) -> str | None:
    return vars(cls).get(_TAG)


@cache
def _tagged_classes() -> dict[str, type]:
    """Every class in the engine that is marked `@stored`."""
    engine = import_module(__name__.rpartition(".")[0])
    modules = (import_module(found.name) for found in pkgutil.walk_packages(engine.__path__, f"{engine.__name__}."))
    classes = (value for module in modules for value in vars(module).values() if isinstance(value, type))
    return {tag: cls for cls in classes if (tag := _tag_of(cls))}


def flatten(value: Any, arrays: dict[str, Array]) -> Any:
    """`value` as JSON, with its arrays moved into `arrays`."""
    if isinstance(value, np.ndarray):
        arrays[key := f"a{len(arrays)}"] = value
        return {"array": key}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    tag = _tag_of(type(value))
    if dataclasses.is_dataclass(value):
        fields = {field.name: flatten(getattr(value, field.name), arrays) for field in dataclasses.fields(value)}
        return fields | ({"$type": tag} if tag else {})
    if isinstance(value, tuple | list):
        return [flatten(item, arrays) for item in value]
    if isinstance(value, dict):
        return {key: flatten(item, arrays) for key, item in value.items()}
    return tag or value


def restore(kind: Any, tree: Any, arrays: Mapping[str, Array], axes: dict[str, int], where: str = "model") -> Any:
    """The inverse of `flatten` for a value of type `kind`. Raises Misfit, naming the place, if it does not fit."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _restore_array(arguments[0], arguments[1], tree, arrays, axes, where)
    if origin in (typing.Union, types.UnionType):
        return _restore_union(arguments, tree, arrays, axes, where)
    if origin is Literal:
        _require(tree in arguments, where, f"one of {arguments}")
        return tree
    if origin is tuple:
        _require(isinstance(tree, list), where, "a list")
        kinds = [arguments[0]] * len(tree) if arguments[-1] is ... else arguments
        _require(len(kinds) == len(tree), where, f"{len(kinds)} items")
        return tuple(restore(kinds[i], item, arrays, dict(axes), f"{where}[{i}]") for i, item in enumerate(tree))
    if origin is dict:
        _require(isinstance(tree, dict), where, "an object")
        return {key: restore(arguments[1], item, arrays, dict(axes), f"{where}.{key}") for key, item in tree.items()}
    if kind is float:
        _require(type(tree) in (int, float) and math.isfinite(tree), where, "a finite number")
        return float(tree)
    if kind in (str, int, bool, types.NoneType):
        _require(type(tree) is kind, where, f"of type {kind.__name__}")
        return tree
    if issubclass(kind, BaseModel):
        try:
            return kind.model_validate(tree)
        except ValidationError as error:
            raise Misfit(f"{where}: {error}") from error
    if isinstance(tree, str):
        cls = _tagged_classes().get(tree)
        if cls is None or dataclasses.is_dataclass(cls) or not _fulfils(cls, kind):
            raise Misfit(f"{where} must be a known kind of {kind.__name__}")
        return cls()
    return _restore_object(kind, tree, arrays, dict(axes), where)


def _restore_object(kind: type, tree: Any, arrays: Mapping[str, Array], axes: dict[str, int], where: str) -> Any:
    _require(isinstance(tree, dict), where, "an object")
    fields = dict(tree)
    cls = _tagged_classes().get(str(fields.pop("$type"))) if "$type" in fields else kind
    if cls is None or not dataclasses.is_dataclass(cls) or not _fulfils(cls, kind):
        raise Misfit(f"{where} must be a known kind of {kind.__name__}")
    hints = _field_types(cls)
    _require(fields.keys() <= hints.keys(), where, f"made of {', '.join(hints)}")
    # Declared order, so that an early field fixes the axes of later ones. An absent field takes its default.
    given = (name for name in hints if name in fields)
    values = {name: restore(hints[name], fields[name], arrays, axes, f"{where}.{name}") for name in given}
    try:
        return cls(**values)
    except (TypeError, ValueError, IndexError) as error:
        raise Misfit(f"{where}: {error}") from error


def _restore_union(kinds: Any, tree: Any, arrays: Mapping[str, Array], axes: dict[str, int], where: str) -> Any:
    errors = []
    for kind in kinds:
        try:
            return restore(kind, tree, arrays, axes, where)
        except Misfit as error:
            errors.append(error)
    raise errors[0]


def _restore_array(
    kind: Any, shape: Axes, tree: Any, arrays: Mapping[str, Array], axes: dict[str, int], where: str
) -> Array:
    _require(isinstance(tree, dict) and str(tree.get("array")) in arrays, where, "an array")
    array, dtype = arrays[tree["array"]], np.dtype(STORED_DTYPES[kind])
    _require(array.dtype == dtype and array.ndim == len(shape.names), where, f"{dtype} with axes {shape.names}")
    for name, length in zip(shape.names, array.shape, strict=True):
        expected = name if isinstance(name, int) else axes.setdefault(name, length)
        _require(length == expected, where, f"{expected} long on axis {name}, not {length}")
    _require(bool(np.isfinite(array).all()), where, "finite")
    return np.ascontiguousarray(array)


def _fulfils(cls: type, kind: type) -> bool:
    if dataclasses.is_dataclass(kind):
        return issubclass(cls, kind)
    return all(hasattr(cls, name) for name in vars(kind) if not name.startswith("_"))


@cache
def _field_types(cls: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(cls, include_extras=True)
    return {field.name: hints[field.name] for field in dataclasses.fields(cls)}


def _require(holds: bool, where: str, expected: str) -> None:
    if not holds:
        raise Misfit(f"{where} must be {expected}")
