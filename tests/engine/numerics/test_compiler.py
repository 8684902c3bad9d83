import subprocess
import sys
from pathlib import Path

from engine.numerics import compiler

PROGRAM = """
import sys
from engine.numerics.compiler import compiled

@compiled
def double(x):
    return 2 * x

assert double(21) == 42
print(sum(double.stats.cache_hits.values()))
"""


def test_code_is_cached_even_where_the_usual_place_cannot_be_written(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    # No folder can be made under a file, not even by root.
    environment = {"NUMBA_CACHE_DIR": str(tmp_path / "program.py" / "cache"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    environment["PYTHONPATH"] = str(Path(compiler.__file__).parents[2])
    hits = [subprocess.check_output([sys.executable, tmp_path / "program.py"], env=environment) for _ in range(2)]
    assert [int(count) for count in hits] == [0, 1]


def test_a_read_only_cache_is_copied_to_where_it_can_be_used(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "install"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    installed = compiler._cache_directory()
    (installed / "kernel.nbi").write_text("index")
    writable = compiler._writable
    monkeypatch.setattr(compiler, "_writable", lambda directory: directory != installed and writable(directory))
    used = compiler._cache_directory()
    assert used.is_relative_to(tmp_path / "home")
    assert (used / "kernel.nbi").read_text() == "index"
