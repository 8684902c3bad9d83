"""Everything that the report's template shows. Nothing in it depends on the clock, or on which version serves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from curvewise.app.pages.performance import Performance, Scored
from curvewise.app.pages.plots import classes, posterior
from curvewise.app.pages.plots.reliability import reliability
from curvewise.app.pages.report.findings import concerns, headline, main_parts
from curvewise.app.pages.report.provenance import provenance
from curvewise.app.pages.suspects import find_suspects
from curvewise.app.pages.templating import fill
from curvewise.engine import CurveSet, Model, coefficients, draws, explain, label_key

DRAWN_SUSPECTS = 4
LEAST_WEIGHT = 0.005
"""A member with less has no part worth showing, and its β(t) goes in the appendix."""


@dataclass(frozen=True)
class Record:
    """What a server keeps beside a model. `history` is None if it is not known, and `evaluations` come newest first."""

    version: int | None = None
    history: Sequence[Any] | None = None
    evaluations: Sequence[Any] = ()


def render_report(
    model: Model, name: str = "model", curves: CurveSet | None = None, record: Record | None = None
) -> str:
    """A whole HTML document. Given the training `curves`, it draws the most suspect of them."""
    record, performance = record or Record(), Performance.of(model)
    tests = [Scored(model, scores) for scores in record.evaluations]
    return fill(
        "report/report.html",
        name=name,
        model=model,
        record=record,
        performance=performance,
        headline=headline(performance, tests),
        concerns=list(concerns(performance)),
        tests=tests,
        suspects=find_suspects(model, curves, DRAWN_SUSPECTS, "half"),
        means=classes.class_means(model),
        reliance=None if performance.one_class else _reliance(model),
        regression=_regression(model),
        members=sorted(zip(model.members, model.weights, strict=True), key=lambda each: -each[1]),
        sizes=posterior.size_probabilities(model),
        reliability=None if performance.one_class else reliability(performance.bins),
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
    return {
        "member": model.members[place],
        "weight": model.weights[place],
        "counts": model.weights[place] >= LEAST_WEIGHT,
        "by_class": by_class,
        "functions": posterior.coefficient_functions(model, [each for each in functions if each.member == family]),
        "traces": posterior.traces(draws(model, family), list(map(label_key, model.classes)) if by_class else None),
    }
