"""Running a library in a process of its own, where a damaged file could make it abort or allocate without bound.

The programs that are run import nothing of the project, so that they start at once. Each reads a request in JSON from
its standard input, and writes what it found to its standard output.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import psutil

MAX_SECONDS = 120
POLL_SECONDS = 0.01
BASE_MEMORY = 2**28
"""For Python and the library. The program may use this and three times the limit on bytes."""
_OUT_OF_MEMORY = re.compile(rb"^\S*MemoryError|memory allocation|capacity overflow|limit exceeded", re.MULTILINE)


@dataclass(frozen=True)
class Outcome:
    output: IO[bytes]
    is_too_large: bool
    failure: bytes | None
    """The end of what the program wrote to its standard error, if it failed."""


@contextmanager
def run_isolated(program: Path, content: bytes, suffix: str, max_bytes: int, **request: Any) -> Iterator[Outcome]:
    """The program is told the `path` of a copy of the file, and `max_bytes`. Past that, it raises MemoryError."""
    max_memory = BASE_MEMORY + 3 * max_bytes
    # A linear algebra library would reserve memory for a thread on every core. HDF5 must load no plug-ins.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "HDF5_PLUGIN_PRELOAD": "::"}
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        tempfile.TemporaryFile() as output,
        tempfile.TemporaryFile() as errors,
    ):
        (path := Path(folder, "file" + suffix)).write_bytes(content)
        command = [sys.executable, "-P", str(program)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=output, stderr=errors, env=environment) as child:
            try:
                _set_limits(child.pid, max_memory)
                assert child.stdin
                with suppress(OSError), child.stdin:
                    child.stdin.write(json.dumps(request | {"path": str(path), "max_bytes": max_bytes}).encode())
                was_stopped = _watch(child, output, max_memory)
            finally:
                child.kill()
        errors.seek(max(0, errors.seek(0, os.SEEK_END) - (1 << 16)))
        failure = errors.read() if child.returncode else None
        output.seek(0)
        yield Outcome(output, was_stopped or bool(_OUT_OF_MEMORY.search(failure or b"")), failure)


def _set_limits(pid: int, max_memory: int) -> None:
    """Linux can refuse an allocation before it is made. macOS ignores this limit, and Windows lacks it."""
    if hasattr(psutil, "RLIMIT_AS"):
        with suppress(psutil.Error, OSError, ValueError):
            psutil.Process(pid).rlimit(psutil.RLIMIT_CORE, (0, 0))
            psutil.Process(pid).rlimit(psutil.RLIMIT_AS, (max_memory, max_memory))


def _watch(child: subprocess.Popen[bytes], output: IO[bytes], max_memory: int) -> bool:
    """Waits for the program. Gives up, and says so, once it has used too much memory, disk or time."""
    deadline = time.monotonic() + MAX_SECONDS
    while True:
        with suppress(subprocess.TimeoutExpired):
            child.wait(POLL_SECONDS)
            return False
        if max(_memory(child.pid), os.fstat(output.fileno()).st_size) > max_memory or time.monotonic() > deadline:
            return True


def _memory(pid: int) -> int:
    """On Windows, the python.exe of a virtual environment only starts the real one, which ends when it does."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        family = [process, *(process.children() if sys.platform == "win32" else ())]
        return sum(each.memory_info().rss for each in family)
    return 0
