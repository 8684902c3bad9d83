"""The commands that run the service itself. Each imports it only when run, so that other commands start quickly."""

from pathlib import Path
from typing import Annotated

import typer

from curvewise.cli.terminal import Listing, remark, say
from curvewise.reporting.sentences import Cell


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


keys = typer.Typer(help="Add, list and revoke named keys, in the database of the server.", no_args_is_help=True)
KeyName = Annotated[str, typer.Argument(help="Whose it is. Runs and events are recorded under this name.")]


@keys.command("add")
def add_key(
    name: KeyName,
    predict_only: Annotated[bool, typer.Option("--predict-only", help="It may only predict and keep runs.")] = False,
) -> None:
    """Make a key, and print it this once. From then on, every request needs a key."""
    from curvewise.app import commands

    print(commands.add_key(name, predict_only))
    remark("Keep this key: it cannot be shown again. Every request now needs a key.")


@keys.command("list")
def list_keys() -> None:
    """List the keys by name. The keys themselves are not stored."""
    from curvewise.app import commands

    rows: list[list[Cell]] = []
    for key in commands.list_keys():
        days = [moment and f"{moment:%Y-%m-%d}" for moment in (key.created_at, key.revoked_at)]
        rows.append([key.name, "predict only" if key.predict_only else "full", *days])
    Listing(["name", "rights", "added", "revoked"], rows).show()


@keys.command("revoke")
def revoke_key(name: KeyName) -> None:
    """Stop a key from working, on every server that shares the database."""
    from curvewise.app import commands

    commands.revoke_key(name)
    say(f"The key of {name} is revoked.")
