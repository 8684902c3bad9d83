"""Any table survives being saved in any way, and no damage to any file gets anything but curves or a refusal."""

from contextlib import suppress

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from curvewise.app.datasets.schemas import DatasetSummary
from curvewise.engine import InputError
from tests.support.files import as_text, as_zip, assert_clean, in_columns, in_long_form, in_rows, read, transposed

QUICK = settings(
    max_examples=150, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
SAMPLES = [
    *(as_text(table[:14]).encode() for table in (in_rows(), in_columns(), in_long_form())),
    as_text([row[1:] for row in in_rows()[1:]], ";", ",").encode(),
    b"@classLabel true a b\n@data\n1,2,3:4,5,6:a\n7,8,9:1,2,3:b\n",
    b"@timeStamps true\n@data\n(0,1),(2,3)\n(1,4)\n",
    b"@relation r\n@attribute t1 real\n@attribute t2 real\n@attribute c {a,b}\n@data\n1,2,a\n{0 3,2 'b'}\n",
    b"@relation r\n@attribute x relational\n@attribute t1 real\n@end x\n@attribute c {a,b}\n@data\n'1\\n2',a\n",
    b"##TITLE=a\n##FIRSTX=1\n##LASTX=6\n##NPOINTS=6\n##XYDATA=(X++(Y..Y))\n1A0JT\n3A2%Tk\n6A0\n##END=\n",
    as_zip({"a/1.csv": "1,2\n2,3\n3,1\n", "b/2.csv": "1,2\n2,3\n3,1\n"}),
]
SCRAPS = [
    b"",
    b",",
    b";",
    b"\n",
    b'"',
    b"'",
    b":",
    b" ",
    b"\0",
    b"\xff",
    b"1e999",
    b"id",
    b"label",
    b"t",
    b"-",
    b"?",
    b"0",
    b"\x1f",
    b".",
]
NAMES = st.sampled_from(["id", "label", "t", "value", "1", "2", "3", "none", "985"])
OPTIONS = (
    st.fixed_dictionaries(
        {},
        optional={"layout": st.sampled_from(["rows", "columns", "long"]), "header": st.booleans()},
    )
    | st.dictionaries(st.sampled_from(["label", "id", "group", "position", "channel"]), NAMES, max_size=2)
    | st.dictionaries(st.sampled_from(["value", "ignore", "covariates"]), st.lists(NAMES, max_size=2), max_size=2)
)
CELLS = st.sampled_from(
    ["", "", "1", "2", "3", "0.5", "1,5", "id", "label", "t", "value", "a", "b", "X1", "X2", "NA", "Mean", "2024-01-02"]
)


SPECTRA = {f"{folder}/{name}.csv": "1,2\n2,3\n3,1\n" for folder, name in ("a1", "a2", "bb")}


def curves_or_refusal(content, options):
    with suppress(InputError):
        reading = read(content, **options)
        assert DatasetSummary.of(reading.curves, reading.interpretation, reading.warnings, None).model_dump_json()
        assert not any(np.isinf(channel.values).any() for channel in reading.curves.channels.values())


@QUICK
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), st.sampled_from(SCRAPS)), max_size=4),
    OPTIONS,
)
def test_damaged_files(content, edits, options):
    for share, length, scrap in edits:
        start = int(share * len(content))
        content = content[:start] + scrap + content[start + length :]
    curves_or_refusal(content, options)


@QUICK
@given(st.lists(st.lists(CELLS, max_size=6), max_size=7), OPTIONS)
def test_senseless_tables(table, options):
    curves_or_refusal(as_text(table), options)


@QUICK
@given(st.lists(st.lists(CELLS, max_size=4), max_size=5), st.booleans(), OPTIONS)
def test_senseless_sample_sheets(table, is_given, options):
    files = SPECTRA if is_given else SPECTRA | {"labels.csv": table}
    curves_or_refusal(files, options | {"labels_file": table if is_given else None})


@QUICK
@given(
    seed=st.integers(0, 2**32),
    size=st.tuples(st.integers(2, 12), st.integers(2, 12)),
    scale=st.sampled_from([1e-7, 1, 100, 1e6]),
    start=st.sampled_from([-3, 0, 1, 850.25]),
    step=st.sampled_from([-2, 0.5, 1]),
    classes=st.sampled_from([("olive", "corn"), (0, 1), ("007", "a, b"), ("Öl", "t")]),
    is_numbered=st.booleans(),
    is_rising=st.booleans(),
    layout=st.sampled_from(["rows", "columns", "long"]),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,"]),
    title=st.sampled_from(["", "Batch 7\n", "Oils, 2024; raw\n\n", "Scans,32\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_round_trips(seed, size, scale, start, step, classes, is_numbered, is_rising, layout, marks, title, encoding):
    random = np.random.default_rng(seed)
    values = scale * (random.random(size).cumsum(axis=1) if is_rising else random.normal(size=size))
    values[:, 1:][random.random(size)[:, 1:] < 0.1] = np.nan
    grid = [start + step * point for point in range(size[1])]
    ids = [str(curve + 1) if is_numbered else f"S{curve}" for curve in range(size[0])]
    labels = [classes[curve % 2] for curve in range(size[0])]
    body = [
        [*own, *("" if np.isnan(x) else x for x in row)] for *own, row in zip(ids, labels, values.tolist(), strict=True)
    ]
    table = [["id", "label", *grid], *body]
    if layout == "long":
        table = [
            ["id", "label", "t", "value"],
            *([*row[:2], *point] for row in body for point in zip(grid, row[2:], strict=True)),
        ]
        grid, values = sorted(grid), values[:, np.argsort(grid)]
    text = title + as_text(transposed(table) if layout == "columns" else table, *marks)
    assert_clean(read(text.encode(encoding)), grid, ids, labels, values)
