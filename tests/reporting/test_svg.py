from xml.etree import ElementTree

import numpy as np
import pytest

from curvewise.reporting.plots.svg import Pen, extent, render, round_ticks


@pytest.mark.parametrize(
    ("limits", "labels"),
    [
        ((-0.02, 0.64), ["0", "0.2", "0.4", "0.6"]),
        ((880, 2520), ["1000", "1500", "2000", "2500"]),
        ((-1.1e-7, 2.2e-7), ["−1e−07", "0", "1e−07", "2e−07"]),
        ((1000.0001, 1000.0004), ["1000.0001", "1000.0002", "1000.0003", "1000.0004"]),
    ],
)
def test_ticks_are_round(limits, labels):
    assert list(round_ticks(limits, 4).values()) == labels


def test_ticks_tell_any_values_apart():
    rng = np.random.default_rng(0)
    for _ in range(500):
        start = rng.choice([-1, 0, 1]) * 10 ** rng.uniform(-60, 60)
        low, high = extent([np.array([start, start + (start or 1) * 10 ** rng.uniform(-20, 3)])], 0.05)
        ticks = round_ticks((low, high), 3)
        assert 2 <= len(set(ticks.values())) == len(ticks) <= 7
        for place, label in ticks.items():
            assert abs(float(label.replace("−", "-")) - place) < 0.01 * (high - low)


@pytest.mark.parametrize("descending", [False, True])
def test_a_point_lies_level_with_the_ticks_of_its_values(descending):
    svg = ElementTree.fromstring(
        render(lambda axes: axes.line([1000, 2000, 3000], [0, 4, 2], Pen("#000")), "half", descending)
    )
    points = np.array(svg.find("g/path").get("d")[1:].split(), float).reshape(3, 2)
    labels = {text.text: (float(text.get("x")), float(text.get("y"))) for text in svg.iter("text")}
    assert points[:, 0].tolist() == [labels[name][0] for name in ("1000", "2000", "3000")]
    assert points[:, 1] == pytest.approx([labels[name][1] for name in ("0", "4", "2")], abs=5)
    assert (points[0, 0] > points[2, 0]) == descending
    assert points[1, 1] < points[0, 1]
