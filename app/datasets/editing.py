"""What `exclude`, `relabel` and `rename` do to a curve set. A name that matches nothing is refused."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace
from difflib import get_close_matches
from itertools import islice

from curvewise.app.datasets.history import Excluded, Relabelled, Renamed
from curvewise.app.datasets.labelling import as_class, classes_of, find_class
from curvewise.app.datasets.schemas import Revision
from curvewise.engine import CurveSet, Label, label_key
from curvewise.readers import DocumentError, pointer_to, quote

MOST_COMPARED = 2000
"""Ids, in looking for the one that was meant."""


def exclude_and_relabel(curves: CurveSet, revision: Revision) -> tuple[CurveSet, list[Excluded], list[Relabelled]]:
    """The curves that remain, which may be none, each with an id. Excluding a curve overrides relabelling it."""
    ids = curves.ids or list(range(1, len(curves) + 1))
    names = _Names(curves, ids, revision.by)
    labels: list[Label | None] = [None] * len(curves) if curves.labels is None else list(curves.labels)
    classes = classes_of(labels)

    dropped: set[int] = set()
    for place, name in enumerate(revision.exclude or ()):
        dropped.update(names.find(name, pointer_to("exclude", place)))
    excluded = [Excluded(id=ids[row], label=labels[row]) for row in sorted(dropped)]

    relabelled = []
    for name, given in (revision.relabel or {}).items():
        label = as_class(given, classes)
        for row in names.find(name, pointer_to("relabel", name)):
            if row not in dropped and repr(labels[row]) != repr(label):
                relabelled.append(Relabelled(id=ids[row], label=labels[row], to=label))
                labels[row] = label

    kept = [row for row in range(len(curves)) if row not in dropped]
    known = [label for label in (labels[row] for row in kept) if label is not None]
    if 0 < len(known) < len(kept):
        detail = "These curves have no labels, so `relabel` must give one to each of them, or to none."
        raise DocumentError.at("/relabel", detail, "invalid_labels")
    remaining = replace(curves, ids=ids).select(kept)
    return (replace(remaining, labels=known) if known else remaining), excluded, relabelled


def rename(curves: CurveSet, names: dict[str, Label], earlier: list[Label]) -> tuple[CurveSet, list[Renamed]]:
    """All at once, so that two classes can swap names. `earlier` are the classes before any curve was changed."""
    labels = curves.labels or []
    classes = classes_of([*earlier, *labels])
    found = {name: _require_class(name, classes) for name in names}
    leaving = set(map(label_key, found.values()))
    staying = [label for label in classes if label_key(label) not in leaving]
    new = {label_key(label): as_class(names[name], classes, staying) for name, label in found.items()}
    counts = Counter(map(label_key, labels))
    renamed = [Renamed(label=old, to=new[label_key(old)], n_curves=counts[label_key(old)]) for old in found.values()]
    return replace(curves, labels=[new.get(label_key(label), label) for label in labels] or None), renamed


class _Names:
    """Finds curves by what a revision calls them. The keys of JSON are text, so 7 and "7" are one name."""

    def __init__(self, curves: CurveSet, ids: list[str | int], by: str) -> None:
        self._by = by
        self._rows: dict[str, list[int]] = defaultdict(list)
        for row, name in enumerate(range(len(ids)) if by == "index" else ids):
            self._rows[str(name)].append(row)
        self._range = None
        if by == "index":
            self._range = f"Indices run from 0 to {len(ids) - 1}."
        elif curves.ids is None:
            self._range = f"These curves have no ids, so they go by their number, from 1 to {len(ids)}."

    def find(self, name: str | int, pointer: str) -> list[int]:
        if rows := self._rows.get(str(name)):
            return rows
        advice = self._range or _suggest(str(name), self._rows, "Their ids")
        raise DocumentError.at(pointer, f"No curve has the {self._by} {quote(name)}. {advice}")


def _require_class(name: str, classes: list[Label]) -> Label:
    if (found := find_class(name, classes)) is not None:
        return found
    advice = _suggest(name, list(map(label_key, classes)), "Their labels") if classes else "They have no labels."
    raise DocumentError.at(pointer_to("rename", name), f"No curve has the label {quote(name)}. {advice}")


def _suggest(name: str, known: Collection[str], what: str) -> str:
    candidates = [each[:80] for each in islice(known, MOST_COMPARED)]
    if near := get_close_matches(name[:80], candidates, 1, 0.8):
        return f"Did you mean {quote(near[0])}?"
    return f"{what} are {', '.join(map(quote, candidates[:5]))}{' and so on' * (len(known) > 5)}."
