"""The commands that run the service itself. Each imports it only when run, so that other commands start quickly."""

from pathlib import Path
from typing import Annotated

import typer


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")] = 8000,
    worker: Annotated[bool, typer.Option(help="Also train models in this process's care.")] = True,
) -> None:
    """Migrate the database, then run the API, the pages and a worker."""
    from curvewise.app import commands

    commands.serve(host, port, worker)


def worker() -> None:
    """Run a worker alone: it takes training jobs from the database."""
    from curvewise.app import commands

    commands.worker()


def migrate() -> None:
    """Bring the database up to date."""
    from curvewise.app import commands

    commands.migrate()


def backup(file: Annotated[Path, typer.Argument(help="Where to write the copy.", dir_okay=False)]) -> None:
    """Write a consistent copy of a live SQLite database."""
    from curvewise.app import commands

    commands.backup(file)


def restore(file: Annotated[Path, typer.Argument(help="A copy that `backup` wrote.", dir_okay=False)]) -> None:
    """Check a backup and make it the SQLite database, keeping the old one aside. Stop the server first."""
    from curvewise.app import commands

    commands.restore(file)
