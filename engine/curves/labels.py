"""From the labels that a user sent to numbered classes, and back."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from engine.arrays import Indices
from engine.curves.curve_set import Label
from engine.limits import MAX_CLASSES, MAX_LABEL_LENGTH, require_within
from engine.notices import InputError, Notice
from engine.settings import Settings

SMALL_CLASS = 5
"""A class with fewer curves than this cannot appear in every validation fold."""
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)")


@dataclass(frozen=True)
class Classes:
    """`names[codes[i]]` is the class of curve i."""

    names: tuple[Label, ...]
    codes: Indices
    warnings: tuple[Notice, ...] = ()


def label_key(label: Label) -> str:
    """A label as the key of a JSON object."""
    return str(label).lower() if isinstance(label, bool) else str(label)


def find_classes(labels: Sequence[Label] | None, settings: Settings) -> Classes:
    """The classes of a training set: those of `settings.classes`, or else the labels in numeric or text order."""
    if labels is None:
        raise InputError("invalid_labels", "Training needs `labels`, one for each curve.")
    if settings.classes is None:
        names = _in_order(list(dict.fromkeys(_typed(_distinct(labels).values()))), _needs_order(settings))
    else:
        names = _listed(settings.classes)
    _refuse_clashes(names)
    codes = match_labels(labels, names)
    counts = np.bincount(codes, minlength=len(names))
    if len(present := [name for name, count in zip(names, counts, strict=True) if count]) < 2:
        found = f"Every curve has the label {_show(present)}" if present else "There are no labelled curves"
        raise InputError("too_few_classes", f"{found}. Training needs curves of at least two classes.")
    return Classes(names, codes, (*_size_warnings(names, counts), *_similarity_warnings(names)))


def match_labels(labels: Sequence[Label] | None, classes: Sequence[Label]) -> Indices:
    """Each label's place among `classes`. Files carry no types, so "1" matches 1 and "TRUE" matches true."""
    if labels is None:
        raise InputError("invalid_labels", "These curves need `labels`, one for each curve.")
    exact = {label_key(name): code for code, name in enumerate(classes)}
    loose = defaultdict(list)
    for code, name in enumerate(classes):
        loose[_meaning(name)].append(code)
    codes = {}
    for given, label in _distinct(labels).items():
        if label_key(label) in exact:
            codes[given] = exact[label_key(label)]
            continue
        # Two texts, such as "7" and "007", are never the same label.
        alike = [code for code in loose.get(_meaning(label), ()) if type(classes[code]) is not type(label)]
        if len(alike) != 1:
            index = list(_typed(labels)).index(given)
            detail = f"The label {_show([label])} of curve {index} is not one of the classes: {_show(classes)}."
            raise InputError("invalid_labels", detail)
        codes[given] = alike[0]
    return np.fromiter(map(codes.__getitem__, _typed(labels)), np.int64, len(labels))


def _typed(labels: Iterable[Label]) -> Iterable[tuple[type, Label]]:
    """Python holds 1 and True to be equal, so a label is only told apart together with its type."""
    return ((type(label), label) for label in labels)


def _distinct(labels: Sequence[Label]) -> dict[tuple[type, Label], Label]:
    return {given: _clean(given[1]) for given in dict.fromkeys(_typed(labels))}


def _clean(label: object) -> Label:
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


def _meaning(label: Label) -> Decimal | str:
    key = label_key(label)
    if _NUMBER.fullmatch(key):
        return Decimal(key)
    return key.lower() if key.lower() in ("true", "false") else key


def _needs_order(settings: Settings) -> bool:
    return settings.ordered or "ordered_probit" in (settings.family, *(settings.members or ()))


def _in_order(found: list[tuple[type, Label]], needs_order: bool) -> tuple[Label, ...]:
    require_within(len(found), MAX_CLASSES, "The number of classes", "Check that the labels are not ids.")
    names = sorted((label for _, label in found), key=label_key)
    _refuse_clashes(names)
    numbers = {meaning for name in names if isinstance(meaning := _meaning(name), Decimal)}
    if len(numbers) == len(names):
        return tuple(sorted(names, key=_meaning))
    if needs_order and len(names) > 1 and not all(isinstance(name, bool) for name in names):
        detail = f"The labels {_show(names)} have no order of their own. List them in `classes`, lowest first."
        raise InputError("order_required", detail)
    return tuple(names)


def _listed(classes: Sequence[Label]) -> tuple[Label, ...]:
    require_within(len(classes), MAX_CLASSES, "The length of `classes`", "Merge rare classes.")
    if len(classes) < 2:
        raise InputError("too_few_classes", f"`classes` holds only [{_show(classes)}]. List at least two.")
    return tuple(map(_clean, classes))


def _refuse_clashes(names: Sequence[Label]) -> None:
    """1 and "1" would share a key in `probabilities`, and most clients cannot tell 1 from true."""
    for index, name in enumerate(names):
        for other in names[:index]:
            if name == other or label_key(name) == label_key(other):
                detail = f"The classes {_show([other, name])} cannot be told apart. Write each class once, in one way."
                raise InputError("invalid_labels", detail)


def _size_warnings(names: Sequence[Label], counts: Indices) -> Iterable[Notice]:
    if empty := [name for name, count in zip(names, counts, strict=True) if count == 0]:
        yield Notice("empty_class", f"No curve has the label {_show(empty)}, so it will hardly ever be predicted.")
    if small := [name for name, count in zip(names, counts, strict=True) if 0 < count < SMALL_CLASS]:
        detail = f"Fewer than {SMALL_CLASS} curves have the label {_show(small)}. Such a class is learnt only roughly."
        yield Notice("small_class", detail)


def _similarity_warnings(names: Sequence[Label]) -> Iterable[Notice]:
    spellings = defaultdict(list)
    for name in names:
        spellings[" ".join(unicodedata.normalize("NFKC", label_key(name)).casefold().split())].append(name)
    for alike in spellings.values():
        if len(alike) > 1:
            detail = f"The labels {_show(alike)} differ only in case or spacing, and are kept as separate classes."
            yield Notice("similar_labels", detail)


def _show(labels: Sequence[Label], most: int = 40) -> str:
    shown = [repr(label) if isinstance(label, str) else label_key(label) for label in labels[:most]]
    return ", ".join(shown) + (f" and {len(labels) - most} more" if len(labels) > most else "")
