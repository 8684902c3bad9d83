import os
import sys
from pathlib import Path

import pytest

from curvewise.engine.numerics import compile_pool

TASKS = """
import os, time
from pathlib import Path

def perform(task, heartbeat):
    folder, in_worker = Path(__file__).parent, os.getpid() != int(os.environ["PARENT"])
    if in_worker and task != "last":
        (folder / "started").touch()
    if task == "crash" and in_worker:
        os._exit(1)
    while task == "endless" or not (in_worker or (folder / "started").exists()):
        heartbeat()
        time.sleep(0.02)
    (folder / task).write_text("worker" if in_worker else "here")
"""


@pytest.fixture
def perform(tmp_path, monkeypatch):
    (tmp_path / "shared_tasks.py").write_text(TASKS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PARENT", str(os.getpid()))
    monkeypatch.setattr(compile_pool, "cpu_count", lambda: 2)
    yield __import__("shared_tasks").perform
    del sys.modules["shared_tasks"]


@pytest.fixture
def processes(monkeypatch):
    started, popen = [], compile_pool.subprocess.Popen
    monkeypatch.setattr(compile_pool.subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1])
    return started


def test_tasks_are_shared_and_what_a_worker_drops_is_done_here(perform, tmp_path):
    compile_pool.run_in_pool(["first", "crash", "last"], perform, lambda: None)
    assert [(tmp_path / task).read_text() for task in ("first", "crash", "last")] == ["here", "here", "worker"]


def test_an_interruption_leaves_no_worker_running(perform, processes, tmp_path):
    def interrupt():
        if (tmp_path / "started").exists():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compile_pool.run_in_pool(["endless", "endless"], perform, interrupt)
    assert [process.poll() is not None for process in processes] == [True]


def test_all_is_done_here_if_no_worker_can_start(perform, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "nothing"))
    (tmp_path / "started").touch()
    compile_pool.run_in_pool(["first", "last"], perform, lambda: None)
    assert {Path(tmp_path, task).read_text() for task in ("first", "last")} == {"here"}
