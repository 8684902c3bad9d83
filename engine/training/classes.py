"""The classes of a training set, and what is doubtful about them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import takewhile

import numpy as np

from curvewise.engine.arrays import Indices
from curvewise.engine.curves.curve_set import Label
from curvewise.engine.curves.cuts import class_codes, find_cuts, range_names
from curvewise.engine.curves.labels import (
    clean_label,
    distinct_labels,
    label_key,
    match_labels,
    meaning_of,
    show_labels,
    with_types,
)
from curvewise.engine.families import learns_from_value
from curvewise.engine.limits import MAX_CLASSES, require_within
from curvewise.engine.notices import InputError, Notice
from curvewise.engine.settings import Settings

SMALL_CLASS = 5
"""A class with fewer curves than this cannot appear in every validation fold."""
FEWEST_OF_ONE_CLASS = 3
RARER, SHORTEST_WORD = 3, 4


@dataclass(frozen=True)
class Classes:
    """`names[codes[i]]` is the class of curve i."""

    names: tuple[Label, ...]
    codes: Indices
    warnings: tuple[Notice, ...] = ()
    cuts: tuple[float, ...] = ()
    """The limits between the classes, if they are ranges of a measured value."""


def find_classes(labels: Sequence[Label] | None, settings: Settings) -> Classes:
    """The classes of a training set: those of `settings.classes`, or else the labels in numeric or text order."""
    if labels is None:
        raise InputError(
            "invalid_labels", "Training needs `labels` or `measured` for each curve, unless it is `one_class`."
        )
    if settings.cuts is not None:
        detail = "`cuts` are limits of a measured value, but these curves have labels. Send `measured`, or no `cuts`."
        raise InputError("invalid_request", detail)
    if settings.classes is None:
        names = _in_order(list(dict.fromkeys(with_types(distinct_labels(labels).values()))), _needs_order(settings))
    else:
        names = _listed(settings.classes, fewest=1 if settings.family == "one_class" else 2)
    _refuse_clashes(names)
    codes = match_labels(labels, names)
    counts = np.bincount(codes, minlength=len(names))
    if settings.family == "one_class":
        _check_one_class(names, len(labels))
    elif len(present := [name for name, count in zip(names, counts, strict=True) if count]) < 2:
        found = f"Every curve has the label {show_labels(present)}" if present else "There are no labelled curves"
        advice = "To test whether new curves are of this one class, use the family `one_class`."
        raise InputError("too_few_classes", f"{found}. Training needs curves of at least two classes. {advice}")
    return Classes(names, codes, (*_size_warnings(names, counts), *_similarity_warnings(names, counts)))


def cut_into_classes(measured: Sequence[float], settings: Settings) -> Classes:
    """The classes of a training set with a measured value."""
    if settings.family == "one_class":
        raise InputError("invalid_request", "The family `one_class` has no use for `measured`. Leave one of them out.")
    cuts = find_cuts(measured, settings.cuts)
    names = range_names(cuts) if settings.classes is None else tuple(map(clean_label, settings.classes))
    if len(names) != len(cuts) + 1:
        detail = (
            f"`classes` has {len(names)} names, but the limits make {len(cuts) + 1} classes: "
            f"{show_labels(range_names(cuts))}. Name each, lowest first, or change `cuts`."
        )
        raise InputError("invalid_request", detail)
    _refuse_clashes(names)
    codes, warnings = class_codes(cuts, measured), []
    counts, span = np.bincount(codes, minlength=len(names)), f"from {min(measured):g} to {max(measured):g}"
    if not learns_from_value(settings):
        if np.count_nonzero(counts) < 2:
            detail = f"The values run {span}, so all are in one class. Move `cuts`, or use the family `auto`."
            raise InputError("too_few_classes", detail)
        detail = (
            f"The family `{settings.family}` learns from the classes alone, so this model gives no `estimate`. "
            "Use `auto` or `ordered_probit` to learn from the measured value."
        )
        warnings.append(Notice("no_estimate", detail))
    if empty := [name for name, count in zip(names, counts, strict=True) if not count]:
        detail = f"No measured value is in the class {show_labels(empty)}: they run {span}. Check the limits."
        warnings.append(Notice("empty_class", detail))
    warnings += (warning for warning in _size_warnings(names, counts) if warning.code != "empty_class")
    return Classes(names, codes, tuple(warnings), cuts)


def _check_one_class(names: Sequence[Label], n_curves: int) -> None:
    if len(names) > 1:
        detail = (
            f"The family `one_class` learns from curves of one class, but there are {len(names)}: "
            f"{show_labels(names)}. Send only the authentic curves, or use the family `auto`."
        )
        raise InputError("invalid_labels", detail)
    if n_curves < FEWEST_OF_ONE_CLASS:
        detail = f"The family `one_class` needs {FEWEST_OF_ONE_CLASS} curves to see how they vary, and has {n_curves}."
        raise InputError("invalid_request", detail)


def _needs_order(settings: Settings) -> bool:
    return settings.ordered or "ordered_probit" in (settings.family, *(settings.members or ()))


def _in_order(found: list[tuple[type, Label]], needs_order: bool) -> tuple[Label, ...]:
    require_within(len(found), MAX_CLASSES, "The number of classes", "Check that the labels are not ids.")
    names = sorted((label for _, label in found), key=label_key)
    _refuse_clashes(names)
    numbers = {meaning for name in names if isinstance(meaning := meaning_of(name), Decimal)}
    if len(numbers) == len(names):
        return tuple(sorted(names, key=meaning_of))
    if needs_order and len(names) > 1 and not all(isinstance(name, bool) for name in names):
        detail = f"The labels {show_labels(names)} have no order of their own. List them in `classes`, lowest first."
        raise InputError("order_required", detail)
    return tuple(names)


def _listed(classes: Sequence[Label], fewest: int) -> tuple[Label, ...]:
    require_within(len(classes), MAX_CLASSES, "The length of `classes`", "Merge rare classes.")
    if len(classes) < fewest:
        raise InputError("too_few_classes", f"`classes` holds only [{show_labels(classes)}]. List at least {fewest}.")
    return tuple(map(clean_label, classes))


def _refuse_clashes(names: Sequence[Label]) -> None:
    """1 and "1" would share a key in `probabilities`, and most clients cannot tell 1 from true."""
    for index, name in enumerate(names):
        for other in names[:index]:
            if name == other or label_key(name) == label_key(other):
                detail = (
                    f"The classes {show_labels([other, name])} cannot be told apart. Write each class once, in one way."
                )
                raise InputError("invalid_labels", detail)


def _size_warnings(names: Sequence[Label], counts: Indices) -> Iterable[Notice]:
    if empty := [name for name, count in zip(names, counts, strict=True) if count == 0]:
        yield Notice(
            "empty_class", f"No curve has the label {show_labels(empty)}, so it will hardly ever be predicted."
        )
    if small := [name for name, count in zip(names, counts, strict=True) if 0 < count < SMALL_CLASS]:
        detail = (
            f"Fewer than {SMALL_CLASS} curves have the label {show_labels(small)}. Such a class is learnt only roughly."
        )
        yield Notice("small_class", detail)


def _similarity_warnings(names: Sequence[Label], counts: Indices) -> Iterable[Notice]:
    spellings = defaultdict(list)
    for name in names:
        spellings[" ".join(unicodedata.normalize("NFKC", label_key(name)).casefold().split())].append(name)
    for alike in spellings.values():
        if len(alike) > 1:
            detail = (
                f"The labels {show_labels(alike)} differ only in case or spacing, and are kept as separate classes."
            )
            yield Notice("similar_labels", detail)
    for rare, common in label_slips(names, counts):
        detail = f"The rare label {show_labels([rare])} is almost {show_labels([common])}. Is it a typing mistake?"
        yield Notice("similar_labels", detail)


def label_slips(names: Sequence[Label], counts: Sequence[int] | Indices) -> list[tuple[Label, Label]]:
    """Pairs of a rare label and a much commoner one that differ by one letter, or by two letters swapped.

    Short words and digits do not count: "type A" and "type B", or "batch 1" and "batch 2", differ on purpose.
    """
    texts = [(name, count) for name, count in zip(names, counts, strict=True) if isinstance(name, str) and count]
    return [
        (rare, common)
        for rare, few in texts
        for common, many in texts
        if RARER * few <= many and _is_slip(rare.casefold(), common.casefold())
    ]


def _is_slip(one: str, other: str) -> bool:
    words = [re.findall(r"[^\W\d_]+|[\W\d_]+", text) for text in (one, other)]
    differing = [pair for pair in zip(*words, strict=False) if pair[0] != pair[1]]
    if len(words[0]) != len(words[1]) or len(differing) != 1:
        return False
    one, other = differing[0]
    if not (one + other).isalpha() or max(len(one), len(other)) < SHORTEST_WORD:
        return False
    start = sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], zip(one, other, strict=False)))
    one, other = one[start:], other[start:]
    swapped = one[:2] == other[1::-1] and one[2:] == other[2:]
    return one[1:] == other[1:] or one[1:] == other or one == other[1:] or swapped
