"""A consistent copy of a SQLite database that is in use, and putting such a copy back."""

import io
import os
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from curvewise.app.database.migration import NewerDatabase, check_revision

COMPANIONS = ("-wal", "-shm", "-journal")
"""SQLite applies these to whatever file has the database's name, so they must move with it."""
RELEASE_SECONDS = 2
"""Windows takes a moment to release the locks of a process that was killed."""


class NotRestored(Exception):
    """The message says why. The database is as it was."""


def copy_database(source: Path, target: Path) -> None:
    """`target` appears whole or not at all, and only its owner can read it, since it may hold a key."""
    with _copy_beside(source, target) as copy:
        os.replace(copy, target)


def restore_database(backup: Path, target: Path) -> Path | None:
    """Put a checked copy of `backup` in the place of `target`. Returns the new name of what was there."""
    _require_unused(target)
    try:
        with _copy_beside(backup, target) as copy:
            _check(copy)
            # Again, because copying and checking take a while.
            _require_unused(target)
            return _swap(copy, target)
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise
        raise NotRestored(f"The backup is damaged, or is not one: {error}.") from None


@contextmanager
def _copy_beside(source: Path, neighbour: Path) -> Iterator[Path]:
    """A temporary copy on the same disk as `neighbour`, so that it can be renamed to that in one step."""
    with tempfile.TemporaryDirectory(dir=neighbour.parent, prefix=".curvewise-") as folder:
        partial = Path(folder, "backup")
        partial.touch(mode=0o600)
        with closing(sqlite3.connect(source, timeout=60)) as live, closing(sqlite3.connect(partial)) as copy:
            # In one step, so that it reads one snapshot and never starts again because of a writer.
            live.backup(copy, pages=-1)
            copy.execute("PRAGMA journal_mode = DELETE")
        yield partial


def _require_unused(file: Path) -> None:
    """Every server and worker keeps a shared lock on the file, which the system drops when the process ends."""
    if not file.exists():
        return
    with closing(sqlite3.connect(file, timeout=RELEASE_SECONDS, isolation_level=None)) as connection:
        try:
            connection.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; ROLLBACK")
        except sqlite3.DatabaseError as error:
            # Any other error means damage, which is what a backup is for.
            if error.sqlite_errorname.startswith("SQLITE_BUSY"):
                raise NotRestored(f"{file} is in use. Stop the server and any workers, then try again.") from None


def _check(file: Path) -> None:
    """Plain SQL, because the backup may be at any earlier revision."""
    with closing(sqlite3.connect(file)) as connection:
        (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
        if verdict != "ok":
            raise NotRestored(f"The backup is damaged: {verdict.splitlines()[-1]}.")
        try:
            (revision,) = connection.execute("SELECT max(version_num) FROM alembic_version").fetchone()
            # Before the next query: an open cursor would keep the file from being deleted on Windows.
            check_revision(revision)
            models = connection.execute("SELECT name, version, posterior FROM versions")
        except sqlite3.OperationalError:
            raise NotRestored("That file is not a backup of a curvewise database.") from None
        except NewerDatabase as error:
            raise NotRestored(str(error)) from None
        # SQLite checks its own structure, but not the contents of a value.
        with closing(models):
            for name, version, posterior in models:
                if not _matches_its_checksums(posterior):
                    advice = "To save the rest, serve a copy of the backup and export its other models."
                    raise NotRestored(f"The backup is damaged in version {version} of model {name!r}. {advice}")


def _matches_its_checksums(model_file: bytes) -> bool:
    try:
        return zipfile.ZipFile(io.BytesIO(model_file)).testzip() is None
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError):
        return False


def _swap(new: Path, target: Path) -> Path | None:
    aside = target.with_name(f"{target.name}-before-restore-{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}")
    ends = [end for end in ("", *COMPANIONS) if Path(f"{target}{end}").exists()]
    moves = [(Path(f"{target}{end}"), Path(f"{aside}{end}")) for end in ends] + [(new, target)]
    if existed := target.exists():
        _copy_rights(target, new)
    for count, (source, destination) in enumerate(moves):
        try:
            source.rename(destination)
        except OSError:
            for original, moved in moves[:count]:
                moved.rename(original)
            raise
    return aside if existed else None


def _copy_rights(old: Path, new: Path) -> None:
    """An administrator may restore for a server that runs as another user."""
    shutil.copymode(old, new)
    if hasattr(os, "chown"):
        with suppress(PermissionError):
            os.chown(new, old.stat().st_uid, old.stat().st_gid)
