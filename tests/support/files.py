"""Small tables whose right reading is known, and ways to save and read them."""

import csv
import io
import zipfile

import numpy as np
import openpyxl
import pytest

from curvewise._file_options import FileOptions
from curvewise.engine import InputError
from curvewise.readers import AmbiguityError, File, read_files

LIMIT = 2**28
GRID = list(range(980, 1040, 5))
IDS = [f"S{number}" for number in range(1, 9)]
LABELS = ["olive", "corn"] * 4
VALUES = np.random.default_rng(0).uniform(0.1, 3, (len(IDS), len(GRID))).round(4)


def in_rows(header=None):
    body = [[name, label, *values] for name, label, values in zip(IDS, LABELS, VALUES.tolist(), strict=True)]
    return [["id", "label", *(header or GRID)], *body]


def in_columns(corner="wavelength"):
    table = transposed(in_rows())
    table[0][0] = corner
    return table


def in_long_form(header=("id", "label", "t", "value")):
    points = [[row[0], row[1], *point] for row in in_rows()[1:] for point in zip(GRID, row[2:], strict=True)]
    return [list(header), *points]


def transposed(table):
    return [list(row) for row in zip(*table, strict=True)]


def as_text(table, separator=",", decimal=".", **dialect):
    cells = [[str(cell).replace(".", decimal) if isinstance(cell, float) else cell for cell in row] for row in table]
    csv.writer(text := io.StringIO(), delimiter=separator, **({"lineterminator": "\n"} | dialect)).writerows(cells)
    return text.getvalue()


def as_xlsx(sheets, edit=None):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, table in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in table:
            sheet.append(row)
    if edit:
        edit(workbook.worksheets[0])
    workbook.save(file := io.BytesIO())
    return file.getvalue()


def as_zip(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def read(content, filename="curves.csv", expected=None, limit=LIMIT, labels_file=None, **options):
    """`content` is a table, text or bytes; or a dictionary of such files by name."""
    files = [as_file(*file) for file in (content if isinstance(content, dict) else {filename: content}).items()]
    sheet = None if labels_file is None else as_file("sheet", labels_file)
    return read_files(files, FileOptions(**options), limit, expected, expected is None, sheet)


def as_file(name, content):
    content = as_text(content) if isinstance(content, list) else content
    return File(name, content.encode() if isinstance(content, str) else content)


def refusal(content, code, *phrases, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    assert caught.value.code == code, caught.value.detail
    for phrase in phrases:
        assert phrase in caught.value.detail


def choices(content, **options):
    """What a refusal offers. Each choice must settle it."""
    with pytest.raises(AmbiguityError) as caught:
        read(content, **options)
    offered = [(choice.field, choice.value) for choice in caught.value.choices]
    for field, value in offered:
        read(content, **options, **{field: [value] if FileOptions.model_fields[field].default == [] else value})
    return offered


def codes(reading):
    return [warning.code for warning in reading.warnings]


def sole(reading):
    (channel,) = reading.curves.channels.values()
    return channel


def assert_clean(reading, grid=GRID, ids=IDS, labels=LABELS, values=VALUES):
    np.testing.assert_array_equal(sole(reading).values, values)
    if grid is None:
        assert sole(reading).grid is None
    else:
        np.testing.assert_allclose(sole(reading).grid, grid, rtol=1e-12)
    assert reading.curves.labels == labels
    assert reading.curves.ids == ids
