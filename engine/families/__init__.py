"""The table of families. A new family is one module and one line here."""

from collections.abc import Callable
from dataclasses import dataclass

from engine.families.discriminant.fitting import Discriminant
from engine.families.family import Family, Training
from engine.settings import FamilyName, Settings


@dataclass(frozen=True)
class Entry:
    """`suits` says whether `auto` tries the family unasked. A `regression` family has a β(t)."""

    family: Family
    suits: Callable[[Training, Settings], bool] = lambda training, settings: True
    regression: bool = False


FAMILIES: dict[FamilyName, Entry] = {
    "lda": Entry(Discriminant(shared=True)),
    "qda": Entry(Discriminant(shared=False)),
}
