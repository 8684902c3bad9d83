"""Connections and transactions, and all that differs between SQLite and PostgreSQL."""

import logging
import sqlite3
import threading
import zlib
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from pathlib import Path, PurePath
from typing import Any

import psutil
import sqlalchemy as sa
from sqlalchemy import exc
from sqlalchemy.dialects import sqlite

from curvewise.app.database import space
from curvewise.app.workload import forbid_restart

OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)
"""What is raised when the database is full, locked for long, or out of reach."""

LOCK_WAIT_SECONDS = 60
NETWORK_FILE_SYSTEMS = frozenset(
    {"9p", "afpfs", "afs", "ceph", "cifs", "davfs", "glusterfs", "gpfs", "lustre", "nfs", "nfs4", "rclone", "smb3"}
    | {"smbfs", "sshfs", "vboxsf", "webdav"}
)
POSTGRES_OPTIONS = {
    "connect_timeout": "5",
    # From a database in SQL_ASCII, the driver would otherwise give bytes in place of text.
    "client_encoding": "utf8",
    # Without these, a connection to a host that has gone silent hangs for many minutes.
    "tcp_user_timeout": "15000",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
}


class Database:
    """The caller owns the transaction: storage functions take the connection that `read` or `write` gives."""

    def __init__(self, url: str) -> None:
        address = sa.make_url(url)
        self.file: Path | None = None
        self._turn: AbstractContextManager[Any] = nullcontext()
        self._direct: sqlite3.Connection | None = None
        self.job_queued = threading.Event()
        """Wakes a worker in this process at once. Those in others find the job when they next look."""
        if address.get_backend_name() == "sqlite":
            if address.database in (None, "", ":memory:"):
                raise ValueError("SQLite needs a file, as in sqlite:///curvewise.db")
            self.file = Path(str(address.database)).resolve()
            # SQLite's own wait for the write lock is by polling, which can starve a writer.
            self._turn = threading.RLock()
            self._engine = _sqlite_engine(self.file)
        elif address.get_backend_name() in ("postgres", "postgresql"):
            self._engine = _postgres_engine(address)
        else:
            raise ValueError("it must start with sqlite:/// or postgresql://")

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """All queries in the block see the database as it was at the first of them."""
        with self._engine.connect() as connection:
            if self.file:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """A transaction that commits unless the block raises."""
        with self._turn, self._engine.begin() as connection:
            if self.file:
                # A transaction that reads first and asks for the lock later can fail however long it may wait.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            forbid_restart()

    @contextmanager
    def delete(self) -> Iterator[sa.Connection]:
        """As `write`, for a transaction that removes things. It works on a full disk, and gives their room back."""
        if self.file is None:
            with self.write() as connection:
                yield connection
            return
        # The turn is kept throughout, so that a fit that waits to be stored cannot take the reserve.
        with self._turn, space.reserve_released(self.file):
            space.rewind_log(self.file)
            with self.write() as connection:
                yield connection
            space.shrink(self.file)

    def glance(self, query: sa.Select, parameters: dict[str, Any]) -> Any:
        """The first value that an indexed query finds. None if it finds none, or if asking would mean waiting.

        SQLite answers in microseconds, so the event loop may call this. PostgreSQL would always mean waiting.
        """
        if self.file is None:
            return None
        try:
            if self._direct is None:
                address = f"{self.file.as_uri()}?mode=rw"
                self._direct = sqlite3.connect(address, uri=True, timeout=0, check_same_thread=False)
            rows = self._direct.execute(_sqlite_text(query), parameters).fetchall()
        except sqlite3.Error:
            return None
        return rows[0][0] if rows else None

    def choose_journal(self) -> None:
        """A write-ahead log lets SQLite's readers and its writer work side by side. The file remembers the choice.

        The log needs memory that is shared through a file, which a network drive does not give.
        """
        if self.file is None:
            return
        if is_remote := is_on_network(self.file):
            advice = "It is slower there, and only as safe as the drive's locks. Use a local disk, or PostgreSQL."
            logging.getLogger(__name__).warning("The database %s is on a network drive. %s", self.file, advice)
        with self._engine.connect() as connection:
            connection.exec_driver_sql(f"PRAGMA journal_mode = {'DELETE' if is_remote else 'WAL'}")

    def close(self) -> None:
        if self._direct:
            self._direct.close()
        self._engine.dispose()


def clock(connection: sa.Connection) -> sa.ColumnElement[float]:
    """Seconds since 1970 by the database's clock, the only one that all workers share."""
    if connection.dialect.name == "sqlite":
        return sa.literal_column("((julianday('now') - 2440587.5) * 86400.0)", sa.Double)
    return sa.literal_column("CAST(extract(epoch FROM clock_timestamp()) AS double precision)", sa.Double)


def take_turn(connection: sa.Connection, topic: str) -> None:
    """Keep other writers on `topic` waiting until this transaction ends. SQLite has one writer anyway."""
    if connection.dialect.name == "postgresql":
        key = sa.literal(zlib.crc32(f"curvewise {topic}".encode()), sa.BigInteger)
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(key)))


def insert_rows(connection: sa.Connection, table: sa.Table, rows: Iterable[tuple[Any, ...]]) -> None:
    """Many rows of plain values, in the order of the table's columns. It is several times quicker than `execute`."""
    columns = ", ".join(table.columns.keys())
    if connection.dialect.name == "sqlite":
        marks = ", ".join("?" * len(table.columns))
        connection.exec_driver_sql(f"INSERT INTO {table.name} ({columns}) VALUES ({marks})", list(rows))
    else:
        arrays = ", ".join(f"%b::{column.type.compile(connection.dialect)}[]" for column in table.columns)
        by_column = tuple(map(list, zip(*rows, strict=True)))
        connection.exec_driver_sql(f"INSERT INTO {table.name} ({columns}) SELECT * FROM unnest({arrays})", by_column)


def is_on_network(file: PurePath) -> bool:
    """`file` is resolved, so on Windows a mapped drive shows as the share behind it."""
    if file.drive.startswith("\\\\") and not file.drive.endswith(":"):
        return True
    above = [drive for drive in psutil.disk_partitions(all=True) if file.is_relative_to(drive.mountpoint)]
    own = max(reversed(above), key=lambda drive: len(drive.mountpoint), default=None)
    return own is not None and own.fstype.removeprefix("fuse.") in NETWORK_FILE_SYSTEMS


def cause_of(outage: Exception) -> str:
    """The driver's own first line, without the statement."""
    return str(getattr(outage, "orig", outage)).partition("\n")[0]


@cache
def _sqlite_text(query: sa.Select) -> str:
    return str(query.compile(dialect=sqlite.dialect(paramstyle="named")))


def _sqlite_engine(file: Path) -> sa.Engine:
    engine = sa.create_engine(
        sa.URL.create("sqlite", database=str(file)),
        # With no isolation level the driver begins no transactions of its own.
        connect_args={"timeout": LOCK_WAIT_SECONDS, "isolation_level": None},
        pool_size=8,
        max_overflow=-1,
        hide_parameters=True,
    )

    @sa.event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")
        # On macOS a plain fsync leaves the data in the drive's cache. Other systems ignore this.
        connection.execute("PRAGMA fullfsync = ON")
        # Some builds overwrite all that is deleted, so that deleting a model takes as much room as storing it did.
        connection.execute("PRAGMA secure_delete = FAST")
        connection.execute(f"PRAGMA journal_size_limit = {64 * 2**20}")

    return engine


def _postgres_engine(address: sa.URL) -> sa.Engine:
    return sa.create_engine(
        address.set(drivername="postgresql+psycopg", query=POSTGRES_OPTIONS | dict(address.query)),
        pool_size=8,
        max_overflow=8,
        pool_timeout=LOCK_WAIT_SECONDS,
        pool_pre_ping=True,
        hide_parameters=True,
    )
