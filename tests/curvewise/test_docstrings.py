"""Everything public has a NumPy-style docstring, and its examples run."""

import doctest
import inspect
import re
import shutil
from pathlib import Path

import pytest

import curvewise
from curvewise._inputs.files import FileCurves
from curvewise.sklearn import CurveClassifier

PUBLIC = [*(getattr(curvewise, name) for name in curvewise.__all__), CurveClassifier, FileCurves]


def with_members(owner):
    """A class comes first, and then its own members in the order of the source."""
    members = [member for name, member in vars(owner).items() if not name.startswith("_")]
    return [owner, *(member for member in members if inspect.isfunction(member) or isinstance(member, property))]


def section(text, title):
    found = re.search(rf"^{title}\n-{{{len(title)}}}\n(.*?)(?=^\w+( \w+)?\n---|\Z)", text, re.M | re.S)
    return found[1] if found else ""


@pytest.mark.parametrize("owner", PUBLIC, ids=lambda owner: owner.__name__)
def test_each_parameter_and_result_is_described(owner):
    for member in with_members(owner):
        assert member.__doc__, getattr(member, "fget", member)
        if isinstance(member, property):
            continue
        text, signature = inspect.cleandoc(member.__doc__), inspect.signature(member)
        assert ">>>" in section(text, "Examples"), member
        if member is not FileCurves:
            described = re.findall(r"^\**(\w+)", section(text, "Parameters"), re.M)
            assert described == [name for name in signature.parameters if name != "self"], member
        if inspect.isfunction(member) and signature.return_annotation is not None:
            assert section(text, "Returns"), member


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_examples_run(start_server, tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[2] / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CURVEWISE_URL", start_server().url)
    monkeypatch.delenv("CURVEWISE_API_KEY", raising=False)
    runner = doctest.DocTestRunner(verbose=False)
    for owner in sorted(PUBLIC, key=lambda owner: owner is not curvewise.Client):
        # A method's example goes on from those before it in its class.
        text = "\n\n".join(inspect.cleandoc(member.__doc__) for member in with_members(owner))
        runner.run(doctest.DocTestParser().get_doctest(text, {}, owner.__name__, None, 0))
    assert runner.failures == 0 < runner.tries
