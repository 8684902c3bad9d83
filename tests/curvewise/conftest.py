import numpy as np
import pytest

from curvewise import Client


@pytest.fixture
def api(server):
    with Client(server.url) as client:
        yield client


@pytest.fixture(scope="session")
def waves():
    """A grid, 60 curves on it, and their classes: 0, 1 or 2 periods of a sine."""
    grid, labels = np.linspace(0, 10, 25), np.arange(60) % 3
    curves = np.sin(labels[:, None] * grid * np.pi / 5) + np.random.default_rng(0).normal(0, 0.5, (60, 25))
    return grid, curves, labels


@pytest.fixture
def spectra(waves, tmp_path):
    """A folder of the waves, one a file, and a table of their classes and days."""
    grid, curves, labels = waves
    (folder := tmp_path / "spectra").mkdir()
    for number, curve in enumerate(curves, 1):
        table = np.column_stack([400 + 10 * grid, curve])
        np.savetxt(folder / f"s{number}.csv", table, "%.6f", ",", header="Wavelength (nm),Absorbance", comments="")
    rows = [f"s{n}.csv,class_{(1, 2, 10)[label]},{'day ' + 'AB'[n % 2]}" for n, label in enumerate(labels, 1)]
    (sheet := tmp_path / "sheet.csv").write_text("\n".join(["file,class,when", *rows[::-1]]), encoding="utf-8")
    return folder, sheet
