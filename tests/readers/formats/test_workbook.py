import datetime
import io
import zipfile

import numpy as np
import pytest
import xlwt

from tests.support.files import (
    IDS,
    LABELS,
    VALUES,
    as_xlsx,
    as_zip,
    assert_clean,
    in_columns,
    in_long_form,
    in_rows,
    read,
    refusal,
    sole,
)

NOTES = [["Measured with a NIR 5000"], ["Scans", 32], ["Operator", "Ann"]]


def as_xls(table, far=None):
    sheet = (workbook := xlwt.Workbook()).add_sheet("Data")
    for row, cells in enumerate(table):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    if far:
        sheet.write(*far, 1)
    workbook.save(file := io.BytesIO())
    return file.getvalue()


def as_ods(table, more=""):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in table)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    body = f'<office:spreadsheet><table:table table:name="Data">{rows}{more}</table:table></office:spreadsheet>'
    body = f"<office:body>{body}</office:body>"
    return as_zip(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )


@pytest.mark.parametrize("table", [in_rows, in_columns, in_long_form])
@pytest.mark.parametrize("save", [lambda table: as_xlsx({"Data": table}), as_xls, as_ods], ids=["xlsx", "xls", "ods"])
def test_every_layout_in_every_format(table, save):
    assert_clean(reading := read(save(table()), "misnamed.csv"))
    assert reading.interpretation.sheet == "Data"


def test_a_table_away_from_the_corner_keeps_its_cell_names():
    table = [[], [], *([None, None, *row] for row in in_rows())]
    assert_clean(read(as_xlsx({"Data": table})))
    table[4][5] = "oops"
    refusal(as_xlsx({"Data": table}), "unreadable_file", "'oops'", "cell F5")


def test_sheets():
    assert_clean(read(as_xlsx({"About": NOTES, "Data": in_rows(), "Empty": []})))
    both = as_xlsx({"Train": in_rows()[:3], "Test": in_rows()})
    refusal(both, "ambiguous_file", "`sheet`", "'Train', 'Test'")
    assert_clean(read(both, sheet="test"))
    assert_clean(read(both, sheet="2"))
    refusal(both, "invalid_request", "'Train', 'Test'", sheet="Valid")
    hidden = as_xlsx(
        {"Old": in_rows()[:5], "Data": in_rows()},
        lambda sheet: setattr(sheet.parent, "active", 1) or setattr(sheet, "sheet_state", "hidden"),
    )
    assert_clean(read(hidden))


def test_merged_cells():
    order = np.argsort(LABELS, kind="stable")
    table = [["Oils"], *([row[0], *(row[index + 1] for index in order)] for row in in_columns())]

    def merge(sheet):
        for cells in ("A1:I1", "B3:E3", "F3:I3"):
            sheet.merge_cells(cells)

    assert_clean(
        read(as_xlsx({"Data": table}, merge)), ids=[IDS[i] for i in order], labels=sorted(LABELS), values=VALUES[order]
    )

    def merge_down(sheet):
        for top in range(2, 98, 12):
            sheet.merge_cells(f"A{top}:A{top + 11}")

    assert_clean(read(as_xlsx({"Data": in_long_form()}, merge_down)))


def test_kinds_of_cell():
    times = [datetime.time(0), datetime.time(0, 30), datetime.timedelta(hours=25)]
    table = [["id", "label", *times], [datetime.date(2024, 3, 1), "007", 1.234, "#DIV/0!", "2,5"], [7.0, True, 1, 2, 3]]
    reading = read(as_xlsx({"Data": table}))
    assert (reading.curves.ids, reading.curves.labels) == (["2024-03-01", "7"], ["007", "true"])
    assert sole(reading).grid.tolist() == [0, 0.5, 25]
    np.testing.assert_array_equal(sole(reading).values, [[1.234, np.nan, 2.5], [1, 2, 3]])


@pytest.mark.parametrize("cell", ["XFD1048576", "ZZ50000"])
def test_one_cell_far_away(cell):
    refusal(as_xlsx({"Data": in_rows()}, lambda sheet: sheet.__setitem__(cell, 1)), "too_large", "stray cells")


def test_the_same_in_other_formats():
    refusal(as_xls(in_rows(), far=(65535, 255)), "too_large", "limit", limit=2**24)
    cells = '<table:table-cell table:number-columns-repeated="16000" office:value-type="float" office:value="1"/>'
    refusal(
        as_ods(in_rows(), f'<table:table-row table:number-rows-repeated="1000000">{cells}</table:table-row>'),
        "too_large",
        "limit",
    )


def test_one_long_text_shared_by_many_cells():
    refusal(as_xlsx({"Data": [["x" * 30_000] * 50] * 2}), "too_large", "limit", limit=2**20)


def test_a_workbook_that_unpacks_past_the_limit():
    with zipfile.ZipFile(file := io.BytesIO(as_xlsx({"Data": in_rows()})), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 2**21)
    refusal(file.getvalue(), "too_large", "1,048,576 bytes", limit=2**20)


def test_times_of_day_that_pass_24_hours_stay_on_one_axis():
    def as_times(sheet):
        for cell in sheet["A"][1:]:
            cell.number_format = "h:mm:ss"

    hours = list(range(0, 72, 6))
    table = [["Time", "A1", "A2"], *([hour / 24, *values] for hour, values in zip(hours, VALUES.T[:, :2], strict=True))]
    assert_clean(read(as_xlsx({"Data": table}, as_times), label="none"), hours, ["A1", "A2"], None, VALUES[:2])


def test_formulas_that_were_never_worked_out():
    table = in_rows()
    table[2][4] = "=1+1"
    assert "Open the workbook" in read(as_xlsx({"Data": table})).warnings[0].detail
    table[1:] = [[*row[:2], *["=1+1"] * 12] for row in table[1:]]
    refusal(as_xlsx({"Data": table}), "unreadable_file", "Open the workbook", "save it")
