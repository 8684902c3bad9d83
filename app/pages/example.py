"""Simulated near-infrared spectra of three oils, for a visitor with no data at hand."""

from typing import Literal, TypeAlias

import numpy as np

ExampleName: TypeAlias = Literal["training.csv", "new.csv"]

EXAMPLE_MODEL = "example-oils"
WAVELENGTHS = np.arange(900, 1701, 8)
BAND_CENTRES = np.array([930, 1040, 1165, 1210, 1400, 1660])
BAND_WIDTHS = np.array([25, 40, 22, 28, 45, 30])
BAND_HEIGHTS = {
    "olive": [0.10, 0.08, 0.10, 0.55, 0.40, 0.20],
    "rapeseed": [0.10, 0.08, 0.16, 0.55, 0.40, 0.20],
    "sunflower": [0.10, 0.08, 0.16, 0.55, 0.40, 0.29],
}
CURVES_PER_OIL: dict[ExampleName, int] = {"training.csv": 30, "new.csv": 20}


def example_csv(name: ExampleName) -> bytes:
    """One spectrum a row: absorption bands of varying height, on a sloping baseline, with noise."""
    oils = [*BAND_HEIGHTS] * CURVES_PER_OIL[name]
    random = np.random.default_rng(len(oils))
    heights = random.normal([BAND_HEIGHTS[oil] for oil in oils], 0.016)
    bands = np.exp(-0.5 * ((WAVELENGTHS - BAND_CENTRES[:, None]) / BAND_WIDTHS[:, None]) ** 2)
    baselines = random.normal(0.2, 0.015, (len(oils), 2)) @ np.vander(np.linspace(0, 1, len(WAVELENGTHS)), 2).T
    spectra = random.normal(heights @ bands + baselines, 0.004)

    rows = [["id", "label", *map(str, WAVELENGTHS)]]
    for number, (oil, spectrum) in enumerate(zip(oils, spectra, strict=True), 1):
        rows.append([f"{name.removesuffix('.csv')}-{number}", oil, *(f"{value:.4f}" for value in spectrum)])
    return "".join(",".join(row) + "\n" for row in rows).encode()
