"""A revision: a new dataset made from other curves. It is worked out in full before anything is stored.

A name in `exclude`, `relabel` or `rename` that matches nothing is refused.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import islice

import sqlalchemy as sa

from curvewise.app.database.connections import Database
from curvewise.app.database.curve_store import StoredCurves
from curvewise.app.database.tables import now
from curvewise.app.datasets.concatenation import append, require_overlap
from curvewise.app.datasets.labels import as_class, classes_of, find_class, trimmed
from curvewise.app.datasets.pairing import pair
from curvewise.app.datasets.schemas import (
    Appended,
    Corrected,
    Dataset,
    DatasetSummary,
    Excluded,
    Origin,
    Relabelled,
    Renamed,
    Revision,
    Step,
)
from curvewise.app.datasets.storage import add_dataset, open_dataset
from curvewise.app.datasets.upload import Upload
from curvewise.engine import CurveSet, InputError, Label, Notice, check_curves, label_key
from curvewise.readers import DocumentError, describe_curves, pointer_to, quote

MOST_COMPARED = 2000
"""Ids, in looking for the one that was meant."""
LONGEST_BATCH_NAME = 100


@dataclass(frozen=True)
class KeptCurves:
    """Some of the curves of a run, by their places in it, labelled with their references."""

    run: str
    places: list[int]
    curves: CurveSet


@dataclass(frozen=True)
class Revised:
    curves: CurveSet
    stored: StoredCurves
    summary: DatasetSummary

    def save(self, connection: sa.Connection) -> Dataset:
        return add_dataset(connection, self.summary, self.stored)


def revise_dataset(database: Database, id: str, revision: Revision, added: Upload | None = None) -> Dataset:
    with database.read() as connection:
        stored, origin = open_dataset(connection, id)
    revised = revise(database, stored.decode(), origin, revision, added)
    with database.write() as connection:
        return revised.save(connection)


def revise(
    database: Database,
    parent: CurveSet,
    origin: Origin,
    revision: Revision,
    added: Upload | None = None,
    kept: Sequence[KeptCurves] = (),
) -> Revised:
    """`added` is a file of new curves that has not been stored, in place of `revision.append`. `kept` follow it."""
    warnings: list[Notice] = []
    if parent.labels is not None:
        parent = replace(parent, labels=list(map(trimmed, parent.labels)))
    earlier = classes_of(parent.labels or ())

    parent, corrected = correct_values(parent, revision)
    curves, excluded, relabelled = exclude_and_relabel(parent, revision)
    addition, appended = _addition(database, revision, added)
    retired = [curve.id for step in origin.history for curve in step.excluded] + [curve.id for curve in excluded]
    batch, pairing = _batch_name(revision, added), None
    if addition is not None:
        if batch is not None:
            require_overlap(curves, addition)
            pairing = pair(curves, addition, batch)
            curves, addition = pairing.earlier, pairing.added
        curves = append(curves, addition, retired, lambda code, detail: warnings.append(Notice(code, detail)))
    curves, referenced = _append_kept(curves, kept, retired, warnings)
    if not len(curves):
        raise DocumentError.at("/exclude", "This would exclude every curve. Keep at least one.")
    if not (excluded or appended or referenced):
        # Numbers need writing down only once they differ from the curves' places.
        curves = replace(curves, ids=parent.ids)
    curves, renamed = rename(curves, revision.rename or {}, earlier)
    check_curves(curves)
    warnings += _new_classes(curves, [*earlier, *(change.to for change in renamed)])

    done = {"excluded": excluded, "relabelled": relabelled, "appended": appended, "renamed": renamed}
    done |= {"corrected": corrected}
    paired = {"batch": batch, "paired": pairing.record(curves.ids or [])} if pairing else {}
    step = Step.model_validate(done | paired | {"created_at": now(), "warnings": warnings, "referenced": referenced})
    summary = DatasetSummary.of(
        curves,
        describe_curves(curves, origin.interpretation),
        warnings,
        origin.filename,
        sha256=origin.sha256,
        parent=origin.dataset,
        changes=revision.model_dump(include=set(Revision.model_fields), exclude_unset=True),
        history=[*origin.history, step],
    )
    return Revised(curves, StoredCurves.of(curves), summary)


def _addition(database: Database, revision: Revision, added: Upload | None) -> tuple[CurveSet | None, Appended | None]:
    if added is not None:
        curves, origin = added.curves, Origin(filename=added.filename, sha256=added.sha256)
    elif revision.append is not None:
        try:
            with database.read() as connection:
                stored, origin = open_dataset(connection, revision.append)
        except InputError as error:
            raise DocumentError.at("/append", error.detail, error.code) from None
        curves = stored.decode()
    else:
        return None, None
    return curves, Appended(**origin.model_dump(include={"dataset", "filename", "sha256"}), n_curves=len(curves))


def _append_kept(
    curves: CurveSet, kept: Sequence[KeptCurves], retired: list[str | int], warnings: list[Notice]
) -> tuple[CurveSet, dict[str, list[int]]]:
    """One run that cannot be joined must not keep the others out for good. Each kind of warning is given once."""
    referenced: dict[str, list[int]] = {}
    found: dict[str, str] = {}

    def warn(code: str, detail: str) -> None:
        found.setdefault(code, detail)

    for each in kept:
        try:
            curves = append(curves, each.curves, retired, warn)
            referenced[each.run] = each.places
        except DocumentError as error:
            warn("unused_references", f"The curves of run {each.run} were left out. {error.detail}")
    warnings += [Notice(code, detail) for code, detail in found.items()]
    return curves, referenced


def _batch_name(revision: Revision, added: Upload | None) -> Label | None:
    name = added.interpretation.batch_name if added and revision.batch is None else revision.batch
    if name is None:
        return None
    if revision.append is None and added is None:
        raise DocumentError.at("/batch", "`batch` names the batch of added curves. Give their dataset as `append`.")
    if not 0 < len(label_key(name).strip()) <= LONGEST_BATCH_NAME:
        raise DocumentError.at("/batch", f"The name of a batch must have 1 to {LONGEST_BATCH_NAME} characters.")
    return trimmed(name)


def _new_classes(curves: CurveSet, expected: list[Label]) -> list[Notice]:
    """A typo in a new label makes a class of its own."""
    known = set(map(label_key, expected))
    new = [label for label in classes_of(curves.labels or ()) if label_key(label) not in known]
    if not new or not known:
        return []
    detail = f"No curve had the label {', '.join(map(quote, new[:10]))} before. If that is a slip, rename it."
    return [Notice("new_class", detail)]


def correct_values(curves: CurveSet, revision: Revision) -> tuple[CurveSet, list[Corrected]]:
    if curves.measured is None:
        if revision.measured:
            raise DocumentError.at("/measured", "These curves have no measured values. Correct a label with `relabel`.")
        return curves, []
    if revision.relabel or revision.rename:
        detail = (
            "The classes of these curves follow from their measured values. Correct a value with `measured`. In "
            "retraining, move the limits with `cuts`, and name the classes with `classes`."
        )
        raise DocumentError.at("/relabel" if revision.relabel else "/rename", detail)
    ids, values, corrected = curves.ids or list(range(1, len(curves) + 1)), list(curves.measured), []
    names = _Names(curves, ids, revision.by)
    for name, value in (revision.measured or {}).items():
        for row in names.find(name, pointer_to("measured", name)):
            if values[row] != value:
                corrected.append(Corrected(id=ids[row], measured=values[row], to=value))
                values[row] = value
    return replace(curves, measured=values), corrected


def with_measured(parent: CurveSet, origin: Origin, column: str) -> Revised:
    """The curves as they would have been read if `measured` had named this unused column."""
    if column not in parent.spare_numbers or origin.interpretation is None:
        raise DocumentError.at("/measured", f"These curves have no unused column of numbers called {quote(column)}.")
    curves = replace(parent, labels=None, measured=parent.spare_numbers[column], spare_numbers={})
    check_curves(curves)
    read = origin.interpretation
    remembered = {field: text for field, text in read.remembered.items() if field != "label"} | {"measured": column}
    unused = [name for name in read.unused if name != column]
    read = read.model_copy(update={"label": None, "measured": column, "unused": unused, "remembered": remembered})
    lineage = {"sha256": origin.sha256, "parent": origin.dataset, "history": origin.history}
    summary = DatasetSummary.of(curves, describe_curves(curves, read), (), origin.filename, **lineage)
    return Revised(curves, StoredCurves.of(curves), summary)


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
