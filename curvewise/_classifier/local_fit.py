"""A fit in the caller's process: on threads that end with it, showing its progress, and stopping at Ctrl-C."""

import multiprocessing
import sys
import threading
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from numbers import Integral
from typing import TextIO

from joblib import cpu_count

from curvewise._errors import BadInputError
from curvewise.engine import CurveSet, Model, Settings, compile_for, fit, one_blas_thread, stop_when

QUIET_SECONDS = 2.0
"""A fit that ends sooner shows nothing."""
TICK_SECONDS = 0.2
STOP_SECONDS = 2.0
"""How long Ctrl-C waits for tasks under way. One that takes longer, such as the first compile, ends by itself."""
BAR_WIDTH = 16


def count_threads(n_jobs: int | None) -> int:
    """As in scikit-learn: None is one core, -1 all that this process may use, -2 all but one."""
    if n_jobs is None:
        return 1
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise BadInputError("invalid_request", f"`n_jobs` is {n_jobs!r}. Give a number of cores, or -1 for all.")
    return int(n_jobs) if n_jobs > 0 else max(1, cpu_count() + 1 + int(n_jobs))


def fit_here(curves: CurveSet, settings: Settings, n_threads: int) -> Model:
    """The calling thread only watches: compiled code hears no Ctrl-C, and on Windows neither does an endless wait."""
    stop, bar = threading.Event(), ProgressBar(_watched_stream())
    driver, workers = (ThreadPoolExecutor(size, "curvewise", stop_when, (stop,)) for size in (1, n_threads))

    def note(fraction: float, stage: str) -> None:
        if stop.is_set():
            raise CancelledError
        bar.note(fraction, stage)

    def work() -> Model:
        with one_blas_thread(), workers:
            if n_threads == 1:
                return fit(curves, settings, None, note)
            compile_for(curves, settings, note)
            return fit(curves, settings, workers, note)

    outcome = driver.submit(work)
    try:
        while not wait([outcome], TICK_SECONDS).done:
            bar.draw()
    finally:
        stop.set()
        bar.clear()
        driver.shutdown(wait=bool(wait([outcome], STOP_SECONDS).done))
    return outcome.result()


class ProgressBar:
    """One line that is rewritten in place, which terminals and notebooks both understand."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream, self._started, self._width = stream, time.monotonic(), 0
        self._state = (0.0, "")

    def note(self, fraction: float, stage: str) -> None:
        self._state = (fraction, stage)

    def draw(self) -> None:
        if (seconds := time.monotonic() - self._started) >= QUIET_SECONDS:
            fraction, stage = self._state
            filled = "#" * int(BAR_WIDTH * fraction)
            self._write(f"Fitting [{filled:.<{BAR_WIDTH}}] {fraction:4.0%} {seconds:3.0f} s  {stage}"[:79])

    def clear(self) -> None:
        if self._width:
            self._write("", end="\r")

    def _write(self, line: str, end: str = "") -> None:
        if self._stream is not None:
            print(f"\r{line:<{self._width}}", end=end, file=self._stream, flush=True)
            self._width = len(line)


def _watched_stream() -> TextIO | None:
    """Where a person is looking, if anywhere. Folds fitted side by side would write over each other, so show none."""
    if threading.current_thread() is not threading.main_thread() or multiprocessing.parent_process():
        return None
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        # A notebook shows standard error in red.
        return sys.stdout
    return sys.stderr if sys.stderr is not None and sys.stderr.isatty() else None
