"""Keeping scores as a record. It must not pass for an external test if the model was trained on its curves."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from curvewise.app.database.connections import Database
from curvewise.app.evaluations.schemas import SEEN_IN_TRAINING, Evaluation
from curvewise.app.evaluations.storage import add_evaluation
from curvewise.app.models.cache import Served
from curvewise.app.models.training_data import load_training_curves
from curvewise.app.predictions.options import EvaluationOptions
from curvewise.app.predictions.schemas import Scores
from curvewise.engine import CurveSet, GridCurves, Model, match_labels, predict

MOST_MISTAKES = 50


def keep_evaluation(
    database: Database,
    served: Served,
    curves: CurveSet,
    scores: Scores,
    options: EvaluationOptions,
    filename: str | None = None,
    sha256: str | None = None,
) -> Evaluation:
    with database.read() as connection:
        training = load_training_curves(connection, served.name, served.version)
    result: dict[str, Any] = scores.model_dump(mode="json", by_alias=True) | {
        "filename": filename or None,
        "sha256": sha256,
        "options": options.model_dump(mode="json", include=set(EvaluationOptions.model_fields)),
        "mistakes": _mistakes(served.model, curves, options),
    }
    if seen := _seen(served.model, training, curves, sha256):
        detail = (
            f"The model was trained on {seen}, so the scores flatter it. "
            "An external test needs curves that it has never seen."
        )
        result["warnings"].append({"code": SEEN_IN_TRAINING, "detail": detail})
    with database.write() as connection:
        return add_evaluation(connection, served.name, served.version, result)


def _mistakes(model: Model, curves: CurveSet, options: EvaluationOptions) -> list[dict[str, Any]]:
    one_class = len(model.classes) == 1
    truth = match_labels(curves.labels, model.classes, foreign=one_class)
    prediction = predict(model, curves, intervals=False, **options.arguments)
    # Under `one_class`, 1 stands for a foreign label and for a rejection alike.
    given = prediction.unknown.astype(int) if one_class else prediction.labels
    wrong = sorted(np.flatnonzero(given != truth).tolist(), key=lambda row: prediction.verdicts[row] != "accepted")
    assert curves.labels is not None
    return [
        {
            "id": curves.ids[row] if curves.ids else row + 1,
            "label": curves.labels[row],
            "predicted": [*model.classes, None][given[row]],
            "verdict": prediction.verdicts[row],
        }
        for row in wrong[:MOST_MISTAKES]
    ]


def _seen(model: Model, training: CurveSet | None, curves: CurveSet, sha256: str | None) -> str | None:
    """What of `curves` the model was trained on, as a phrase."""
    if training is not None:
        n_seen = _count_shared(curves, training)
        return f"{n_seen:,} of these {len(curves):,} curves" if n_seen else None
    # An imported version knows only its file's checksum and its curves' ids. One file may hold both sides of a split.
    other_part = model.ids and curves.ids and set(model.ids).isdisjoint(curves.ids)
    return "this file" if sha256 and sha256 == model.provenance.sha256 and not other_part else None


def _count_shared(curves: CurveSet, training: CurveSet) -> int:
    seen = set(_fingerprints(training))
    return sum(fingerprint in seen for fingerprint in _fingerprints(curves))


def _fingerprints(curves: CurveSet) -> Iterator[bytes]:
    """Of each curve's measured values. They are taken in order of position, as a file may list them either way."""
    channels = [curves.channels[name] for name in sorted(curves.channels)]
    for row in range(len(curves)):
        digest = hashlib.blake2b(digest_size=16)
        for channel in channels:
            if isinstance(channel, GridCurves):
                values, positions = channel.values[row], channel.grid
            else:
                points = slice(*channel.offsets[row : row + 2])
                values, positions = (
                    channel.values[points],
                    None if channel.positions is None else channel.positions[points],
                )
            ordered = values if positions is None else values[np.argsort(positions, kind="stable")]
            digest.update(ordered[~np.isnan(ordered)].tobytes())
        yield digest.digest()
