"""Simulated near-infrared spectra of three oils, for a visitor with no data at hand."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from curvewise.engine import Matrix

ExampleName: TypeAlias = Literal["oils.csv", "training.csv", "more.csv", "test.csv", "new.csv", "second.csv"]

EXAMPLE_MODEL = "example-oils"
WAVELENGTHS = np.arange(900, 1701, 8)
BAND_CENTRES = np.array([930, 1040, 1165, 1210, 1400, 1520, 1660])
BAND_WIDTHS = np.array([25, 40, 22, 28, 45, 25, 30])
BAND_HEIGHTS = {
    "olive": [0.10, 0.08, 0.10, 0.55, 0.40, 0, 0.20],
    "rapeseed": [0.10, 0.08, 0.21, 0.55, 0.40, 0, 0.20],
    "sunflower": [0.10, 0.08, 0.21, 0.55, 0.40, 0, 0.255],
    "rapeseed and sunflower": [0.10, 0.08, 0.21, 0.55, 0.40, 0, 0.2275],
    "castor": [0.10, 0.08, 0.12, 0.55, 0.44, 0.12, 0.22],
}
OILS = ["olive", "rapeseed", "sunflower"]
NEW_OILS = [*OILS, "rapeseed and sunflower", "castor", *OILS]


def example_csv(name: ExampleName) -> bytes:
    """`oils.csv` is `training.csv` with faults to find. `new.csv` has no labels, and holds a blend and a fourth oil."""
    if name == "new.csv":
        return as_csv([f"N{number}" for number in range(1, 9)], None, spectra(NEW_OILS, seed=5, spread=0.004))
    if name == "second.csv":
        return as_csv([f"B{number:02}" for number in range(1, 16)], None, on_second_instrument(spectra(OILS * 5, 6), 7))
    prefix, each, seed = {"more.csv": ("M", 5, 2), "test.csv": ("T", 14, 3)}.get(name, ("S", 30, 1))
    labels = OILS * each
    values = spectra(labels, seed)
    if name == "oils.csv":
        values[16, 55:] = 0.02  # The detector failed during S17.
        labels[39] = "sunflower"  # S40 is olive oil.
        labels[55] = "rapseed"
        values[74] = values[71]  # S72 was pasted over S75.
    return as_csv([f"{prefix}{number:02}" for number in range(1, len(labels) + 1)], labels, values)


def second_instrument_csv(ids: Sequence[str]) -> bytes:
    """Those of `ids` that are samples of `training.csv`, measured again."""
    training = {f"S{number:02}": values for number, values in enumerate(spectra(OILS * 30, seed=1), 1)}
    known = [id for id in ids if id in training]
    values = np.array([training[id] for id in known]).reshape(-1, len(WAVELENGTHS))
    return as_csv(known, None, on_second_instrument(values, 8))


def on_second_instrument(values: Matrix, seed: int) -> Matrix:
    """Its response falls along the range, and its baseline is higher and rippled."""
    response, baseline = np.linspace(1.02, 0.9, len(WAVELENGTHS)), 0.08 + 0.02 * np.sin(WAVELENGTHS / 45)
    return np.random.default_rng(seed).normal(response * values + baseline, 0.002)


def spectra(oils: Sequence[str], seed: int, spread: float = 0.014) -> Matrix:
    """Absorption bands whose heights vary by `spread`, on a sloping baseline, with noise."""
    random = np.random.default_rng(seed)
    means = np.array([BAND_HEIGHTS[oil] for oil in oils])
    heights = random.normal(means, spread * (means > 0))
    bands = np.exp(-0.5 * ((WAVELENGTHS - BAND_CENTRES[:, None]) / BAND_WIDTHS[:, None]) ** 2)
    baselines = random.normal(0.2, 0.006, (len(oils), 2)) @ np.vander(np.linspace(0, 1, len(WAVELENGTHS)), 2).T
    return random.normal(heights @ bands + baselines, 0.003)


def as_csv(ids: Sequence[str], labels: Sequence[str] | None, values: Matrix) -> bytes:
    """One spectrum a row."""
    rows = [["id", *(["label"] if labels else []), *(f"{wavelength} nm" for wavelength in WAVELENGTHS)]]
    for row, spectrum in enumerate(values):
        rows.append([ids[row], *([labels[row]] if labels else []), *(f"{value:.4f}" for value in spectrum)])
    return "".join(",".join(row) + "\n" for row in rows).encode()
