"""The worker's hold on its child."""

import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO

from curvewise.app.models.storage import Fitted
from curvewise.app.worker.messages import ClusterSize, Died, Failed, Progressed, Task

Message = Progressed | ClusterSize | Fitted | Failed | Died


class FitProcess:
    """Threads do the reading and writing, so that a child that is stuck cannot keep the worker from its lease."""

    def __init__(self, niceness: int) -> None:
        # -P keeps the current directory, where the user may have a numpy.py, off the import path.
        command = [sys.executable, "-P", "-m", "curvewise.app.worker.child", str(niceness)]
        # Windows has no niceness for the child to set.
        flags = getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0) if niceness else 0
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, creationflags=flags)
        self._messages: SimpleQueue[Message] = SimpleQueue()
        threading.Thread(target=self._read, args=(self._process.stdout,), daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def begin(self, task: Task) -> None:
        threading.Thread(target=self._write, args=(self._process.stdin, task), daemon=True).start()

    def receive(self, seconds: float) -> Message | None:
        try:
            return self._messages.get(timeout=seconds)
        except Empty:
            return None

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        if self._process.stdin:
            with suppress(OSError):
                self._process.stdin.close()

    def _write(self, pipe: IO[bytes], task: Task) -> None:
        # If the child has died, `_read` reports it.
        with suppress(OSError, ValueError):
            pickle.dump(task, pipe, pickle.HIGHEST_PROTOCOL)
            pipe.flush()

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._messages.put(pickle.load(pipe))
        code = self._process.wait()
        cause = (
            f"it was ended by signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"its exit status was {code}"
        )
        self._messages.put(Died(cause))
