"""What `curvewise serve`, `worker`, `migrate`, `backup`, `restore` and `keys` do. Expected failures exit plainly."""

import gc
import importlib.util
import os
import signal
import socket
import sqlite3
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import Any

import uvicorn
from sqlalchemy.exc import ArgumentError, DBAPIError

from curvewise.app.config import Config, read_config
from curvewise.app.database import migration
from curvewise.app.database.backup import NotRestored, copy_database, restore_database
from curvewise.app.database.connections import Database, cause_of
from curvewise.app.http import keys
from curvewise.app.http.access import Access, is_loopback, kept_key
from curvewise.app.http.budget import spare_address_space
from curvewise.app.observability.logs import configure_logs, log
from curvewise.app.worker.loop import Worker
from curvewise.engine import InputError

SHUTDOWN_SECONDS = 5
"""How long requests in progress may take to end."""
EXIT_SECONDS = 8
"""After this the process exits, whatever a thread is still computing. All that is stored is in transactions."""


def serve(host: str, port: int, worker: bool = True) -> None:
    # Here, so that the other commands do not load the routes and pages.
    from curvewise.app.factory import create_app
    from curvewise.app.runs.service import expiring

    config = read_config()
    spare_address_space()
    with _listen(host, port) as listener, _migrated(config) as database:
        app = create_app(config, database, _access(config, database, is_loopback(listener.getsockname()[0])))
        options = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            ws="none",
            timeout_keep_alive=75,
            timeout_graceful_shutdown=SHUTDOWN_SECONDS,
        )
        expiry = expiring(database, config.keep_runs_days)
        with closing(app.state.request_pool), _working(database, config, worker) as stop_worker, expiry:

            class Server(uvicorn.Server):
                def handle_exit(self, sig: int, frame: FrameType | None) -> None:
                    """Hand the job back and end long polls now, rather than once every connection has closed."""
                    stop_worker()
                    _exit_soon()
                    self.force_exit = self.should_exit and sig == signal.SIGINT
                    self.should_exit = app.state.closing = True

            address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
            print(f"Curvewise is at {address}, and its API docs at {address}/docs", flush=True)
            # Otherwise every full collection walks all that was imported, and a prediction waits for it.
            gc.freeze()
            Server(options).run([listener])


def worker() -> None:
    config = read_config()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if sys.platform == "win32":
        # Ctrl-Break, which is also how a service manager asks a console program to stop.
        signal.signal(signal.SIGBREAK, signal.default_int_handler)
    with suppress(KeyboardInterrupt), _migrated(config) as database, _working(database, config, True):
        log("worker_started")
        while True:
            time.sleep(1)


def migrate() -> None:
    with _migrated(read_config()):
        print("The database is up to date.")


def backup(path: Path) -> None:
    source = _sqlite_file(otherwise="`curvewise backup` copies SQLite databases. For PostgreSQL, use pg_dump.")
    if not source.is_file():
        raise SystemExit(f"There is no database at {source}. Set CURVEWISE_DATABASE_URL as it is for the server.")
    if path.exists() and path.samefile(source):
        raise SystemExit(f"{path} is the database itself. Name another file.")
    try:
        copy_database(source, path)
    except (OSError, sqlite3.Error) as error:
        raise SystemExit(f"The backup to {path} failed: {getattr(error, 'strerror', error)}.") from None
    print(f"Copied {source} to {path}.")


def restore(path: Path) -> None:
    target = _sqlite_file(otherwise="`curvewise restore` is for SQLite databases. For PostgreSQL, use pg_restore.")
    if not path.is_file():
        raise SystemExit(f"There is no backup at {path}.")
    if target.exists() and path.samefile(target):
        raise SystemExit(f"{path} is the database itself. Name the backup.")
    try:
        aside = restore_database(path, target)
    except NotRestored as error:
        raise SystemExit(f"{error} Nothing was restored.") from None
    except (OSError, sqlite3.Error) as error:
        raise SystemExit(f"Restoring {path} to {target} failed: {getattr(error, 'strerror', error)}.") from None
    print(f"Restored {target} from {path}.")
    if aside:
        print(f"The database that was there is kept as {aside}.")


def _exit_soon() -> None:
    timer = threading.Timer(EXIT_SECONDS, os._exit, [0])
    timer.daemon = True
    timer.start()


def add_key(name: str, predict_only: bool) -> str:
    with _keys_database() as database:
        return keys.add_key(database, name, predict_only)


def list_keys() -> Sequence[Any]:
    with _keys_database() as database:
        return keys.list_keys(database)


def revoke_key(name: str) -> None:
    with _keys_database() as database:
        keys.revoke_key(database, name)


@contextmanager
def _keys_database() -> Iterator[Database]:
    with _migrated(read_config()) as database:
        if database.file:
            # In the wrong folder, a key would silently go to a new database that no server uses.
            print(f"The keys are those of {database.file}.", file=sys.stderr)
        try:
            yield database
        except InputError as error:
            raise SystemExit(error.detail) from None


def _sqlite_file(otherwise: str) -> Path:
    with closing(_open(read_config())) as database:
        if database.file is None:
            raise SystemExit(otherwise)
        return database.file


def _open(config: Config) -> Database:
    try:
        return Database(config.database_url)
    except (ArgumentError, ValueError) as error:
        raise SystemExit(f"CURVEWISE_DATABASE_URL cannot be used: {error}.") from None
    except ImportError:
        raise SystemExit("PostgreSQL needs a driver: install curvewise with its `postgres` extra.") from None


@contextmanager
def _migrated(config: Config) -> Iterator[Database]:
    configure_logs(config.log_level)
    with closing(_open(config)) as database:
        try:
            migration.migrate(database)
        except migration.NewerDatabase as error:
            raise SystemExit(str(error)) from None
        except DBAPIError as error:
            place = f"The database {database.file}" if database.file else "The database"
            raise SystemExit(f"{place} cannot be used: {cause_of(error)}. Check CURVEWISE_DATABASE_URL.") from None
        yield database


@contextmanager
def _working(database: Database, config: Config, wanted: bool) -> Iterator[Callable[[], None]]:
    """Run a worker in a thread, if one is wanted. Gives the function that stops it."""
    if not wanted:
        yield lambda: None
        return
    if config.dask_scheduler and not importlib.util.find_spec("distributed"):
        raise SystemExit("CURVEWISE_DASK_SCHEDULER needs Dask: install curvewise with its `dask` extra.")
    running = Worker(database, config)
    thread = threading.Thread(target=running.run, name="worker", daemon=True)
    thread.start()
    try:
        yield running.stop
    finally:
        running.stop()
        thread.join(SHUTDOWN_SECONDS)


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise SystemExit(f"Cannot listen on {host}:{port}: {error}. Choose another --host or --port.") from None
    # Connections inherit this. uvloop sets it anyway, but Windows has no uvloop, and there each answer's body would
    # wait some 40 ms for the client to acknowledge its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _access(config: Config, database: Database, loopback: bool) -> Access:
    if config.api_keys or (loopback and not config.predict_keys):
        return Access(config.api_keys, config.predict_keys, keys.NamedKeys(database))
    with database.write() as connection:
        key = kept_key(connection)
    print(f"CURVEWISE_API_KEYS is not set, so the server uses a key of its own.\nAPI key: {key}")
    return Access([key], config.predict_keys, keys.NamedKeys(database))
