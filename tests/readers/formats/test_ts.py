import numpy as np
import pytest

from tests.support.files import read, refusal, sole

TS = "# A comment, with: marks\n@problemName Oils\n@timeStamps false\n@classLabel true a b\n@data\n"


def test_ts_with_channels_and_gaps():
    curves = read(TS + "1,2,3:4,?,6:a\n7,8,9:1,NaN,3:b\n").curves
    assert (list(curves.channels), curves.labels) == (["channel_1", "channel_2"], ["a", "b"])
    np.testing.assert_array_equal(curves.channels["channel_2"].values, [[4, np.nan, 6], [1, np.nan, 3]])


def test_ts_of_unequal_lengths():
    channel = sole(read(TS + "1,2,3:a\n4,5:b\n6:a\n", where=["label=a"]))
    assert (channel.values.tolist(), channel.offsets.tolist(), channel.positions) == ([1, 2, 3, 6], [0, 3, 4], None)


def test_ts_with_time_stamps():
    timed = TS.replace("false", "true")
    assert sole(read(timed + "(0,1.5),(2.5,3):a\n(1,4):b\n")).positions.tolist() == [0, 2.5, 1]
    assert sole(read(timed + "(2024-01-01 00:00:00,1),(2024-01-02 12:00:00,3):a\n")).grid.tolist() == [0, 1.5]


@pytest.mark.parametrize(
    ("data", "phrase"),
    [
        ("1,2:a\n1,x:b", "'x' in line 7, value 2"),
        ("1,2:a\n1,2", "Line 7"),
        ("1:2:a\n1:b", "1 channel"),
        ("", "no curves"),
    ],
)
def test_ts_that_is_damaged(data, phrase):
    refusal(TS + data, "unreadable_file", phrase)


def test_ts_that_is_cut_short():
    refusal("@equalLength true\n@classLabel false\n@data\n1,2,3\n4,5", "unreadable_file", "cut short")
