import numpy as np
import pytest

from tests.support.files import read, refusal, sole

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
