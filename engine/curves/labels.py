"""From the labels that a user sent to numbered classes, and back."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal

import numpy as np

from curvewise._text import label_key
from curvewise.engine.arrays import Array, Indices, Vector
from curvewise.engine.curves.curve_set import Label
from curvewise.engine.limits import MAX_LABEL_LENGTH, require_within
from curvewise.engine.notices import InputError

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)")


def match_labels(labels: Sequence[Label] | None, classes: Sequence[Label], foreign: bool = False) -> Indices:
    """Each label's place among `classes`. Files carry no types, so "1" matches 1 and "TRUE" matches true.

    With `foreign`, any other label comes after the classes, and is not refused.
    """
    if labels is None:
        raise InputError("invalid_labels", "These curves need `labels`, one for each curve.")
    exact = {label_key(name): code for code, name in enumerate(classes)}
    loose = defaultdict(list)
    for code, name in enumerate(classes):
        loose[meaning_of(name)].append(code)
    codes = {}
    for given, label in distinct_labels(labels).items():
        if label_key(label) in exact:
            codes[given] = exact[label_key(label)]
            continue
        # Two texts, such as "7" and "007", are never the same label.
        alike = [code for code in loose.get(meaning_of(label), ()) if type(classes[code]) is not type(label)]
        if len(alike) != 1 and not foreign:
            index = list(with_types(labels)).index(given)
            stray = f"The label {show_labels([label])} of curve {index + 1}"
            detail = f"{stray} is not one of the classes: {show_labels(classes)}."
            raise InputError("invalid_labels", detail)
        codes[given] = alike[0] if len(alike) == 1 else len(classes)
    return np.fromiter(map(codes.__getitem__, with_types(labels)), np.int64, len(labels))


def with_types(labels: Iterable[Label]) -> Iterable[tuple[type, Label]]:
    """Python holds 1 and True to be equal, so a label is only told apart together with its type."""
    return ((type(label), label) for label in labels)


def distinct_labels(labels: Sequence[Label]) -> dict[tuple[type, Label], Label]:
    return {given: clean_label(given[1]) for given in dict.fromkeys(with_types(labels))}


def clean_label(label: object) -> Label:
    if isinstance(label, np.generic):
        label = label.item()
    if isinstance(label, float) and label.is_integer():
        label = int(label)
    if isinstance(label, str):
        label = label.strip()
    if label is None or label == "":
        raise InputError("invalid_labels", "A label is empty. Give every curve a class, or leave the curve out.")
    if not isinstance(label, str | int):
        detail = f"The label {label!r} is not a class. Use text, integers or booleans, and bin a measured quantity."
        raise InputError("invalid_labels", detail)
    if isinstance(label, int) and not -(2**63) <= label < 2**63:
        raise InputError("invalid_labels", "An integer label does not fit in 64 bits. Send it as text.")
    require_within(len(label_key(label)), MAX_LABEL_LENGTH, "The length of a label", "Use shorter class names.")
    return label


def meaning_of(label: Label) -> Decimal | str:
    key = label_key(label)
    if _NUMBER.fullmatch(key):
        return Decimal(key)
    return key.lower() if key.lower() in ("true", "false") else key


def show_labels(labels: Sequence[Label], most: int = 40) -> str:
    shown = [repr(label) if isinstance(label, str) else label_key(label) for label in labels[:most]]
    return ", ".join(shown) + (f" and {len(labels) - most} more" if len(labels) > most else "")


def natural_key(label: Label) -> tuple[Decimal | str, ...]:
    """Sorts labels as people expect to see them: class_2 before class_10, and −2 before −1."""
    if isinstance(number := meaning_of(label), Decimal):
        return "", number, ""
    parts = re.split(r"([0-9]+)", label_key(label).casefold())
    return tuple(Decimal(part) if index % 2 else part for index, part in enumerate(parts))


def classes_in_turn(codes: Indices, rng: np.random.Generator) -> Indices:
    """The curves in a random order that takes from each class in turn, so that any first few are balanced."""
    shuffled = rng.permutation(len(codes))
    by_class = np.argsort(codes[shuffled], kind="stable")
    ascending = codes[shuffled][by_class]
    turn = np.empty(len(codes), np.int64)
    turn[by_class] = np.arange(len(codes)) - np.searchsorted(ascending, ascending)
    return shuffled[np.argsort(turn, kind="stable")]


def number_names(names: Sequence[Label]) -> tuple[tuple[Label, ...], Indices]:
    """The distinct groups or batches in order of first appearance, and each curve's place among them."""
    numbers: dict[tuple[type, Label], int] = {}
    codes = np.array([numbers.setdefault(name, len(numbers)) for name in with_types(names)], np.int64)
    return tuple(name for _, name in numbers), codes


def sample_weights(groups: Indices | None, among: Array) -> Vector:
    """Weights that sum to 1 over the curves of each group that are `among` those chosen, and are 0 elsewhere."""
    return 1.0 * among if groups is None else among / np.maximum(np.bincount(groups, among), 1)[groups]
