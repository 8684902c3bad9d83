"""The real data sets, which are not distributed with the project. CURVEWISE_TEST_DATA names their folder."""

import csv
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from curvewise import engine
from curvewise.engine.arrays import Matrix, Vector

FOLDER = Path(os.environ.get("CURVEWISE_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")
COLLECTIONS = ("series", "lab", "channels", "wide")
"""The first three are folders of `.npz` files under `more`. The wide files lie in the folder itself."""


@dataclass(frozen=True)
class Labelled:
    """Curves on an ascending grid, with NaN for a gap. `values` is (curves, points) or (curves, channels, points)."""

    grid: Vector
    values: Matrix
    labels: list[str]
    groups: list[str] | None = None

    def channels(self) -> dict[str, Matrix]:
        if self.values.ndim == 2:
            return {engine.SOLE_CHANNEL: self.values}
        return {f"c{index:02}": np.ascontiguousarray(each) for index, each in enumerate(self.values.swapaxes(0, 1))}

    def curve_set(self) -> engine.CurveSet:
        """As the engine takes them."""
        channels = {name: engine.GridCurves(values, self.grid) for name, values in self.channels().items()}
        return engine.CurveSet({**channels}, labels=self.labels, groups=[*self.groups] if self.groups else None)

    def body(self) -> dict[str, Any]:
        """As a curve set of the HTTP API."""
        channels = {
            name: {"grid": self.grid.tolist(), "curves": np.where(np.isnan(values), None, values).tolist()}  # type: ignore[call-overload]
            for name, values in self.channels().items()
        }
        curves = channels.get(engine.SOLE_CHANNEL, {"channels": channels})
        return curves | {"labels": self.labels} | ({"groups": self.groups} if self.groups else {})


@dataclass(frozen=True)
class Split:
    train: Labelled
    test: Labelled


def names_in(collection: str) -> list[str]:
    if collection == "wide":
        return sorted(path.stem for path in _found(FOLDER).glob("*.csv") if not path.stem.endswith(".long"))
    return sorted(path.stem for path in _found(FOLDER / "more" / collection).glob("*.npz"))


def read_set(name: str) -> Split:
    """A set of any collection."""
    path = next((FOLDER / "more").rglob(f"{name}.npz"), None)
    return _read_arrays(path) if path else read_wide(name)


def read_wide(name: str) -> Split:
    """A file with the columns id, split and label, then one for each position."""
    with _found(FOLDER / f"{name}.csv").open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    order = np.argsort(grid := np.array(header[3:], float))

    def side(split: str) -> Labelled:
        own = [row for row in rows if row[1] == split]
        values = np.array([[float(cell or "nan") for cell in row[3:]] for row in own])
        return Labelled(grid[order], np.ascontiguousarray(values[:, order]), [row[2] for row in own])

    return Split(side("train"), side("test"))


def _read_arrays(path: Path) -> Split:
    """A file with the arrays X, y and split, and perhaps grid and group."""
    with np.load(path) as file:
        arrays = dict(file)
    grid = arrays.get("grid", np.arange(arrays["X"].shape[-1])).astype(float)
    order = np.argsort(grid)

    def side(split: str) -> Labelled:
        own = arrays["split"] == split
        values = np.ascontiguousarray(arrays["X"][own][..., order], float)
        groups = arrays["group"][own].astype(str).tolist() if "group" in arrays else None
        return Labelled(grid[order], values, arrays["y"][own].tolist(), groups)

    return Split(side("train"), side("test"))


def _found(path: Path) -> Path:
    if not path.exists():
        raise SystemExit(f"{path} is missing. Set CURVEWISE_TEST_DATA to the folder of data sets.")
    return path
