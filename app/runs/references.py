"""References: what kept samples proved to be by another method. They are checked in full before any is stored."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import orjson
import sqlalchemy as sa
from fastapi import Request
from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import Database, insert_rows
from curvewise.app.database.tables import reference_labels, results, runs
from curvewise.app.datasets.labels import as_class, find_class
from curvewise.app.datasets.service import KeptCurves
from curvewise.app.datasets.upload import read_sheet
from curvewise.app.http.errors import Problem
from curvewise.app.models.events import add_event
from curvewise.app.models.storage import require_name
from curvewise.app.runs import storage
from curvewise.app.runs.schemas import Referenced, ReferenceRequest
from curvewise.app.runs.storage import MAX_RUN_CURVES, REFERENCE_OF_RESULT, search_key
from curvewise.engine import CurveSet, Label, class_codes, clean_label, label_key, require_within
from curvewise.readers import Reference, parse_json, pointer_to, quote, read_references, validate
from curvewise.reporting.evaluation import fingerprints_of
from curvewise.reporting.scores import Caution
from curvewise.reporting.wording import some

KEYS_A_QUERY = 500


class Truth(NamedTuple):
    """A reference as it is stored: its class, and the value behind that if one was sent."""

    label: Label
    measured: float | None = None

    def __str__(self) -> str:
        return quote(self.label) if self.measured is None else f"{self.measured:g}"


def references_from_json(body: bytes) -> list[Reference]:
    request = validate(ReferenceRequest, parse_json(body))
    field, given = ("labels", request.labels) if request.measured is None else ("measured", request.measured)
    if given is None or (request.labels and request.measured):
        raise Problem.at("/labels", "Send either `labels` or `measured`, by id.")
    # Read again as pairs, because a dictionary has silently kept only the last of an id's labels.
    pairs = dict(json.loads(body, object_pairs_hook=list))[field]
    if len(pairs) == len(given):
        pairs = given.items()
    elif request.measured:
        [(id, _)] = Counter(id for id, _ in pairs).most_common(1)
        raise Problem.at(pointer_to(field, id), f"{quote(id)} is given more than once. Keep one value.")
    if request.measured:
        return [Reference(id, None, request.run, measured=value) for id, value in pairs]
    return [Reference(id, label, request.run) for id, label in pairs]


async def references_from_form(request: Request) -> list[Reference]:
    file, options, fields = await read_sheet(request, extra=["run"])
    references = await run_in_threadpool(read_references, file, options, request.app.state.config.max_body_bytes)
    return [each._replace(run=fields.get("run", each.run)) for each in references]


def add_references(database: Database, name: str, references: Sequence[Reference]) -> Referenced:
    """A result that has a reference gets the new one. Sending the same ones again changes nothing."""
    require_within(len(references), MAX_RUN_CURVES, "The number of references", "Send them in several parts.")
    with database.write() as connection:
        require_name(connection, name)
        storage.take_runs_turn(connection, name)

        @cache
        def run_of(serial: int) -> Any:
            return connection.execute(runs.select().where(runs.c.serial == serial)).one()

        chosen: dict[tuple[int, int], tuple[Any, Truth]] = {}
        for reference, result in _match(connection, name, references):
            truth = _truth(reference, run_of(result.run).summary)
            if (other := chosen.setdefault((result.run, result.place), (result, truth))[1]) != truth:
                detail = f"{quote(reference.id)} is given two labels, {other} and {truth}."
                raise _refusal(reference, f"{detail} Keep one of them.", "invalid_labels")

        changed: dict[int, list[tuple[Any, Truth]]] = defaultdict(list)
        for result, truth in chosen.values():
            if (result.label, result.measured) != (orjson.dumps(truth.label).decode(), truth.measured):
                changed[result.run].append((result, truth))
        for serial, own in changed.items():
            _store(connection, run_of(serial), own)
        for version in sorted({run_of(serial).version for serial in changed}):
            own = [pair for serial, pairs in changed.items() if run_of(serial).version == version for pair in pairs]
            add_event(connection, name, "referenced", version, _told(own))
        labels = {(result.run, truth.label) for result, truth in chosen.values()}
        new = {quote(label) for run, label in labels if find_class(label, run_of(run).summary["classes"]) is None}
    detail = f"The model has no class {some(sorted(new), 10)}. If that is a typo, send those references again."
    warnings = [Caution(code="new_class", detail=detail)] if new else []
    return Referenced(n_references=len(chosen), n_changed=sum(map(len, changed.values())), warnings=warnings)


def _truth(reference: Reference, run: dict[str, Any]) -> Truth:
    """In a sheet for a model of a measured value, a number that names no class is a value."""
    label, value, cuts, classes = reference.label, reference.measured, run["cuts"], run["classes"]
    if cuts and value is not None and (label is None or find_class(label, classes) is None):
        return Truth(classes[class_codes(cuts, [value])[0]], value)
    if label is None:
        detail = (
            f"The model that answered {quote(reference.id)} learnt from labels, so it has no limits. Send its class."
        )
        raise _refusal(reference, detail, "invalid_labels")
    return Truth(as_class(clean_label(label), classes))


def _match(connection: sa.Connection, name: str, references: Sequence[Reference]) -> Iterator[tuple[Reference, Any]]:
    """Each reference with every result that it names: those with its id in one run, or failing that its group's."""
    by_run = defaultdict(list)
    for reference in references:
        by_run[reference.run].append(reference)
    for run, own in by_run.items():
        within = runs.c.name == name if run is None else runs.c.serial == storage.find_run(connection, name, run).serial
        keys = {search_key(reference.id) for reference in own}
        found = _newest(connection, within, results.c.id_key, keys)
        found |= _newest(connection, within, results.c.group_key, keys - found.keys())
        if absent := [reference for reference in own if search_key(reference.id) not in found]:
            named, place = some([quote(each.id) for each in absent], 10), f"run {run}" if run else "the kept runs"
            heading = " If that is a heading, name the columns as `id` and `label`." * (absent[0].line == 1)
            raise _refusal(absent[0], f"No sample in {place} is called {named}.{heading}", "invalid_request")
        yield from ((reference, result) for reference in own for result in found[search_key(reference.id)])


def _newest(
    connection: sa.Connection, within: sa.ColumnElement[bool], column: sa.Column[str], keys: Collection[str]
) -> dict[str, list[Any]]:
    """By key, the results that have it in the newest run where any does."""
    found, listed = defaultdict(list), list(keys)
    for start in range(0, len(listed), KEYS_A_QUERY):
        newest = sa.select(column.label("key"), sa.func.max(results.c.run).label("run")).join_from(results, runs)
        pairs = newest.where(within, column.in_(listed[start : start + KEYS_A_QUERY])).group_by(column).subquery()
        query = sa.select(pairs.c.key, results, *reference_labels.c["label", "wrong", "measured"])
        query = query.join_from(pairs, results, sa.and_(column == pairs.c.key, results.c.run == pairs.c.run))
        for row in connection.execute(query.outerjoin(reference_labels, REFERENCE_OF_RESULT)):
            found[row.key].append(row)
    return dict(found)


def _store(connection: sa.Connection, run: Any, changed: list[tuple[Any, Truth]]) -> None:
    replaced = [result for result, _ in changed if result.label is not None]
    places = reference_labels.c.place.in_([result.place for result in replaced])
    connection.execute(reference_labels.delete().where(reference_labels.c.run == run.serial, places))
    rows = []
    for result, (label, measured) in changed:
        wrong = label_key(label) != label_key(storage.result_details(result)["label"])
        facts = (run.name, run.version, result.group_key or result.id_key, orjson.dumps(label).decode())
        rows.append((run.serial, result.place, *facts, wrong if result.verdict == "accepted" else None, measured))
    insert_rows(connection, reference_labels, rows)
    changes = Counter(storage.reference_counts(row[-2] for row in rows))
    changes.subtract(storage.reference_counts(result.wrong for result in replaced))
    storage.count(connection, run.name, run.created_at, run.version, dict(changes))


def _told(changed: list[tuple[Any, Truth]]) -> str:
    """A reference that is replaced leaves its old label here."""
    corrections = [
        f"{quote(storage.result_details(result)['id'])} from {_stored(result)} to {truth}"
        for result, truth in changed
        if result.label is not None
    ]
    corrected = f" It changed {some(corrections, 20)}." if corrections else ""
    return f"References for {len(changed):,} of its results.{corrected}"


def _stored(row: Any) -> Truth:
    return Truth(orjson.loads(row.label), row.measured)


def _refusal(reference: Reference, detail: str, code: str) -> Exception:
    field = "measured" if reference.label is None else "labels"
    pointer, line = ("/file", f"Row {reference.line}: ") if reference.line else (pointer_to(field, reference.id), "")
    return Problem.at(pointer, f"{line}{detail} No reference was stored.", code)


def referenced_curves(
    connection: sa.Connection, name: str, training: CurveSet, taken: dict[str, set[int]], only: Label | None
) -> Iterator[KeptCurves]:
    """The kept curves that have a reference and are not among `training`, with the references as their labels.

    `taken` has, by run, the places of those that were added before, and may have been excluded since. A model of one
    class takes `only` that class. A curve that was kept twice gets its newer reference.
    """
    query = sa.select(runs.c.id, reference_labels).join_from(reference_labels, runs)
    labels: dict[str, dict[int, Truth]] = defaultdict(dict)
    for row in connection.execute(query.where(reference_labels.c.name == name).order_by(runs.c.serial.desc(), "place")):
        truth = _stored(row)
        if only is None or find_class(truth.label, [only]) is not None:
            labels[row.id][row.place] = truth
    known = set(fingerprints_of(training))
    for run in labels.keys() & taken.keys():
        known.update(fingerprints_of(storage.read_curves(connection, name, run).select(list(taken[run]))))
    for run, own in labels.items():
        curves, places = storage.read_curves(connection, name, run), []
        for place, fingerprint in zip(own, fingerprints_of(curves.select(list(own))), strict=True):
            if fingerprint not in known:
                known.add(fingerprint)
                places.append(place)
        # A model of a measured value can use only references that are values. The rest go apart, to be warned about.
        valued = {place: value for place in places if training.measured and (value := own[place].measured) is not None}
        if valued:
            rows = list(valued)
            yield KeptCurves(run, rows, replace(curves.select(rows), labels=None, measured=list(valued.values())))
        if rows := [place for place in places if place not in valued]:
            labelled = None if training.labels is None else [own[place].label for place in rows]
            yield KeptCurves(run, rows, replace(curves.select(rows), labels=labelled, measured=None))
