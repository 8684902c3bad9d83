"""The real data sets, which are not distributed with the project. CURVEWISE_TEST_DATA names their folder."""

import csv
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from curvewise.engine.arrays import Matrix, Vector

FOLDER = Path(os.environ.get("CURVEWISE_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")


@dataclass(frozen=True)
class Labelled:
    """Curves on an ascending grid, with NaN for a gap."""

    grid: Vector
    values: Matrix
    labels: list[str]

    def body(self) -> dict[str, Any]:
        """As a curve set of the HTTP API."""
        curves = np.where(np.isnan(self.values), None, self.values).tolist()  # type: ignore[call-overload]
        return {"grid": self.grid.tolist(), "curves": curves, "labels": self.labels}


@dataclass(frozen=True)
class Split:
    train: Labelled
    test: Labelled


def read_wide(name: str) -> Split:
    """A file with the columns id, split and label, then one for each position."""
    if not (path := FOLDER / f"{name}.csv").is_file():
        raise SystemExit(f"{path} is missing. Set CURVEWISE_TEST_DATA to the folder of data sets.")
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    order = np.argsort(grid := np.array(header[3:], float))

    def side(split: str) -> Labelled:
        own = [row for row in rows if row[1] == split]
        values = np.array([[float(cell or "nan") for cell in row[3:]] for row in own])
        return Labelled(grid[order], np.ascontiguousarray(values[:, order]), [row[2] for row in own])

    return Split(side("train"), side("test"))
