"""The table of families. A new family is one module and one line here."""

from collections.abc import Callable
from dataclasses import dataclass

from curvewise.engine.families.discriminant.fitting import Discriminant
from curvewise.engine.families.kernel import Kernel
from curvewise.engine.families.logistic import LOGISTIC
from curvewise.engine.families.machinery.family import Family, Training
from curvewise.engine.families.ordered_probit import ORDERED_PROBIT
from curvewise.engine.families.shape import Shape
from curvewise.engine.families.unordered_probit import UNORDERED_PROBIT
from curvewise.engine.settings import FamilyName, Settings


@dataclass(frozen=True)
class Entry:
    """`suits` says whether `auto` tries the family unasked. A `regression` family has a β(t)."""

    family: Family
    suits: Callable[[Training, Settings], bool] = lambda training, settings: True
    regression: bool = False


def _is_small(training: Training, settings: Settings) -> bool:
    """The unordered probit costs ten times as much as the logistic model, and predicts much like it."""
    return len(training.labels) * (training.n_classes - 1) ** 2 <= 400


FAMILIES: dict[FamilyName, Entry] = {
    "ordered_probit": Entry(ORDERED_PROBIT, lambda training, settings: settings.ordered, regression=True),
    "unordered_probit": Entry(UNORDERED_PROBIT, _is_small, regression=True),
    "logistic": Entry(LOGISTIC, regression=True),
    "lda": Entry(Discriminant(shared=True)),
    "qda": Entry(Discriminant(shared=False)),
    "kernel": Entry(Kernel()),
    "shape": Entry(Shape()),
}
