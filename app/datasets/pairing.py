"""Curves that are added as a batch, and the earlier samples that they measure again.

The engine learns how two batches differ from groups that occur in both. So an added curve that names an earlier sample
is put in that sample's group, and takes its label.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

from curvewise.app.datasets.concatenation import refusal, unused_names
from curvewise.app.datasets.labels import classes_of, find_class, trimmed
from curvewise.app.datasets.schemas import Paired
from curvewise.engine import CurveSet, Label, label_key
from curvewise.readers import quote

FIRST_BATCH = "original"
NO_LABEL = ""
"""How a file's empty cell is read."""
_FOLDER_OR_ENDING = re.compile(r"^.*[/\\]|\.[a-z]\w{0,4}$")


@dataclass(frozen=True)
class Pairing:
    """Both sides, ready to be concatenated. `pairs` has the earlier row of each added row that is a sample again."""

    earlier: CurveSet
    added: CurveSet
    pairs: dict[int, int]

    def record(self, ids: list[str | int]) -> list[Paired]:
        """`ids` are those of the concatenated curves."""
        return [Paired(id=ids[len(self.earlier) + row], sample=ids[first]) for row, first in self.pairs.items()]


def pair(earlier: CurveSet, added: CurveSet, batch: Label) -> Pairing:
    """`earlier` must have ids."""
    batches = earlier.batches or [FIRST_BATCH] * len(earlier)
    given = list(map(trimmed, added.labels or [NO_LABEL] * len(added)))
    others = [row for row, own in enumerate(batches) if label_key(own) != label_key(batch)]
    found = _Samples(earlier, others).find_all(added, given)
    pairs = {row: _choose(earlier, rows, added, row, given[row]) for row, rows in enumerate(found) if rows}

    labels = added.labels
    if earlier.labels is not None:
        if nameless := [row for row, label in enumerate(given) if label == NO_LABEL and row not in pairs]:
            raise refusal("invalid_labels", _without_label(earlier, others, added, nameless))
        labels = [earlier.labels[pairs[row]] if row in pairs else label for row, label in enumerate(given)]
    measured = added.measured
    if earlier.measured is not None and measured is None:
        if nameless := [row for row in range(len(added)) if row not in pairs]:
            detail = f"The added {added.names_of(nameless)} must have a measured value, or name an earlier sample."
            raise refusal("invalid_labels", detail)
        labels, measured = None, [earlier.measured[pairs[row]] for row in range(len(added))]
    added = replace(added, measured=measured)
    ours, theirs = _groups(earlier, added, pairs)
    return Pairing(
        replace(earlier, groups=ours, batches=batches),
        replace(
            added, labels=labels, ids=_ids(earlier, added, pairs, batch), groups=theirs, batches=[batch] * len(added)
        ),
        pairs,
    )


class _Samples:
    """Finds the earlier curves that an added curve names, among `rows`."""

    def __init__(self, curves: CurveSet, rows: list[int]) -> None:
        self._labels = curves.labels
        self._by_group, self._by_id, self._by_stem = (defaultdict[str, list[int]](list) for _ in range(3))
        for row in rows:
            for names, index in ((curves.groups, self._by_group), (curves.ids, self._by_id)):
                if names:
                    index[_key(names[row])].append(row)
            if curves.ids:
                self._by_stem[_stem(curves.ids[row])].append(row)

    def find_all(self, added: CurveSet, labels: list[Label]) -> list[list[int]]:
        groups = [_key(group) for group in added.groups] if added.groups else [None] * len(added)
        ids = [_key(id) for id in added.ids] if added.ids else [None] * len(added)
        found = [self._find(*each) for each in zip(groups, ids, labels, strict=True)]
        # Replicates are one sample, so it is enough for one of them to name it.
        named = {group: rows for group, rows in zip(groups, found, strict=True) if group is not None and rows}
        return [rows or named.get(group or "", []) for group, rows in zip(groups, found, strict=True)]

    def _find(self, group: str | None, id: str | None, label: Label) -> list[int]:
        same_id = self._by_id.get(id or "", [])
        if same_group := self._by_group.get(group or ""):
            # One subject may have curves of several classes, and then the id tells which is meant.
            return sorted(set(same_id) & set(same_group)) or same_group
        if rows := same_id or self._by_group.get(id or "") or self._by_id.get(group or ""):
            return rows
        # Another make of instrument may save olive/S07.spa as S07.dx. That is a guess, so a label overrules it.
        alike = self._by_stem.get(_stem(id or ""), [])
        if len(alike) != 1 or (label != NO_LABEL and self._labels and not _is_class(label, self._labels[alike[0]])):
            return []
        return alike


def _key(name: Label) -> str:
    return label_key(name).strip()


def _stem(name: Label) -> str:
    return _FOLDER_OR_ENDING.sub("", _key(name).casefold())


def _is_class(label: Label, other: Label) -> bool:
    return find_class(label, [other]) is not None


def _choose(earlier: CurveSet, rows: list[int], added: CurveSet, row: int, label: Label) -> int:
    """The one of the earlier `rows` that the added `row` repeats."""
    if earlier.labels is None:
        return rows[0]
    own = [earlier.labels[each] for each in rows]
    classes = classes_of(own)
    if label == NO_LABEL and len(classes) == 1:
        return rows[0]
    if (meant := find_class(label, classes)) is not None:
        return rows[own.index(meant)]
    curve, sample = f"The added {added.name_of(row)}", quote((earlier.ids or [])[rows[0]])
    known = " and ".join(map(quote, classes[:5]))
    if label == NO_LABEL:
        raise refusal("invalid_labels", f"{curve} names earlier curves with the labels {known}. Give it its label.")
    detail = (
        f"{curve} has the label {quote(label)}, but it names the earlier sample {sample}, whose label is {known}. "
        "If it is that sample, correct one of the labels or leave this one out. If it is not, give it another name."
    )
    raise refusal("invalid_labels", detail)


def _without_label(earlier: CurveSet, others: list[int], added: CurveSet, rows: list[int]) -> str:
    subject = (
        f"The added {added.names_of(rows)} {'has no label, and names' if len(rows) == 1 else 'have no label, and name'}"
    )
    if not others:
        return (
            f"{subject} no sample of another batch, as all earlier curves are of this one. Give the batch a new name."
        )
    examples = ", ".join(quote((earlier.ids or [])[row]) for row in others[:3])
    return (
        f"{subject} no earlier sample. Give a new sample its label. Give a sample that was measured before the same "
        f"id or group as it had then, such as {examples}."
    )


def _groups(earlier: CurveSet, added: CurveSet, pairs: dict[int, int]) -> tuple[list[Label] | None, list[Label] | None]:
    """A curve without a group is a sample of its own, which goes by the curve's id where that is free."""
    if not pairs and earlier.groups is None and added.groups is None:
        return None, None
    taken = set(map(_key, earlier.groups or ()))
    ours = earlier.groups or _own_groups(earlier, taken)
    theirs = added.groups or _own_groups(added, taken)
    return ours, [ours[pairs[row]] if row in pairs else group for row, group in enumerate(theirs)]


def _own_groups(curves: CurveSet, taken: set[str]) -> list[Label]:
    """Curves with the same id and label are replicates. Adds the names that it uses to `taken`."""
    ids = curves.ids or [f"added {number}" for number in range(1, len(curves) + 1)]
    samples = list(zip(map(_key, ids), map(_key, curves.labels or [""] * len(curves)), strict=True))
    names: dict[tuple[str, str], Label] = {}
    for sample in dict.fromkeys(samples):
        names[sample] = name = next(unused_names(sample[0], taken))
        taken.add(name)
    return [names[sample] for sample in samples]


def _ids(earlier: CurveSet, added: CurveSet, pairs: dict[int, int], batch: Label) -> list[str | int] | None:
    """A sample measured again is called `S07 (second)`, so that a later revision can name either curve."""
    if added.ids is None:
        return None
    used = set(map(str, earlier.ids or ()))
    return [
        f"{id} ({label_key(batch)})" if row in pairs and str(id) in used else id for row, id in enumerate(added.ids)
    ]
