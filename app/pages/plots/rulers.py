"""What a plot's axes are called, and which way the horizontal one runs."""

from typing import NamedTuple

from curvewise.engine import Model, Quantities, Vector


class Ruler(NamedTuple):
    """A file that lists its positions from high to low, as infrared spectra do, is drawn that way."""

    x: str
    y: str
    unit: str = ""
    descending: bool = False

    def with_y(self, title: str) -> "Ruler":
        return self._replace(y=title)


def ruler_of(quantities: Quantities | None, grid: Vector | None) -> Ruler:
    known = quantities or Quantities()
    axis, unit, value = known.axis or "Position", known.unit or "", known.value or "Value"
    descending = grid is not None and bool(grid[0] > grid[-1])
    return Ruler(_capital(axis) + (f" ({unit})" if unit else ""), _capital(value), unit, descending)


def model_rulers(model: Model) -> list[Ruler]:
    """One for each channel, as the model sees it."""
    rulers = [ruler_of(model.quantities.get(each.name), each.sent_grid) for each in model.preparation.channels]
    if model.settings.preprocess:
        rulers = [ruler.with_y(f"{ruler.y}, preprocessed") for ruler in rulers]
    return [Ruler("Position, stretched", ruler.y) for ruler in rulers] if model.settings.align else rulers


def _capital(name: str) -> str:
    """Symbols such as m/z and pH keep their case."""
    first = name.split()[0] if name.strip() else ""
    return name[0].upper() + name[1:] if len(first) > 3 and first.isalpha() and first.islower() else name
