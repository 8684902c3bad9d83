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
