import numpy as np
import pytest

from tests.support.files import codes, read, refusal, sole

ORDINATES = [1000, 2000, 2001, 2002, 2003, 2003, 2003, -45, -45, 0]
FORMS = {
    "AFFN": "1 1000 2000 2001 2002 2003\n6, 2003, 2.003E3, -45, -4.5e+01, 0",
    "PAC": "1+1000+2000+2001+2002+2003\n6+2003+2003-45-45+0",
    "SQZ": "1A000B000B001B002B003\n6B003B003d5d5@",
    "SQZ and DUP": "1A000B000B001B002B003U\n8d5T@",
    "DIF": "1A000J000JJJ\n5B003%%k048%M5\n10@",
    "DIF and DUP": "1A000J000JU%T\n7B003k048\n8d5T@",
    "DIF without a last check": "1A000J000JU%Tk048%M5 $$ a comment",
}


def jcamp(table, title="oil", points=10, **headers):
    headers = {
        "XUNITS": "1/CM",
        "YUNITS": "ABSORBANCE",
        "FIRSTX": 4000,
        "LASTX": 3982,
        "YFACTOR": 0.5,
        "NPOINTS": points,
    } | headers
    listed = "".join(f"##{name}= {value}\n" for name, value in headers.items())
    return f"##TITLE= {title}\n##JCAMP-DX= 4.24\n{listed}##XYDATA= (X++(Y..Y))\n{table}\n##END=\n"


def spectrum(level, **headers):
    return jcamp("1" + f" {2 * level}" * 10, **headers)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_number_form(form, line_end):
    reading = read(jcamp(FORMS[form]).replace("\n", line_end))
    assert sole(reading).values.tolist() == [[y / 2 for y in ORDINATES]]
    assert sole(reading).grid.tolist() == list(range(4000, 3980, -2))
    assert reading.curves.ids == ["oil"]


def test_e_is_a_digit_where_it_cannot_be_an_exponent():
    assert sole(read(jcamp("1E2E4e6", points=3))).values.tolist() == [[26, 27, -28]]


def test_an_invalid_point_is_a_gap():
    np.testing.assert_array_equal(sole(read(jcamp("1 2 ? 6", points=3))).values, [[1, np.nan, 3]])


def test_points_in_pairs():
    reading = read("##TITLE=a\n##XFACTOR=2\n##XYPOINTS=(XY..XY)\n1, 0.5; 2, 0.6\n4, 0.7\n##END=\n")
    assert (sole(reading).grid.tolist(), sole(reading).values.tolist()) == ([2, 4, 8], [[0.5, 0.6, 0.7]])


def test_linked_blocks_with_a_label_of_their_own():
    blocks = [spectrum(level, title=f"s{level}", **{"$OIL": oil}) for level, oil in enumerate(["olive", "corn"])]
    peaks = "##TITLE=peaks\n##PEAK TABLE=(XY..XY)\n1,2\n##END=\n"
    curves = read(
        "##TITLE=all\n##DATA TYPE=LINK\n##BLOCKS=3\n" + "".join(blocks) + peaks + "##END=\n", label="oil"
    ).curves
    assert (curves.ids, curves.labels) == (["s0", "s1"], ["olive", "corn"])


def test_ntuples_give_their_real_part():
    head = "##TITLE=nmr\n##NTUPLES=NMR SPECTRUM\n##SYMBOL=X, R, I\n##VAR_DIM=3, 3, 3\n"
    head += "##FIRST=9, 1, 7\n##LAST=5, 3, 9\n##FACTOR=1, 2, 4\n"
    pages = "##PAGE=N=1\n##DATA TABLE=(X++(R..R)), XYDATA\n9ABC\n##PAGE=N=2\n##DATA TABLE=(X++(I..I)), XYDATA\n9GHI\n"
    channel = sole(read(head + pages + "##END NTUPLES=NMR SPECTRUM\n##END=\n"))
    assert (channel.grid.tolist(), channel.values.tolist()) == ([9, 7, 5], [[2, 4, 6]])


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        (jcamp(FORMS["DIF"].replace("5B003", "5B004")), "Line 11 fails its check"),
        (jcamp(FORMS["PAC"].partition("\n")[0]), "should have 10 points, and has 5"),
        (jcamp("1As99999999999"), "has more"),
        (jcamp("1 2 x"), "'x' in line 10"),
        (jcamp(FORMS["PAC"], FIRSTX=""), "##FIRSTX"),
        ("##TITLE=a structure\n##END=\n", "no spectrum"),
    ],
    ids=lambda value: value[-20:],
)
def test_damage_is_noticed(content, phrase):
    refusal(content, "unreadable_file", phrase)


def counted(*lines, **headers):
    """Eight points from 10 to 80, on lines that give their positions in halves."""
    return jcamp("\n".join(lines), points=8, **({"FIRSTX": 10, "LASTX": 80, "XFACTOR": 0.5} | headers))


A, B, C, D = "20 1 2", "60 3 4", "100 5 6", "140 7 8"


@pytest.mark.parametrize(
    "lines",
    [(A, B, C, D), (A, "61 3 4", "99.5 5 6", D), (A, "80 3 4", "120 5 6", "160 7 8"), ("0 1 2 3 4", "4 5 6 7 8")],
)
def test_lines_may_round_their_positions_or_only_count(lines):
    assert (2 * sole(read(counted(*lines))).values).tolist() == [list(range(1, 9))]


@pytest.mark.parametrize(
    "content",
    [
        counted(A, C, B, D),
        counted(B, A, C, D),
        counted(A, B, D, C),
        counted(A, B, B, D),
        counted("100 5 6 7 8", "20 1 2 3 4"),
        counted(A, B, C, D, LASTX=290),
    ],
    ids=["swapped", "first", "last", "repeated", "halves", "other axis"],
)
def test_lines_out_of_place(content):
    refusal(content, "unreadable_file", "fails its check")


def linked(*titles):
    blocks = "".join(spectrum(level, title=title) for level, title in enumerate(titles, 1))
    return f"##TITLE=all\n##DATA TYPE=LINK\n##BLOCKS={len(titles)}\n{blocks}##END=\n"


def test_a_file_cut_anywhere_before_its_last_number_ends_is_refused():
    for content in (spectrum(17), linked("a", "b")):
        for length in range(12, content.rindex("\n##END", 0, -7 if "LINK" in content else None) + 1):
            refusal(content[:length], "unreadable_file")


def test_an_end_that_was_never_written():
    assert sole(read(spectrum(17).removesuffix("##END=\n"))).values.tolist() == [[17] * 10]
    assert read(linked("a", "b").removesuffix("##END=\n")).curves.ids == ["a", "b"]


def test_dark_and_reference_blocks_are_not_curves():
    content = linked("run 4: Dark", "run 4: sample", "run 4: White reference")
    assert sole(reading := read(content)).values[:, 0].tolist() == [2]
    assert reading.interpretation.unused == ["run 4: Dark", "run 4: White reference"]
    assert "skipped_blocks" in codes(reading)
    assert sole(read(content, value=["dark"])).values[:, 0].tolist() == [1]


@pytest.mark.parametrize("titles", [["oil 1", "oil 2", "reference"], ["dark roast", "light roast"], ["dark"]])
def test_a_sample_may_have_such_a_name(titles):
    assert read(linked(*titles)).curves.ids == titles


@pytest.mark.parametrize(
    ("head", "table"),
    [
        ("##XFACTOR=1,0\n##XYPOINTS=(XY..XY)", "1,5; 0,25\n2,5; 0,5\n3,5; -1"),
        ("##NPOINTS=3\n##XYPOINTS=(XY..XY)", "1,5\t0,25\n2,5\t0,5\n3,5\t-1"),
        ("##FIRSTX=1,5\n##LASTX=3,5\n##NPOINTS=3\n##XYDATA=(X++(Y..Y))", "1,5 0,25 0,5\n3,5-1"),
        ("##YFACTOR=0,25\n##XFACTOR=0,5\n##NPOINTS=3\n##XYPOINTS=(XY..XY)", "3,1 5,2 7,-4"),
    ],
)
def test_decimal_commas(head, table):
    channel = sole(read(f"##TITLE=a\n{head}\n{table}\n##END=\n"))
    assert (channel.grid.tolist(), channel.values.tolist()) == ([1.5, 2.5, 3.5], [[0.25, 0.5, -1]])


def test_fields_that_run_over_lines_or_follow_the_table():
    head = "##TITLE=a\n##NTUPLES=IR\n##SYMBOL=X,\n Y\n##VAR_DIM=2,2\n##FIRST=\n9,0\n##LAST=5,0\n##FACTOR=1, $$ x\n 3\n"
    content = head + "##DATA TABLE=(X++(Y..Y))\n9 1 2\n##END NTUPLES=IR\n##$OIL=corn\n##END=\n"
    assert sole(reading := read(content, label="$OIL")).values.tolist() == [[3, 6]]
    assert reading.curves.labels == ["corn"]


def test_pages_of_peaks_are_zero_where_none_is_listed():
    head = "##TITLE=gc\n##NTUPLES=MASS SPECTRUM\n##SYMBOL=X,Y,T\n##VAR_DIM=,,2\n##UNITS=M/Z,COUNTS,SECONDS\n"
    pages = [f"##PAGE=T=1\n##DATA TABLE=(XY..XY), PEAKS\n{peaks}\n" for peaks in ("50,2; 52,9", "51,4; 52,1; 53,7")]
    channel = sole(read(head + "".join(pages) + "##END NTUPLES=MASS SPECTRUM\n##END=\n"))
    assert (channel.grid.tolist(), channel.values.tolist()) == ([50, 51, 52, 53], [[2, 0, 9, 0], [0, 4, 1, 7]])
