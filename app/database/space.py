"""Room on the disk of a SQLite database. Even a deletion is written to the log first, so it needs some.

Nothing here is needed for the data to be right. Whatever fails is left for the next deletion to try again.
"""

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

RESERVE_BYTES = 4 * 2**20
"""Deleting the largest model allowed logs about 1 MiB of page lists."""
PAGES_A_STEP = 256
"""Moving them logs about 1 MiB too."""
MAX_REBUILT_BYTES = 2**30
WAIT_SECONDS = 1
INCREMENTAL = 2


@contextmanager
def reserve_released(file: Path) -> Iterator[None]:
    """Give up the file that holds some room beside the database, and make it again afterwards."""
    reserve = file.with_name(f"{file.name}-reserve")
    with suppress(OSError):
        reserve.unlink()
    try:
        yield
    finally:
        with suppress(OSError):
            # Never all that is free. Random, because a file system may store zeros in no room at all.
            reserve.write_bytes(os.urandom(min(RESERVE_BYTES, shutil.disk_usage(file).free // 2)))


def rewind_log(file: Path) -> None:
    """Move the log's pages into the database, so that the next write goes over them and not after them."""
    with suppress(sqlite3.Error), _connect(file) as connection:
        connection.execute("PRAGMA wal_checkpoint(RESTART)")


def shrink(file: Path) -> None:
    """Hand the database's unused pages back to the disk, in steps so small that each fits in the reserve."""
    with suppress(sqlite3.Error), _connect(file) as connection:
        if _pragma(connection, "auto_vacuum") != INCREMENTAL:
            return
        for _ in range(0, _pragma(connection, "freelist_count"), PAGES_A_STEP):
            # As a script, because `execute` would stop after the first page.
            connection.executescript(f"PRAGMA incremental_vacuum({PAGES_A_STEP})")
            if _pragma(connection, "wal_checkpoint(RESTART)"):
                return  # A long read, such as a backup, holds the log, which further steps would only lengthen.


def make_shrinkable(file: Path) -> None:
    """This rebuilds the file, so a large one is left as it is. It still reuses the room of what is deleted."""
    with suppress(sqlite3.Error), _connect(file) as connection:
        if _pragma(connection, "auto_vacuum") != INCREMENTAL and file.stat().st_size <= MAX_REBUILT_BYTES:
            connection.executescript(f"PRAGMA auto_vacuum = {INCREMENTAL}; VACUUM; PRAGMA wal_checkpoint(TRUNCATE)")


def _connect(file: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(file, timeout=WAIT_SECONDS, isolation_level=None))


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return connection.execute(f"PRAGMA {name}").fetchall()[0][0]
