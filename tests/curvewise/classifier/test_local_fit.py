"""What a fit does to the process that it runs in."""

import io
import json
import os
import signal
import subprocess
import sys
import threading
import time

import pytest

from curvewise import Classifier, CurvewiseError
from curvewise._classifier import local_fit

CLEAN_FIT = """
import json, os, sys, threading
import curvewise
at_import = sorted(sys.modules)

import numpy as np, scipy.linalg, threadpoolctl
from concurrent.futures import ThreadPoolExecutor

def blas():
    return [library["num_threads"] for library in threadpoolctl.threadpool_info() if library["user_api"] == "blas"]

def use(_):
    y = np.arange(40) % 2
    X = np.random.default_rng(0).normal(size=(40, 12)) + y[:, None]
    model = curvewise.Classifier(settings={"members": ["lda", "qda"]}, n_jobs=2).fit(X, y)
    model.predictions(X), model.evaluate(X, y), model.review(), model._repr_html_(), model.save(os.devnull)

with ThreadPoolExecutor(1) as pool:
    pool.submit(threadpoolctl.threadpool_limits, 3, "blas")
seen = [blas()]
use(0)
seen.append(blas())
with ThreadPoolExecutor(3) as pool:
    list(pool.map(use, range(6)))
seen.append(blas())
print(json.dumps([at_import, sorted(sys.modules), seen, threading.active_count()]))
"""


def test_a_fit_loads_no_service_and_leaves_nothing_behind(tmp_path):
    done = subprocess.run([sys.executable, "-c", CLEAN_FIT], cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    at_import, at_end, (before, *after), n_threads = json.loads(done.stdout)
    assert {"numpy", "httpx", "sklearn", "numba"}.isdisjoint(at_import)
    assert {"curvewise.app", "fastapi", "starlette", "sqlalchemy", "matplotlib", "httpx"}.isdisjoint(at_end)
    assert after == [before, before]
    assert n_threads == 1
    assert os.listdir(tmp_path) == []


OVERLAPPING = """
import numpy, scipy.linalg, threadpoolctl
from concurrent.futures import ThreadPoolExecutor
from curvewise.engine import one_blas_thread

def blas():
    return {library["num_threads"] for library in threadpoolctl.threadpool_info() if library["user_api"] == "blas"}

with ThreadPoolExecutor(1) as pool:
    pool.submit(threadpoolctl.threadpool_limits, 3, "blas")
before, first, second = blas(), one_blas_thread(), one_blas_thread()
with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
    one.submit(first.__enter__).result()
    other.submit(second.__enter__).result()
    one.submit(first.__exit__, None, None, None).result()
    assert other.submit(blas).result() == {1}
    other.submit(second.__exit__, None, None, None).result()
    assert blas() == before
"""


def test_a_fit_that_ends_leaves_another_its_one_blas_thread(tmp_path):
    done = subprocess.run([sys.executable, "-c", OVERLAPPING], cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr


@pytest.fixture
def ctrl_c():
    """A shell starts a background job with the signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.filterwarnings("ignore:.*not converged")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_a_fit_and_its_threads(n_jobs, waves, monkeypatch, ctrl_c):
    _, curves, labels = waves
    short = {"basis": {"sizes": [5]}, "sampler": {"draws": 50, "extend": False}}
    classifier = Classifier("logistic", settings=short, n_jobs=n_jobs).fit(curves, labels)
    before, threads, sampling = classifier.predict_proba(curves), threading.active_count(), []
    monkeypatch.setattr(local_fit.ProgressBar, "note", lambda _, done, stage: sampling.append("sampling" in stage))
    monkeypatch.setattr(local_fit.ProgressBar, "draw", lambda _: any(sampling) and signal.raise_signal(signal.SIGINT))
    # So that a busy machine does not fail the test. Left to finish, the chains would take minutes.
    monkeypatch.setattr(local_fit, "STOP_SECONDS", 60)
    started = time.process_time()
    with pytest.raises(KeyboardInterrupt):
        classifier.set_params(settings=short | {"sampler": {"draws": 500_000}}).fit(curves, labels)
    assert threading.active_count() == threads
    assert time.process_time() - started < 5
    assert (classifier.predict_proba(curves) == before).all()


def test_progress_shows_only_where_someone_watches(waves, monkeypatch):
    monkeypatch.setattr(local_fit, "QUIET_SECONDS", 0)
    monkeypatch.setattr(local_fit, "TICK_SECONDS", 0.0001)
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    Classifier("lda").fit(*waves[1:])
    assert stream.getvalue() == ""
    stream.isatty = lambda: True
    Classifier("lda").fit(*waves[1:])
    *lines, last, rest = stream.getvalue().split("\r")
    assert lines[1].startswith("Fitting [")
    assert (last, rest) == (" " * len(lines[-1].rstrip()), "")


def test_n_jobs_is_counted_as_in_scikit_learn(monkeypatch):
    monkeypatch.setattr(local_fit, "cpu_count", lambda: 8)
    assert [local_fit.count_threads(n_jobs) for n_jobs in (None, 3, -1, -2, -20)] == [1, 3, 8, 7, 1]
    with pytest.raises(CurvewiseError, match="n_jobs"):
        local_fit.count_threads(0)
