"""What a new curve opens to: its plot against its class, and the stretches that decided."""

from dataclasses import dataclass
from typing import Any

from curvewise.app.pages.classes import is_one_class
from curvewise.app.pages.plots.against import Reference, against_class
from curvewise.app.pages.plots.figure import Figure
from curvewise.app.pages.plots.rulers import model_rulers
from curvewise.app.pages.wording import position
from curvewise.app.predictions.options import PredictionOptions
from curvewise.engine import SOLE_CHANNEL, CurveSet, Model, predict

MOST_STRETCHES = 3
LEAST_SHARE_OF_HEAVIEST = 0.25


@dataclass(frozen=True)
class Drawing:
    """`nearest` has the names and labels of the most similar training curves."""

    figure: Figure
    unknown: bool
    one_class: bool
    label: str
    against: str | None
    stretches: list[str]
    nearest: list[tuple[str | int, str]]


def draw_curve(model: Model, curves: CurveSet, row: int, options: PredictionOptions) -> Drawing:
    """A curve's answer is the same in any batch, so it is explained alone, and only when it is looked at."""
    curve, keys = curves.select([row]), model.class_keys
    arguments: dict[str, Any] = options.arguments | {"explain": True, "intervals": False}
    prediction = predict(model, curve, **arguments)
    assert prediction.explanations is not None
    explanation, unknown = prediction.explanations[0], prediction.verdicts[0] == "unknown"
    own, rival = int(prediction.labels[0]), None if unknown else explanation.against
    if unknown and explanation.nearest:
        own = explanation.nearest[0].label
    heaviest = explanation.stretches[:MOST_STRETCHES]
    shown = [each for each in heaviest if each.weight >= LEAST_SHARE_OF_HEAVIEST * heaviest[0].weight]
    spans = [(each.channel or SOLE_CHANNEL, each.start, each.stop) for each in shown]
    references = Reference.of(model, own), None if rival is None else Reference.of(model, rival)
    return Drawing(
        figure=against_class(model, model.preparation.apply(curve).values[0], *references, spans),
        unknown=unknown,
        one_class=is_one_class(model),
        label=keys[own],
        against=None if rival is None else keys[rival],
        stretches=[_where(model, *span) for span in spans],
        nearest=[(each.id, keys[each.label]) for each in explanation.nearest or ()],
    )


def _where(model: Model, channel: str, start: float, stop: float) -> str:
    names = [channel.name for channel in model.preparation.channels]
    unit = model_rulers(model)[names.index(channel)].unit
    ends = " to ".join(position(end, stop - start) for end in (start, stop))
    return f"{ends} {unit}".strip() + (f" in {channel}" if channel else "")
