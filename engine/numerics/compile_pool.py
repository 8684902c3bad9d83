"""A small pool of worker processes for compiling, since Numba compiles one function at a time in a process.

`multiprocessing` would run the user's script again on Windows, and is barred in its own daemons. A worker is a plain
`python -c` instead: it reads a task's name from a pipe, and writes the name back when it has done it.
"""

import os
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from threading import Thread

from joblib import cpu_count

_MOST_WORKERS = 3
_POLL_SECONDS = 0.05


def run_in_pool(tasks: list[str], perform: Callable[..., None], heartbeat: Callable[..., None]) -> None:
    """`perform(task, heartbeat)` for each task, here from the front of the list and in workers from the back.

    `perform` is a module-level function that calls `heartbeat` now and then. What a worker fails to do is done here.
    However this ends, as by an exception from `heartbeat`, no worker outlives it.
    """
    waiting, frozen = deque(tasks), getattr(sys, "frozen", False) or not sys.executable
    with ExitStack() as stack:
        feeders = []
        for _ in range(0 if frozen else min(cpu_count() - 1, len(tasks) - 1, _MOST_WORKERS)):
            with suppress(OSError):
                feeders.append(stack.enter_context(_worker(perform, waiting)))
        while any(feeder.is_alive() for feeder in feeders) or waiting:
            heartbeat()
            try:
                task = waiting.popleft()
            except IndexError:
                time.sleep(_POLL_SECONDS)
            else:
                perform(task, heartbeat)


def serve(perform: Callable[..., None]) -> None:
    """A worker's main loop. If its parent has died, the next heartbeat meets a broken pipe and ends it."""
    for line in sys.stdin:
        perform(task := line.strip(), lambda *_: print(flush=True))
        print(task, flush=True)


@contextmanager
def _worker(perform: Callable[..., None], waiting: deque[str]) -> Iterator[Thread]:
    program = f"from {__name__} import serve; from {perform.__module__} import {perform.__name__} as task; serve(task)"
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", program],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        bufsize=0,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    feeder = Thread(target=_feed, args=(process, waiting), daemon=True)
    with process:
        feeder.start()
        try:
            yield feeder
        finally:
            process.kill()
            feeder.join()


def _feed(process: subprocess.Popen[bytes], waiting: deque[str]) -> None:
    assert process.stdin
    assert process.stdout
    with suppress(IndexError):
        while True:
            task, done = waiting.pop(), False
            with suppress(OSError):
                process.stdin.write(f"{task}\n".encode())
                done = any(line.strip() == task.encode() for line in process.stdout)
            if not done:
                waiting.append(task)
                return
