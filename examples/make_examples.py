"""Write the example files again: `python examples/make_examples.py`. Every number in them is simulated."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

FOLDER = Path(__file__).parent
WAVELENGTHS = np.arange(900, 1700, 10)
# The heights of absorption bands at 1,040, 1,210 and 1,450 nm.
OILS = {"olive": (0.10, 0.50, 0.30), "rapeseed": (0.13, 0.47, 0.33), "sunflower": (0.11, 0.44, 0.27)}
RAMAN_SHIFTS = np.arange(600, 1800, 3)
# The heights of Raman bands at 800, 1,005, 1,240, 1,450 and 1,660 cm⁻¹.
POLYMORPHS = {
    "form I": (1.0, 0.50, 0.20, 0.7, 0.30),
    "form II": (1.0, 0.40, 0.28, 0.7, 0.30),
    "form III": (1.0, 0.50, 0.20, 0.58, 0.38),
}


def write(name: str, rows: Iterable[Sequence[object]]) -> None:
    with (FOLDER / name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def spectrum(oil: str, random: np.random.Generator) -> NDArray[np.float64]:
    """Three bands on a sloping baseline, with noise."""
    bands = np.exp(-0.5 * ((WAVELENGTHS[:, None] - [1040, 1210, 1450]) / [35, 30, 55]) ** 2)
    baseline = random.normal(0.3, 0.03) + random.normal(0.1, 0.02) * np.linspace(0, 1, len(WAVELENGTHS))
    return (baseline + bands @ random.normal(OILS[oil], 0.014) + random.normal(0, 0.003, len(WAVELENGTHS))).round(4)


def on_second_instrument(values: NDArray[np.float64], random: np.random.Generator) -> NDArray[np.float64]:
    """Its wavelengths are 4 nm off, its response falls along the range, and its baseline is higher and rippled."""
    shifted = np.interp(WAVELENGTHS + 4, WAVELENGTHS, values)
    response, baseline = np.linspace(1.02, 0.9, len(WAVELENGTHS)), 0.08 + 0.02 * np.sin(WAVELENGTHS / 45)
    return (response * shifted + baseline + random.normal(0, 0.003, len(WAVELENGTHS))).round(4)


def raman(form: str, random: np.random.Generator) -> NDArray[np.int64]:
    """Counts: five bands that drift together, on a fluorescent glow, with two cosmic rays."""
    centres = np.array([800, 1005, 1240, 1450, 1660]) + random.normal(0, 6)
    bands = np.exp(-0.5 * ((RAMAN_SHIFTS[:, None] - centres) / 7) ** 2) @ random.normal(POLYMORPHS[form], 0.02)
    glow = random.uniform(1, 6) * np.exp(-0.5 * ((RAMAN_SHIFTS - random.uniform(800, 1600)) / 400) ** 2)
    counts = random.poisson(10_000 * (random.uniform(0.5, 1.5) * bands + glow))
    counts[random.integers(len(RAMAN_SHIFTS), size=2)] += random.uniform(20_000, 80_000, 2).round().astype(int)
    return counts


def visits(child: int, random: np.random.Generator) -> list[list[object]]:
    """A child's height at a few irregular visits. An early growth spurt peaks near 11 years, a late one near 14."""
    spurt, site = ("early", "late")[child % 2], random.choice(["north", "south"])
    ages = np.sort(random.uniform(8, 17, random.integers(4, 9))).round(1)
    peak = random.normal(11 if spurt == "early" else 14, 0.6)
    heights = random.normal(126, 3) + 3 * (ages - 8) + 18 / (1 + np.exp(1.5 * (peak - ages)))
    heights += random.normal(0, 0.4, len(ages))
    return [[f"C{child:02}", spurt, site, age, height] for age, height in zip(ages, heights.round(1), strict=True)]


def main() -> None:
    random = np.random.default_rng(0)
    oils = list(OILS) * 20
    ids = [f"S{number:02}" for number in range(1, len(oils) + 1)]
    spectra = np.array([spectrum(oil, random) for oil in oils])
    labelled = [[name, oil, *values] for name, oil, values in zip(ids, oils, spectra, strict=True)]
    write("spectra.csv", [["id", "label", *WAVELENGTHS], *labelled])
    write("spectra_columns.csv", zip(["wavelength (nm)", "label", *WAVELENGTHS], *labelled, strict=True))
    unlabelled = [[f"N{number}", *spectrum(oil, random)] for number, oil in enumerate(oils[:6], 1)]
    write("new_spectra.csv", [["id", *WAVELENGTHS], *unlabelled])
    heights = [visit for child in range(1, 61) for visit in visits(child, random)]
    write("growth_long.csv", [["id", "label", "site", "t", "height"], *heights])
    random = np.random.default_rng(1)
    tablets = [[f"R{number:02}", form, *raman(form, random)] for number, form in enumerate(list(POLYMORPHS) * 15, 1)]
    write("raman.csv", [["id", "label", *RAMAN_SHIFTS], *tablets])
    random = np.random.default_rng(2)
    standards = [[ids[row], *on_second_instrument(spectra[row], random)] for row in range(10)]
    write("second_standards.csv", [["id", *WAVELENGTHS], *standards])
    routine = [[f"B{row + 1:02}", *on_second_instrument(spectrum(oils[row], random), random)] for row in range(12)]
    write("second_spectra.csv", [["id", *WAVELENGTHS], *routine])


if __name__ == "__main__":
    main()
