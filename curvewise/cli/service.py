"""The commands that run the service itself."""

import os
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Annotated

import typer

HOME = Path(__file__).resolve().parents[2]
PRIVATE_PACKAGES = ("app", "engine", "migrations")


def import_private(name: str) -> ModuleType:
    """Import a module of the server, though the user may have an `app.py` or `engine.py` earlier on the path."""
    homes = [index for index, entry in enumerate(sys.path) if Path(entry).resolve() == HOME]
    ahead = sys.path[: homes[0]] if homes else sys.path[:]
    for entry in ahead:
        if any(Path(entry, package + suffix).exists() for package in PRIVATE_PACKAGES for suffix in ("", ".py")):
            sys.path.remove(entry)
    # Child interpreters would put the working directory back.
    os.environ["PYTHONSAFEPATH"] = "1"
    return import_module(name)


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")] = 8000,
    worker: Annotated[bool, typer.Option(help="Also train models in this process's care.")] = True,
) -> None:
    """Migrate the database, then run the API, the pages and a worker."""
    import_private("app.commands").serve(host, port, worker)


def worker() -> None:
    """Run a worker alone: it takes training jobs from the database."""
    import_private("app.commands").worker()


def migrate() -> None:
    """Bring the database up to date."""
    import_private("app.commands").migrate()


def backup(file: Annotated[Path, typer.Argument(help="Where to write the copy.", dir_okay=False)]) -> None:
    """Write a consistent copy of a live SQLite database."""
    import_private("app.commands").backup(file)
