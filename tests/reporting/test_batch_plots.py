"""The difference between batches must not follow from which samples each happens to hold."""

import numpy as np
import pytest

from curvewise.reporting.plots import batches
from tests.support.curve_sets import ragged

HEIGHTS = {"p": 1.0, "q": 5.0, "r": 20.0}


@pytest.mark.parametrize("paired", [True, False])
def test_the_difference_is_between_the_same_samples_or_classes_where_both_were_measured(paired, monkeypatch):
    drawn = []
    monkeypatch.setattr(batches, "_draw", lambda traces, *_: drawn.append(traces))
    monkeypatch.setattr(batches, "lay_out", lambda plots, *_: [plot.draw(None) for plot in plots])
    first, second = np.array([0.0, 2, 4]), np.array([5.0, 3, 1])
    values = [*(height + first for height in HEIGHTS.values()), HEIGHTS["r"] + 3 * second]
    names = {"groups": list("pqrr") if paired else list("pqrs"), "batches": ["old"] * 3 + ["new"]}
    batches.batch_differences(ragged(values, [first] * 3 + [second], list("aaaa" if paired else "aabb"), **names))
    (old, new), (difference,) = drawn
    np.testing.assert_allclose(old, [first, 26 / 3 + first])
    np.testing.assert_allclose(new, [[1, 3, 5], [23, 29, 35]])
    np.testing.assert_allclose(difference, [[1, 3, 5], [2, 6, np.nan]])
