"""A consistent copy of a SQLite database that is in use."""

import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path


def copy_database(source: Path, target: Path) -> None:
    """`target` appears whole or not at all, and only its owner can read it, since it may hold a key."""
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".curvewise-") as folder:
        partial = Path(folder, "backup")
        partial.touch(mode=0o600)
        with closing(sqlite3.connect(source, timeout=60)) as live, closing(sqlite3.connect(partial)) as copy:
            # In one step, so that it reads one snapshot and never starts again because of a writer.
            live.backup(copy, pages=-1)
            copy.execute("PRAGMA journal_mode = DELETE")
        os.replace(partial, target)
