"""The report on a model: one page that needs nothing else.

Nothing in it depends on the clock.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from curvewise.engine import (
    CurveSet,
    Explanation,
    Model,
    Quantities,
    Vector,
    coefficients,
    draws,
    explain,
    known_batches,
)
from curvewise.reporting.evaluation import Evaluation
from curvewise.reporting.performance import Performance, Scored
from curvewise.reporting.plots import classes, posterior
from curvewise.reporting.plots.figure import model_rulers
from curvewise.reporting.plots.measured import estimates_against_values
from curvewise.reporting.plots.validation import reliability, roc_curves
from curvewise.reporting.review import find_suspects
from curvewise.reporting.templating import REPORT_SCRIPT, Templates, security_policy
from curvewise.reporting.wording import MOST_NAMED, class_order, position, quoted, some

DRAWN_SUSPECTS = 4
LEAST_WEIGHT = 0.005
"""A member with less has no part worth showing, and its β(t) goes in the appendix."""
TOO_FEW_CURVES, FEW_CURVES = 5, 10
WEAK_SHARE = 0.7
NOTABLE_RELIANCE = 0.5
MOST_OF_A_CURVE = 0.5
OVERCONFIDENCE = 0.05


_templates = Templates(report_script=REPORT_SCRIPT, static_policy=security_policy(REPORT_SCRIPT))


@dataclass(frozen=True)
class Record:
    """What a server keeps beside a model. `history` is None if it is not known, and `evaluations` come newest first."""

    version: int | None = None
    history: Sequence[Any] | None = None
    evaluations: Sequence[Evaluation] = ()
    events: Any = None
    """The first page of the model's events."""


def render_report(
    model: Model, name: str = "model", curves: CurveSet | None = None, record: Record | None = None
) -> str:
    """A whole HTML document. Given the training `curves`, it draws the most suspect of them."""
    record, performance = record or Record(), Performance.of(model)
    tests = [Scored(model, scores) for scores in record.evaluations]
    return _templates.fill(
        "report/report.html",
        name=name,
        model=model,
        record=record,
        performance=performance,
        headline=headline(performance, record.evaluations),
        concerns=list(concerns(performance)),
        batches=known_batches(model),
        tests=tests,
        suspects=find_suspects(model, curves, DRAWN_SUSPECTS, "half"),
        means=classes.class_means(model),
        reliance=None if performance.one_class else _reliance(model),
        regression=_regression(model),
        members=sorted(zip(model.members, model.weights, strict=True), key=lambda each: -each[1]),
        sizes=posterior.size_probabilities(model),
        reliability=None if performance.one_class else reliability(performance.bins),
        estimates=estimates_against_values(model),
        roc=None if performance.one_class else roc_curves(performance),
        **provenance(model),
    )


def _reliance(model: Model) -> dict[str, Any]:
    explanation, layout = explain(model), model.preparation.layout
    levels = [
        (f"Overall height of {channel.name or 'the curve'}", found.level)
        for channel, found in zip(layout.channels, explanation.channels, strict=True)
    ]
    return {
        "main_parts": main_parts(model, explanation),
        "diffuse": all(_is_diffuse(found.stretches) for found in explanation.channels),
        "n_curves": explanation.n_curves,
        "stretches": classes.stretches(model, explanation),
        "other_parts": [*levels, *zip(layout.covariates, explanation.covariates, strict=True)],
    }


def _regression(model: Model) -> dict[str, Any] | None:
    """Of the weightiest member that has a β(t)."""
    if not (functions := coefficients(model)):
        return None
    family, by_class = functions[0].member, functions[0].label is not None
    place = [member.family for member in model.members].index(family)
    own = [each for each in functions if each.member == family]
    sampled = any(size.rhat for size in model.members[place].sizes)
    return {
        "sampled": sampled,
        "member": model.members[place],
        "weight": model.weights[place],
        "counts": model.weights[place] >= LEAST_WEIGHT,
        "by_class": by_class,
        "functions": posterior.coefficient_functions(model, own),
        "means": posterior.coefficient_means(model, own),
        "traces": sampled and posterior.traces(draws(model, family), model.class_keys if by_class else None),
    }


def decisive_test(tests: Sequence[Evaluation]) -> Evaluation | None:
    """The test that speaks for a version: a failed one before a passed one, and of those the largest.

    Tests are never added up, because the same curves may have come in several files.
    """
    rank = ("inconclusive", "passed", "failed").index
    return max(tests, key=lambda test: (test.independent, rank(test.outcome), test.tally.n_samples), default=None)


def failure(tests: Sequence[Evaluation]) -> str:
    """A sentence if the version has failed an external test, and otherwise nothing."""
    test = decisive_test([test for test in tests if test.independent and test.outcome == "failed"])
    return f"It failed an external test: {_tally(test)}. {test.reason}" if test else ""


def _tally(test: Evaluation) -> str:
    return f"{test.tally.n_right:,} of {test.tally.n_curves:,} right"


def headline(performance: Performance, tests: Sequence[Evaluation]) -> str:
    """What the evidence supports. Whether that is good enough for a purpose is the reader's to say."""
    test = decisive_test([test for test in tests if test.independent])
    tally = test and _tally(test)
    if failed := failure(tests):
        return failed
    if test and test.outcome == "passed":
        return f"It held up on independent curves: {tally}."
    if not performance.beats_guessing:
        doubt = "Do not rely on it: it has not been shown to do better than guessing."
    elif performance.few_samples:
        doubt = "Do not rely on it yet: it was trained on too few samples."
    else:
        doubt = "" if test else "Cross-validated, but not yet tested on independent curves."
    return f"{doubt} Its external test was inconclusive: {tally}. {test.reason}".strip() if test else doubt


def concerns(performance: Performance) -> Iterator[str]:
    """All but `few_samples`, which the pages put before everything else."""
    yield from (warning.detail for warning in performance.model.warnings if warning is not performance.few_samples)
    if performance.one_class:
        return
    # The model's own warnings already name the classes that are too small to learn.
    by_class = {name: tally for name, tally in performance.by_class.items() if tally.total >= TOO_FEW_CURVES}
    if not performance.beats_guessing:
        yield (
            "It is not clearly better than always naming the commonest class. "
            "These curves may say little about the class, or there may be too few of them to tell."
        )
    weak = sorted((name for name in by_class if by_class[name].share < WEAK_SHARE), key=lambda n: by_class[n].share)
    if weak and performance.beats_guessing:
        named = [f"{quoted(name)} ({by_class[name].right} of {by_class[name].total} right)" for name in weak]
        yield f"It often misses curves of {some(named)}."
    if small := [quoted(name) for name, tally in by_class.items() if tally.total < FEW_CURVES]:
        yield f"There are fewer than {FEW_CURVES} curves of {some(small)}, so the figures for those are rough."
    if performance.mean_claim > max(performance.interval[1], 1 - performance.scores.error + OVERCONFIDENCE):
        yield f"It is too sure of itself: on average it claims {performance.mean_claim:.0%}."


def main_parts(model: Model, explanation: Explanation) -> str:
    """What the model relies on most, as a phrase; empty if nothing stands out."""
    layout, parts = model.preparation.layout, []
    for channel, found, ruler in zip(layout.channels, explanation.channels, model_rulers(model), strict=True):
        name = quoted(channel.name) if channel.name else "the curve"
        parts.append((found.level, f"the overall height of {name}"))
        if _is_diffuse(found.stretches):
            if channel.name:
                parts.append((float(found.stretches.sum()), name))
            continue
        notable = np.concatenate([[False], found.stretches >= NOTABLE_RELIANCE, [False]])
        for start, stop in np.flatnonzero(np.diff(notable)).reshape(-1, 2):
            ends = (position(found.edges[end], np.diff(found.edges).min()) for end in (start, stop))
            where = f" of {name}" if channel.name else ""
            phrase = f"the stretch{where} from {' to '.join(ends)} {ruler.unit}".strip()
            parts.append((float(found.stretches[start:stop].sum()), phrase))
    parts += [
        (float(value), quoted(name)) for name, value in zip(layout.covariates, explanation.covariates, strict=True)
    ]
    least = NOTABLE_RELIANCE * max(1, *(value for value, _ in parts))
    return some([phrase for value, phrase in sorted(parts, reverse=True) if value >= least][:MOST_NAMED])


def _is_diffuse(stretches: Vector) -> bool:
    """Whether so much of a curve matters that naming its stretches would tell the reader nothing."""
    return bool(np.mean(stretches >= NOTABLE_RELIANCE) > MOST_OF_A_CURVE)


def provenance(model: Model) -> dict[str, Any]:
    trained_at = model.provenance.trained_at
    return {
        "trained_at": datetime.fromisoformat(trained_at).astimezone(UTC) if trained_at else None,
        "class_counts": [(model.classes[code], model.class_counts[code]) for code in class_order(model)],
        "inputs": _inputs(model),
        "settings": json.dumps(model.settings.model_dump(mode="json", exclude_none=True), ensure_ascii=False),
        "folds": _folds(model),
        "grouped": model.groups is not None,
    }


def _inputs(model: Model) -> list[str]:
    phrases = []
    for channel in model.preparation.channels:
        known, grid = model.quantities.get(channel.name, Quantities()), channel.sent_grid
        what = channel.name or known.value or "A curve"
        phrases.append(
            f"{what} at {len(grid):,} positions from {grid.min():g} to {grid.max():g} {known.unit or ''}".strip()
        )
    return phrases + [f"the covariate {covariate.name}" for covariate in model.preparation.covariates]


def _folds(model: Model) -> str | None:
    if model.folds is None:
        return None
    together = "" if model.groups is None else f", with each of {len(np.unique(model.groups)):,} groups kept together"
    return f"{len(np.unique(model.folds))}{together}; seed {model.settings.sampler.seed}"
