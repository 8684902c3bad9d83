"""A model's scores on labelled curves, and what they show as an external test."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from curvewise.engine import (
    CurveSet,
    GridCurves,
    Label,
    Model,
    Notice,
    Verdict,
    evaluate,
    label_key,
    match_labels,
    number_names,
    predict,
    share_interval,
    validate,
)
from curvewise.readers import ResponseSchema, quote
from curvewise.reporting.options import EvaluationOptions
from curvewise.reporting.predictions import Answer, heading
from curvewise.reporting.scores import Caution, Performance, Validation
from curvewise.reporting.sentences import guessing_share
from curvewise.reporting.wording import is_one_class, some

Outcome: TypeAlias = Literal["passed", "failed", "inconclusive"]

SEEN_IN_TRAINING = "seen_in_training"
MOST_MISTAKES, MOST_NAMED = 50, 20
LEAST_SAMPLES = 5
"""With fewer, one odd sample would decide a test."""
MARGIN = 0.15
"""To pass, a test must rule out a share right that is this far below what validation promised. A smaller margin
would need hundreds of samples; with this one a good model needs about ten."""


class LabelledScores(Performance):
    classes: list[Label]
    """The model's classes, in order."""
    warnings: list[Caution]
    """What to be wary of."""
    n_curves: int
    """The number of curves."""
    brier: float
    """The mean squared distance of the probabilities from the truth."""
    set_coverage: float
    """The share of prediction sets that held the true class."""
    averaged_error: float | None
    """Li and Ghosal's (4.2): each basis size's own error, averaged by P(J | Y). Null where it does not apply."""


class Scores(LabelledScores, Answer):
    """How well a model did on labelled curves."""


class Mistake(ResponseSchema):
    """A curve that the model got wrong, or called `unknown`."""

    id: str | int
    """Its id, or its number from 1 if it had none."""
    label: Label
    """Its true class."""
    predicted: Label | None
    """Its most probable class. Null for an authentic curve that `one_class` rejected."""
    verdict: Verdict
    """The verdict that it got."""


class Tally(ResponseSchema):
    """How many curves were right. Identical curves count once, and a curve of a known class is wrong if `unknown`."""

    n_right: int
    """The number that were right."""
    n_curves: int
    """The number of distinct curves."""
    n_samples: int
    """The number of their groups if they have any, and otherwise `n_curves`."""
    interval: tuple[float, float]
    """A 95% interval of the share that was right."""


class Foreign(ResponseSchema):
    """The curves whose label is not a class of the model."""

    n_curves: int
    """Their number."""
    accepted: float
    """The share of them that the model accepted."""


class Evaluation(Scores):
    """How well a version did on labelled curves, as kept with it and shown in its report."""

    id: str
    """Names the evaluation in other requests."""
    created_at: datetime
    """When it was made."""
    filename: str | None
    """The name of the file of curves, if they came in one."""
    sha256: str | None
    """The checksum of that file, or of the JSON that was sent."""
    options: dict[str, Any]
    """The options that it was made with, such as `level`, with the defaults filled in."""
    mistakes: list[Mistake] = Field(default_factory=list)
    """The curves that were not right: up to 50, with those that were `accepted` first."""
    outcome: Outcome
    """Whether the test bears out what cross-validation promised."""
    reason: str
    """Why it has that outcome."""
    tally: Tally
    """What the outcome rests on."""
    independent: bool
    """False if the model was trained on the curves that were scored, because the test held no others."""
    foreign: Foreign | None = None
    """Curves of other classes. They count in no other score, except under `one_class`. Null if there were none."""


def evaluation_json(
    model: Model, curves: CurveSet, options: EvaluationOptions, warnings: Iterable[Notice] = ()
) -> dict[str, Any]:
    """As `Scores`, but for the model's name and version. `warnings` are those from reading the curves."""
    scores = evaluate(model, curves, **options.arguments)
    about = heading(model, (*warnings, *scores.warnings))
    return LabelledScores.model_validate(vars(scores) | about).model_dump(mode="json", by_alias=True)


def external_test(
    model: Model,
    curves: CurveSet,
    options: EvaluationOptions,
    warnings: Iterable[Notice],
    training: CurveSet | None,
    sha256: str | None,
) -> dict[str, Any]:
    """The fields of an `Evaluation` that follow from the curves. `training` are the model's own, if they are kept."""
    fingerprints, warnings = list(fingerprints_of(curves)), list(warnings)
    seen = _seen(model, training, curves, fingerprints, sha256)
    curves = replace(curves, ids=curves.ids or list(range(1, len(curves) + 1)))
    labels = model.labels_of(curves)
    truth = match_labels(labels, model.classes, foreign=True)
    foreign = truth == len(model.classes)
    scorable = ~foreign | is_one_class(model)
    if not scorable.any():
        match_labels(labels, model.classes)  # Refuses them, and names the classes.
    independent = bool((scorable & ~seen).any())
    scored = np.flatnonzero(scorable & ~seen if independent else scorable)
    warnings += _left_out(curves, seen, independent, ~scorable)

    prediction = predict(model, curves, intervals=False, **options.arguments)
    accepted = np.array(prediction.verdicts) == "accepted"
    # Under `one_class`, 1 stands for a foreign label and for a rejection alike.
    given = prediction.unknown.astype(int) if is_one_class(model) else prediction.labels
    right = (given == truth) & (foreign | ~prediction.unknown)
    distinct = sorted({fingerprints[row]: row for row in reversed(scored.tolist())}.values())
    wrong = sorted((row for row in distinct if not right[row]), key=lambda row: not accepted[row])
    assert curves.ids is not None
    assert labels is not None
    mistakes = [
        {
            "id": curves.ids[row],
            "label": labels[row],
            "predicted": [*model.classes, None][given[row]],
            "verdict": prediction.verdicts[row],
        }
        for row in wrong[:MOST_MISTAKES]
    ]

    result = evaluation_json(model, curves.select(scored), options, warnings) | {
        "options": options.model_dump(mode="json", include=set(EvaluationOptions.model_fields)),
        "mistakes": mistakes,
        "independent": independent,
        "tally": _tally(right[distinct], curves.select(distinct).groups).model_dump(mode="json"),
    }
    if foreign.any():
        result["foreign"] = {"n_curves": int(foreign.sum()), "accepted": float(accepted[foreign].mean())}
    result["outcome"], result["reason"] = judge(result, Validation.model_validate(validate(model)))
    return result


def judge(test: dict[str, Any], validation: Validation) -> tuple[Outcome, str]:
    """The outcome of a test, given as JSON with its tally, and the reason for it."""
    tally, verdicts, n_classes = Tally.model_validate(test["tally"]), test["verdicts"], len(test["classes"])
    lower, upper = tally.interval
    # Validation's `error` goes by the most probable class, even of an unknown curve, except under `one_class`.
    unknown = validation.verdicts.unknown if validation.verdicts and n_classes > 1 else 0.0
    promised = 1 - (validation.error_interval[1] if validation.error_interval else validation.error) - unknown
    if not test["independent"]:
        return "inconclusive", "The model was trained on these curves."
    if not tally.n_right:
        return "failed", "Every curve was unknown." if verdicts["unknown"] == 1 else "No curve was right."
    if tally.n_samples < LEAST_SAMPLES:
        return "inconclusive", f"Fewer than {LEAST_SAMPLES} samples can show nothing either way."
    if upper < promised:
        return "failed", "It was clearly worse than cross-validation."
    if upper < 1 / max(n_classes, 2):
        return "failed", "It was clearly worse than guessing."
    if n_classes > 1 and (wrong := verdicts["accepted_error_interval"]) and wrong[0] > 1 - test["options"]["level"]:
        return "failed", "Clearly more of the accepted curves were wrong than the level allows."
    if (guessing := guessing_share(test["confusion"])) == 1:
        return "inconclusive", "All its curves have one label, so always giving that answer would do as well."
    if lower <= guessing:
        return "inconclusive", "It was not clearly better than always naming the commonest class."
    if lower < promised - MARGIN:
        return "inconclusive", "It needs more samples to confirm the cross-validation."
    return "passed", "It agrees with the cross-validation, and is clearly better than guessing."


def _tally(right: NDArray[np.bool_], groups: list[Label] | None) -> Tally:
    names, codes = (right, None) if groups is None else number_names(groups)
    interval = share_interval(right, codes)
    return Tally(n_right=int(right.sum()), n_curves=len(right), n_samples=len(names), interval=interval)


def _left_out(
    curves: CurveSet, seen: NDArray[np.bool_], independent: bool, foreign: NDArray[np.bool_]
) -> Iterator[Notice]:
    if seen.any():
        trained = f"The model was trained on {seen.sum():,} of these {len(curves):,} curves"
        if independent:
            named = some(list(map(quote, curves.select(np.flatnonzero(seen)).ids or ())), MOST_NAMED)
            yield Notice(SEEN_IN_TRAINING, f"{trained}: {named}. They were left out, and the rest were scored.")
        else:
            advice = "An external test needs curves that it has never seen."
            yield Notice(SEEN_IN_TRAINING, f"{trained}, so the scores flatter it. {advice}")
    if foreign.any():
        labels = dict.fromkeys(map(label_key, curves.select(np.flatnonzero(foreign)).labels or ()))
        detail = (
            f"The model has no class {some(list(map(quote, labels)), MOST_NAMED)}, so those curves were counted apart, "
            "as foreign. If a label is mistyped, correct it and run the test again."
        )
        yield Notice("foreign_labels", detail)


def _seen(
    model: Model, training: CurveSet | None, curves: CurveSet, fingerprints: list[bytes], sha256: str | None
) -> NDArray[np.bool_]:
    """Which of `curves` the model was trained on."""
    if training is not None:
        known = set(fingerprints_of(training))
        return np.array([fingerprint in known for fingerprint in fingerprints])
    # An imported version knows only its file's checksum and its curves' ids. One file may hold both sides of a split.
    same_file = bool(sha256) and sha256 == model.provenance.sha256
    if same_file and model.ids and curves.ids:
        ids = set(model.ids)
        return np.array([id in ids for id in curves.ids])
    return np.full(len(curves), same_file)


def fingerprints_of(curves: CurveSet) -> Iterator[bytes]:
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
