import os
import subprocess
import sys

import pytest

from curvewise.engine.numerics import cache

PROGRAM = """
import numba
from curvewise.engine.numerics.compiler import compiled

@compiled
def double(x):
    return 2 * x

assert double(21) == 42
assert not numba.config.CACHE_LOCATOR_CLASSES
print(sum(double.stats.cache_hits.values()))
"""


@pytest.fixture
def hits(tmp_path):
    """Run a program with one kernel, and say whether it came from the cache."""
    (tmp_path / "program.py").write_text(PROGRAM)

    def run(**environment):
        environment = os.environ | {name: str(value) for name, value in environment.items()}
        return int(subprocess.check_output([sys.executable, tmp_path / "program.py"], env=environment))

    return run


@pytest.fixture
def roots(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_roots", lambda: [tmp_path / "install", tmp_path / "home"])
    (source := tmp_path / "kernels.py").write_text("")
    return lambda: cache._folder.__wrapped__(source)


def test_a_damaged_file_costs_one_recompile(hits, tmp_path):
    folder = tmp_path / "cache"
    assert hits(NUMBA_CACHE_DIR=folder) == 0
    for pattern, damage in [("*.nbi", lambda data: b""), ("*.nbc", lambda data: data[: len(data) // 2])]:
        (file,) = folder.rglob(pattern)
        file.write_bytes(damage(file.read_bytes()))
        assert hits(NUMBA_CACHE_DIR=folder) == 0
    assert hits(NUMBA_CACHE_DIR=folder) == 1


@pytest.mark.parametrize("content", [b"", b"\0" * 500, b"not a pickle", b"\x80\x05N.", b"\x80\x05N.\x80\x05N.more"])
def test_a_damaged_index_is_removed(roots, content):
    (index := roots() / "kernel.nbi").write_bytes(content)
    roots()
    assert not index.exists()


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is found through XDG_CACHE_HOME")
def test_code_runs_where_the_usual_place_or_every_place_cannot_be_written(hits, tmp_path):
    # No folder can be made under a file, not even by root.
    nowhere = tmp_path / "program.py" / "cache"
    assert [hits(NUMBA_CACHE_DIR=nowhere, XDG_CACHE_HOME=tmp_path / "home") for _ in range(2)] == [0, 1]
    assert hits(NUMBA_CACHE_DIR=nowhere, XDG_CACHE_HOME=nowhere) == 0


def test_a_read_only_cache_is_copied_to_where_it_can_be_used(roots, tmp_path, monkeypatch):
    installed, require_room = roots(), cache._require_room
    (installed / "kernel.nbc").write_bytes(b"\x80\x05N.")

    def refuse_install(folder):
        if folder == installed:
            raise PermissionError
        require_room(folder)

    monkeypatch.setattr(cache, "_require_room", refuse_install)
    assert roots().is_relative_to(tmp_path / "home")
    assert (roots() / "kernel.nbc").exists()


def test_a_change_to_a_kernel_that_is_called_changes_the_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_ENGINE", tmp_path)
    (caller := tmp_path / "caller.py").write_text("from curvewise.engine.called import kernel")
    fingerprints = set()
    for version in range(2):
        (tmp_path / "called.py").write_text(f"import numba\nkernel = {version}")
        cache._fingerprint.cache_clear()
        fingerprints.add(cache._fingerprint(caller))
    assert len(fingerprints) == 2
