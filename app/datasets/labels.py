"""Labels that a revision names. JSON keys, forms and files carry no types, so "2" must find the class 2."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

from curvewise.engine import InputError, Label, label_key, match_labels

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def trimmed(label: Label) -> Label:
    return label.strip() if isinstance(label, str) else label


def classes_of(labels: Iterable[Label | None]) -> list[Label]:
    """In order of first appearance."""
    return list({label_key(label): label for label in labels if label is not None}.values())


def find_class(label: Label, classes: Sequence[Label]) -> Label | None:
    with suppress(InputError):
        return classes[match_labels([label], classes)[0]]
    return None


def as_class(label: Label, classes: Sequence[Label], peers: Sequence[Label] | None = None) -> Label:
    """The one of `classes` that `label` means. Failing that it is a new class, of its peers' type if it can be."""
    if (found := find_class(label, classes)) is not None:
        return found
    types, key = {type(peer) for peer in (classes if peers is None else peers)}, label_key(trimmed(label))
    if types == {str}:
        return key
    if types == {int} and _INTEGER.fullmatch(key):
        return int(key)
    if types == {bool} and key.lower() in ("true", "false"):
        return key.lower() == "true"
    return trimmed(label)
