"""Everything that the report's template shows."""

from typing import Any

from curvewise.app.models.schemas import Summary
from curvewise.app.pages.performance import Performance
from curvewise.app.pages.plots import classes, posterior
from curvewise.app.pages.plots.reliability import reliability
from curvewise.app.pages.report.findings import cautions, main_parts
from curvewise.engine import Model, coefficients, draws, explain, label_key


def report_contents(summary: Summary, model: Model) -> dict[str, Any]:
    performance, explanation, layout = Performance.of(model), explain(model), model.preparation.layout
    levels = [
        (f"Overall height of {channel.name or 'the curve'}", found.level)
        for channel, found in zip(layout.channels, explanation.channels, strict=True)
    ]
    return {
        "summary": summary,
        "performance": performance,
        "cautions": list(cautions(model, performance)),
        "main_parts": main_parts(model, explanation),
        "explained_curves": explanation.n_curves,
        "other_parts": [*levels, *zip(layout.covariates, explanation.covariates, strict=True)],
        "means": classes.class_means(model),
        "stretches": classes.stretches(model, explanation),
        "sizes": posterior.size_probabilities(model),
        "reliability": reliability(performance.bins),
        "regression": _regression(summary, model),
    }


def _regression(summary: Summary, model: Model) -> dict[str, Any] | None:
    """Of the weightiest member that has a β(t)."""
    if not (functions := coefficients(model)):
        return None
    family, by_class = functions[0].member, functions[0].label is not None
    return {
        "member": next(member for member in summary.members if member.family == family),
        "by_class": by_class,
        "functions": posterior.coefficient_functions([each for each in functions if each.member == family]),
        "traces": posterior.traces(draws(model, family), list(map(label_key, model.classes)) if by_class else None),
    }
