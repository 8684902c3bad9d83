"""The review of a model's training curves: the whole list, those that deserve a second look, and mistyped labels."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from curvewise.engine import CurveSet, Indices, Label, Matrix, Model, ReviewedCurve, label_key, label_slips, review
from curvewise.readers import ResponseSchema
from curvewise.reporting.csv_tables import write_table
from curvewise.reporting.plots.explanation import Reference, against_class
from curvewise.reporting.plots.figure import Figure
from curvewise.reporting.plots.svg import Size
from curvewise.reporting.predictions import Estimate, estimate_json
from curvewise.reporting.sentences import ESTIMATE_COLUMNS, estimate_cells, show_estimate

MOST_FLAGGED, MOST_MISTAKEN = 100, 50
MOST_PEERS = 200


class TrainingCurve(ResponseSchema):
    """A training curve, as it was classified while it was held out."""

    index: int
    """Its place among the training curves, from 0."""
    id: str | int
    """Its id, or its number from 1 if the curves had none or release 0.1.0 trained the model."""
    label: Label
    """The class that it was given."""
    predicted: Label
    """The class that the other curves put it in."""
    probability: float
    """The probability of `label`."""
    outlier_p: float | None
    """Small if it is unlike the other curves. Null if release 0.1.0 trained the model."""
    flags: list[Literal["wrong_label", "wrong_value", "unusual", "duplicate"]]
    """What makes it suspect."""
    duplicate_of: int | None
    """The `index` of the curve that it repeats."""
    probabilities: dict[str, float]
    """The probability of every class."""
    measured: float | None = None
    """Its measured value, if the classes follow from one."""
    estimate: Estimate | None = None
    """That value as the other curves estimate it, with a 95% interval."""


def review_json(model: Model, rows: slice = slice(None)) -> list[dict[str, Any]]:
    """A `TrainingCurve` for each, the most suspect first."""
    curves = (vars(curve) | {"estimate": estimate_json(curve.estimate)} for curve in review(model)[rows])
    return [TrainingCurve.model_validate(curve).model_dump(mode="json") for curve in curves]


def review_table(model: Model, rows: slice = slice(None)) -> str:
    fields = [field for field in TrainingCurve.model_fields if field not in ("probabilities", "measured", "estimate")]
    fields += ["measured"] * (model.measured is not None) + [*ESTIMATE_COLUMNS] * (model.estimates is not None)
    curves = (
        curve | estimate_cells(curve) | {"flags": " | ".join(curve["flags"])} for curve in review_json(model, rows)
    )
    return write_table(fields, ([curve[field] for field in fields] for curve in curves))


@dataclass(frozen=True)
class Suspect:
    """`twin` names the curve that this one copies. `probability` is the held-out one of its `label`."""

    row: int
    name: str | int
    label: str
    predicted: str
    probability: float
    flags: tuple[str, ...]
    twin: str | int | None
    figure: Figure | None
    measured: float | None
    estimate: str | None


@dataclass(frozen=True)
class Suspects:
    """`mistaken` curves were misclassified but not flagged, and `picked` ones were asked for. Long lists are cut.

    `copies` has the names of each set of identical curves whose labels agree. Those are not among the `flagged`.
    """

    flagged: list[Suspect]
    flagged_rows: list[int]
    mistaken: list[Suspect]
    n_mistaken: int
    picked: list[Suspect]
    copies: list[list[str | int]]
    n_copies: int

    @property
    def n_flagged(self) -> int:
        return len(self.flagged_rows)


def find_suspects(
    model: Model, curves: CurveSet | None, n_drawn: int, size: Size, picked: Sequence[int] = ()
) -> Suspects:
    """Given the training `curves`, the first `n_drawn` flagged ones are drawn, and so are those in rows `picked`."""
    reviewed = review(model)
    copies, disputed = identical_curves(model, reviewed)
    flagged = [curve for curve in reviewed if _has_fault(curve) or curve.index in disputed]
    mistaken = [curve for curve in reviewed if not curve.flags and curve.predicted != curve.label]
    flagged_rows = [curve.index for curve in flagged]
    drawn = {*picked, *flagged_rows[:n_drawn]}
    figures = {} if curves is None else {row: _draw(model, curves, row, flagged_rows, size) for row in drawn}
    listed = {curve.index for curve in (*flagged[:MOST_FLAGGED], *mistaken[:MOST_MISTAKEN])}

    def describe(some: list[ReviewedCurve]) -> list[Suspect]:
        return [_suspect(model, curve, figures.get(curve.index)) for curve in some]

    return Suspects(
        flagged=describe(flagged[:MOST_FLAGGED]),
        flagged_rows=flagged_rows,
        mistaken=describe(mistaken[:MOST_MISTAKEN]),
        n_mistaken=len(mistaken),
        picked=describe([curve for curve in reviewed if curve.index in picked and curve.index not in listed]),
        copies=[[model.id_of(row) for row in rows] for rows in copies[:MOST_FLAGGED]],
        n_copies=sum(len(rows) - 1 for rows in copies),
    )


def identical_curves(model: Model, reviewed: list[ReviewedCurve]) -> tuple[list[list[int]], set[int]]:
    """The rows of each set of identical curves whose labels agree, and one row for each set whose labels do not.

    That row is the set's most suspect, and is left out if another flag already has the set listed.
    """
    sets: dict[int, list[ReviewedCurve]] = defaultdict(list)
    for curve in reviewed:
        if curve.duplicate_of is not None:
            sets[min(curve.index, curve.duplicate_of)].append(curve)
    copies, disputed = [], set()
    for _, curves in sorted(sets.items()):
        rows = sorted(curve.index for curve in curves)
        if len({_given(model, row) for row in rows}) == 1:
            copies.append(rows)
        elif not any(map(_has_fault, curves)):
            disputed.add(curves[0].index)
    return copies, disputed


def _given(model: Model, row: int) -> str:
    """A training curve's label, or the measured value behind it."""
    return model.class_keys[model.labels[row]] if model.measured is None else f"{model.measured[row]:.6g}"


def _has_fault(curve: ReviewedCurve) -> bool:
    return any(flag != "duplicate" for flag in curve.flags)


def _suspect(model: Model, curve: ReviewedCurve, figure: Figure | None) -> Suspect:
    twin = None
    if (row := curve.duplicate_of) is not None:
        # A copied row may have been copied with its name.
        twin = model.ids[row] if model.ids and model.ids[row] != curve.id else f"curve {row + 1}"
        if (given := _given(model, row)) != _given(model, curve.index):
            twin = f"{twin} (which is labelled {given})"
    label, predicted = label_key(curve.label), label_key(curve.predicted)
    estimate = show_estimate(ends) if (ends := estimate_json(curve.estimate)) else None
    about = (curve.probability, curve.flags, twin, figure, curve.measured, estimate)
    return Suspect(curve.index, curve.id, label, predicted, *about)


def _draw(model: Model, curves: CurveSet, row: int, flagged_rows: list[int], size: Size) -> Figure:
    """Over the sound curves of its class: the model's own means and bands are stretched by the very faults to show."""

    def prepared(rows: Sequence[int] | Indices) -> Matrix:
        return model.preparation.apply(curves.select(rows), training=True).values

    def reference(code: int) -> Reference | None:
        peers = np.setdiff1d(np.flatnonzero(model.labels == code), [row, *flagged_rows])
        if not len(peers):
            return None
        values = prepared(peers[:: -(-len(peers) // MOST_PEERS)])
        return Reference(model.class_keys[code], values.mean(axis=0), values.std(axis=0))

    own, taken_for = int(model.labels[row]), int(model.held_out[row].argmax())
    found = [each for code in dict.fromkeys((own, taken_for)) if (each := reference(code))] or [
        Reference.of(model, own)
    ]
    return against_class(model, prepared([row])[0], found[0], found[1] if len(found) > 1 else None, size=size)


class Spelling(NamedTuple):
    code: int
    label: str
    n_curves: int


def find_typos(model: Model) -> list[tuple[Spelling, Spelling]]:
    """Each doubtful label, with the commonest one that it may stand for."""
    if model.cuts:
        return []
    keys, counts = model.class_keys, model.class_counts
    commonest_first = sorted(filter(counts.__getitem__, range(len(keys))), key=lambda code: -counts[code])
    slips = set(label_slips(keys, counts))
    bare = ["".join(key.casefold().split()) for key in keys]
    found = []
    for place, rare in enumerate(commonest_first):
        meant = (
            code for code in commonest_first[:place] if bare[code] == bare[rare] or (keys[rare], keys[code]) in slips
        )
        if (common := next(meant, None)) is not None:
            found.append((Spelling(rare, keys[rare], counts[rare]), Spelling(common, keys[common], counts[common])))
    return found
