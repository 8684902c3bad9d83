"""The process in which fits run: `python -m curvewise.app.worker.child NICENESS`."""

import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import IO

from curvewise.app.worker.messages import Task


def main(niceness: int) -> None:
    # Ctrl-C reaches the whole process group, and it is for the worker to decide what becomes of the job.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, signal.SIG_IGN)
    _give_way(niceness)
    requests, replies = _take_pipes()
    sending = threading.Lock()
    tasks: SimpleQueue[Task] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()

    def send(message: object) -> None:
        with sending:
            pickle.dump(message, replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()

    # Only now, so that the slow import is at low priority and the worker's death is noticed during it.
    from curvewise.app.worker.fit import perform

    while True:
        send(perform(tasks.get(), send))


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the worker's pipes off the standard streams, which libraries use too.

    Whatever one prints must not land among the messages. And on Windows, loading SciPy's libraries asks about
    standard input, which waits for ever while another thread is reading from it (numpy issue 24290).
    """
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    return requests, replies


def _listen(requests: IO[bytes], tasks: SimpleQueue[Task]) -> None:
    """The pipe closes however the worker ends, even by SIGKILL, and the child goes with it."""
    try:
        while True:
            tasks.put(pickle.load(requests))
    finally:
        os._exit(0)


def _give_way(niceness: int) -> None:
    """Predictions come first for the processor; and when memory runs out, this is the process to kill."""
    if hasattr(os, "nice"):
        os.nice(niceness)
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_bytes(b"1000")


if __name__ == "__main__":
    main(int(sys.argv[1]))
