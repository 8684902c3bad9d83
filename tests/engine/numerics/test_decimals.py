import json

import numpy as np
import pytest

from curvewise.engine import read_matrix


def read(text):
    return read_matrix(memoryview(text.encode()))


@pytest.mark.parametrize("form", ["{!r}", "{:.17g}", "{:.6f}", "{:.12E}", "{:.0f}"])
def test_every_number_is_the_double_that_python_reads(form):
    rng, reach = np.random.default_rng(0), 11 if form.endswith("f}") else 200
    numbers = rng.normal(size=40_000) * 10.0 ** rng.integers(-reach, reach, 40_000)
    # Around 2^53 a short decimal is often exactly halfway between two doubles.
    words = [form.format(number) for number in numbers.tolist() if not 1e15 < abs(number) < 1e40]
    assert read(f"[[{', '.join(words)}]]").tobytes() == np.array(list(map(float, words))).tobytes()


def test_rows_gaps_and_white_space():
    text = json.dumps([[1, None, -0.5], [2e-7, 1e22, 0]], indent="\t")
    np.testing.assert_array_equal(read(text), [[1, np.nan, -0.5], [2e-7, 1e22, 0]])


@pytest.mark.parametrize(
    "text",
    [
        *("[]", "[[]]", "[1, 2]", "[[1], 2]", "[[1], [2, 3]]", "[[], [1]]", "[[1], []]", "[[[1]]]", "[null]"),
        *("[[true]]", '[["1"]]', "[[{}]]", "[[1e999]]", "[[1e-999]]", "[[1e99999999999999999999]]"),
        *("[[9007199254740993]]", "[[1e23]]", "[[0.12345678901234567890123]]"),
    ],
)
def test_anything_else_is_left_to_the_general_parser(text):
    assert read(text) is None
