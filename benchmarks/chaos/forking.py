"""Servers, workers and their children, forked from a template that has already loaded the code and its kernels.

Loading takes seconds, and would be nearly all the time of a thousand kills. A fork is still a process of its own, which
opens the database afresh, runs what its command runs, and is ended by SIGKILL.
"""

import multiprocessing
import os
import signal
import subprocess
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from unittest.mock import patch

SPARES = 4
"""The children that a worker is forked with. If it outlives them all, it starts more in its usual way."""


def can_fork() -> bool:
    return "forkserver" in multiprocessing.get_all_start_methods()


class Forked:
    """A `curvewise` command, with as much of `subprocess.Popen` as a deployment uses."""

    def __init__(self, arguments: Sequence[str], environment: dict[str, str], log: Path) -> None:
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["benchmarks.chaos.template"])
        self._process = context.Process(target=_run, args=(arguments, environment, log))
        self._process.start()
        self.pid = self._process.pid
        self.kill, self.wait = self._process.kill, self._process.join

    def poll(self) -> int | None:
        return self._process.exitcode


def _run(arguments: list[str], environment: dict[str, str], log: Path) -> None:
    from curvewise.cli import main

    os.environ.clear()
    os.environ.update(environment)
    with log.open("ab") as output:
        os.dup2(output.fileno(), 1)
        os.dup2(output.fileno(), 2)
    # Forked now, while this process has no threads and no connections for them to inherit.
    spares: list[_Child] = []
    for _ in range(SPARES if arguments == ["worker"] else 0):
        spares.append(_Child(spares))
    start = subprocess.Popen

    def take_spare(command: list[str], **options: Any) -> Any:
        return spares.pop(0) if spares and "curvewise.app.worker.child" in command else start(command, **options)

    with patch("subprocess.Popen", take_spare), patch("sys.argv", ["curvewise", *arguments]):
        main()


class _Child:
    """A worker's child, waiting for tasks on its pipe, with as much of `subprocess.Popen` as a worker uses."""

    def __init__(self, siblings: Sequence["_Child"]) -> None:
        from curvewise.app.worker.child import main

        (tasks, to_child), (from_child, replies) = os.pipe(), os.pipe()
        self.stdin, self.stdout = os.fdopen(to_child, "wb"), os.fdopen(from_child, "rb")
        self._status: int | None = None
        self._reaping = threading.Lock()
        self._pid = os.fork()
        if self._pid == 0:
            try:
                # Only the worker may hold its ends of the pipes: their closing is how a child learns of its death.
                for child in (*siblings, self):
                    child.stdin.close()
                    child.stdout.close()
                os.dup2(tasks, 0)
                os.dup2(replies, 1)
                main(niceness=0)
            finally:
                os._exit(1)
        os.close(tasks)
        os.close(replies)

    def poll(self) -> int | None:
        with self._reaping:
            if self._status is None and (ended := os.waitpid(self._pid, os.WNOHANG))[0]:
                self._status = os.waitstatus_to_exitcode(ended[1])
        return self._status

    def wait(self) -> int:
        while (status := self.poll()) is None:
            time.sleep(0.005)
        return status

    def kill(self) -> None:
        if self.poll() is None:
            os.kill(self._pid, signal.SIGKILL)
