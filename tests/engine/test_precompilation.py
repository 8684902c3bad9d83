import numpy as np
import pytest

from curvewise.engine import InputError, Settings, precompilation
from curvewise.engine.numerics import compile_pool
from tests.support.curve_sets import on_grid, smooth_curves

VALUES, CODES = smooth_curves(12)


@pytest.fixture(autouse=True)
def nothing_is_marked(tmp_path, monkeypatch):
    monkeypatch.setattr(precompilation, "marker", lambda part: tmp_path / part)
    monkeypatch.setattr(compile_pool, "cpu_count", lambda: 1)


def stages(curves, **settings):
    heard = set()
    precompilation.compile_for(curves, Settings(**settings), lambda _, stage: heard.add(stage))
    return heard


def test_only_what_a_fit_needs_is_compiled_and_only_once(tmp_path):
    curves = on_grid(VALUES, labels=CODES)
    assert stages(curves, members=["lda", "qda"]) == {precompilation.STAGE}
    assert stages(curves, family="qda") == set()
    assert stages(on_grid(np.where(np.eye(*VALUES.shape), np.nan, VALUES), labels=CODES), family="qda")
    assert {path.name for path in tmp_path.iterdir()} == {"lda", "qda", "gaps"}


def test_bad_input_is_refused_before_anything_is_compiled(tmp_path):
    with pytest.raises(InputError):
        stages(on_grid(VALUES))
    assert not list(tmp_path.iterdir())
