"""The table of families. A new family is one module and one line here."""

from collections.abc import Callable
from dataclasses import dataclass

from curvewise.engine.ensemble.family import Family, Training
from curvewise.engine.families.discriminant import Discriminant
from curvewise.engine.families.kernel import Kernel
from curvewise.engine.families.logistic import LOGISTIC
from curvewise.engine.families.ordered_probit import ORDERED_PROBIT
from curvewise.engine.families.shape import Shape
from curvewise.engine.families.shapelet import Shapelet
from curvewise.engine.families.spectrum import Spectrum
from curvewise.engine.families.trees import Trees
from curvewise.engine.families.unordered_probit import UNORDERED_PROBIT
from curvewise.engine.measured.conjugate import ConjugateProbit
from curvewise.engine.measured.process import VALUE_REGRESSION, ValueRegression
from curvewise.engine.settings import FamilyName, Settings


@dataclass(frozen=True)
class Entry:
    """`suits` says whether `auto` tries the family unasked. A `regression` family has a β(t).

    `share` is its weight in the stack before any labels are seen, to be divided among its views. Families that are
    all nearly linear in the curve err together, so each has little.
    """

    family: Family
    share: float
    suits: Callable[[Training, Settings], bool] = lambda training, settings: True
    regression: bool = False


def _is_ordered(training: Training, settings: Settings) -> bool:
    return settings.ordered


def _never(training: Training, settings: Settings) -> bool:
    """The unordered probit costs several times as much as the logistic model, and predicts much like it."""
    return False


def _is_long(training: Training, settings: Settings) -> bool:
    """A shorter curve has no peaks on a baseline."""
    return max(len(channel.grid) for channel in training.layout.channels) >= 64


def _has_many(training: Training, settings: Settings) -> bool:
    return len(training.labels) >= 350


FAMILIES: dict[FamilyName, Entry] = {
    "ordered_probit": Entry(ORDERED_PROBIT, 1, _is_ordered, regression=True),
    "unordered_probit": Entry(UNORDERED_PROBIT, 0.8, _never, regression=True),
    "logistic": Entry(LOGISTIC, 0.8, regression=True),
    "lda": Entry(Discriminant(shared=True), 0.8),
    "qda": Entry(Discriminant(shared=False), 0.8),
    "kernel": Entry(Kernel(), 0.8),
    "shape": Entry(Shape(), 5),
    "shapelet": Entry(Shapelet(), 2),
    "spectrum": Entry(Spectrum(), 1.6, _is_long),
    "trees": Entry(Trees(), 1, _has_many),
}

FROM_THE_VALUE: dict[str, Entry] = {
    VALUE_REGRESSION: Entry(ValueRegression(), 12),
    "ordered_probit": Entry(ConjugateProbit(), 1, regression=True),
}
"""These learn from a measured value. The first is only ever a member of `auto`, and so has no name in the settings."""


def learns_from_value(settings: Settings) -> bool:
    return settings.family in ("auto", "ordered_probit")


def entries_for(training: Training, settings: Settings) -> dict[str, Entry]:
    """The families that a fit screens."""
    asked = settings.members if settings.family == "auto" else [settings.family]
    entries: dict[str, Entry] = {
        name: entry for name, entry in FAMILIES.items() if (name in asked if asked else entry.suits(training, settings))
    }
    if training.measured is None or not learns_from_value(settings):
        return entries
    if settings.family != "auto":
        return {settings.family: FROM_THE_VALUE[settings.family]}
    # The conjugate probit gives β(t), so no chains are run unasked. And one class alone teaches labels nothing.
    varied = training.labels.min() < training.labels.max()
    others = {name: entry for name, entry in entries.items() if varied and (asked or not entry.regression)}
    return others | {
        name: entry for name, entry in FROM_THE_VALUE.items() if not asked or name in (*asked, VALUE_REGRESSION)
    }
