"""Published data sets, as they stand, against their own descriptions and against Python's csv module."""

import csv
import re

import numpy as np
import pytest

from tests.support.files import read, sole


def read_real(path, **options):
    return read(path.read_bytes(), path.name, **options)


def test_every_file_has_the_counts_that_its_description_gives(shared_data):
    lines = (shared_data / "SOURCES.md").read_text(encoding="utf-8").splitlines()
    described = [cells for line in lines if len(cells := line.strip("| ").split(" | ")) > 5 and "." in cells[0]]
    files = [*shared_data.glob("*.csv"), *shared_data.glob("originals/*")]
    assert {shared_data / cells[0] for cells in described} == set(files)
    for name, _, curves, points, classes, *_ in described:
        reading = read_real(shared_data / name)
        first = reading.interpretation.channels[0]
        found = f"{first.min_points}–" * (first.min_points < first.max_points) + str(first.max_points)
        assert (name, len(reading.curves)) == (name, sum(map(int, re.findall(r"\d+", curves))))
        assert (name, found) == (name, points.split(" × ")[0])
        assert (name, len(set(reading.curves.labels))) == (name, int(classes.partition(":")[0]))


def test_values_and_gaps(shared_data):
    header, *rows = csv.reader((shared_data / "dti_rcst.csv").read_text(encoding="utf-8").splitlines())
    rows = [row for row in rows if row[1] == "train"]
    reading = read_real(shared_data / "dti_rcst.csv", where=["split=train"])
    np.testing.assert_array_equal(sole(reading).values, [[float(cell or "nan") for cell in row[3:]] for row in rows])
    assert sole(reading).grid.tolist() == list(map(float, header[3:]))
    assert (reading.curves.ids, reading.curves.labels) == ([row[0] for row in rows], [row[2] for row in rows])


@pytest.mark.parametrize(
    ("twin", "originals"),
    [
        ("coffee.csv", ["Coffee_TRAIN.tsv", "Coffee_TEST.tsv"]),
        ("arrow_head.csv", ["ArrowHead_TRAIN.ts", "ArrowHead_TRAIN.arff", "ArrowHead_TEST.ts"]),
        ("basic_motions.long.csv", ["BasicMotions_TRAIN.ts", "BasicMotions_TRAIN.arff", "BasicMotions_TEST.ts"]),
    ],
)
def test_originals_give_the_curves_of_their_twins(shared_data, twin, originals):
    for name in originals:
        expected = read_real(shared_data / twin, where=["split=" + ("train" if "TRAIN" in name else "test")]).curves
        curves = read_real(shared_data / "originals" / name).curves
        for channel, other in zip(curves.channels.values(), expected.channels.values(), strict=True):
            np.testing.assert_allclose(channel.values, other.values, rtol=5.1e-6)  # The twins keep six digits.
        assert len(set(zip(curves.labels, expected.labels, strict=True))) == len(set(expected.labels))


@pytest.mark.parametrize("options", [{}, {"layout": "columns", "label": "Wavenumbers"}, {"label": "3"}])
def test_spectra_in_columns_under_three_headers(shared_data, options):
    reading = read_real(shared_data / "originals" / "FTIR_Spectra_olive_oils.csv", **options)
    twin = read_real(shared_data / "olive_oil.csv")
    np.testing.assert_allclose(sole(reading).grid, sole(twin).grid, rtol=5.1e-6)
    assert len(set(reading.curves.groups)) == 60
    # The twin's curves are scaled, so each is matched to the spectrum that it correlates with best.
    nearest = np.corrcoef(sole(twin).values, sole(reading).values)[:60, 60:].argmax(axis=1)
    assert [reading.curves.labels[index] for index in nearest] == twin.curves.labels
