"""A revision: a new dataset made from other curves. It is worked out in full before anything is stored."""

from dataclasses import dataclass, replace

import sqlalchemy as sa

from curvewise.app.database.connections import Database
from curvewise.app.database.curve_store import StoredCurves
from curvewise.app.database.tables import now
from curvewise.app.datasets.appending import append
from curvewise.app.datasets.editing import exclude_and_relabel, rename
from curvewise.app.datasets.history import Appended, Origin, Step
from curvewise.app.datasets.labelling import classes_of, trimmed
from curvewise.app.datasets.schemas import Dataset, DatasetSummary, Revision
from curvewise.app.datasets.storage import add_dataset, open_dataset
from curvewise.app.datasets.upload import Upload
from curvewise.engine import CurveSet, InputError, Label, Notice, check_curves, label_key
from curvewise.readers import DocumentError, describe_curves, quote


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
    database: Database, parent: CurveSet, origin: Origin, revision: Revision, added: Upload | None = None
) -> Revised:
    """`added` is a file of new curves that has not been stored, in place of `revision.append`."""
    warnings: list[Notice] = []
    if parent.labels is not None:
        parent = replace(parent, labels=list(map(trimmed, parent.labels)))
    earlier = classes_of(parent.labels or ())

    curves, excluded, relabelled = exclude_and_relabel(parent, revision)
    addition, appended = _addition(database, revision, added)
    if addition is not None:
        retired = [curve.id for step in origin.history for curve in step.excluded] + [curve.id for curve in excluded]
        curves = append(curves, addition, retired, lambda code, detail: warnings.append(Notice(code, detail)))
    elif not len(curves):
        raise DocumentError.at("/exclude", "This would exclude every curve. Keep at least one.")
    elif not excluded:
        # Numbers need writing down only once they differ from the curves' places.
        curves = replace(curves, ids=parent.ids)
    curves, renamed = rename(curves, revision.rename or {}, earlier)
    check_curves(curves)
    warnings += _new_classes(curves, [*earlier, *(change.to for change in renamed)])

    done = {"excluded": excluded, "relabelled": relabelled, "appended": appended, "renamed": renamed}
    step = Step.model_validate(done | {"created_at": now(), "warnings": warnings})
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


def _new_classes(curves: CurveSet, expected: list[Label]) -> list[Notice]:
    """A slip in a new label makes a class of its own."""
    known = set(map(label_key, expected))
    new = [label for label in classes_of(curves.labels or ()) if label_key(label) not in known]
    if not new or not known:
        return []
    detail = f"No curve had the label {', '.join(map(quote, new[:10]))} before. If that is a slip, rename it."
    return [Notice("new_class", detail)]
