"""The commands that move, serve and remove versions."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from curvewise._client import Client
from curvewise.cli import options as o
from curvewise.cli.answers import show_summary
from curvewise.cli.terminal import remark, say, show_json


def export(
    name: o.Name,
    file: Annotated[Path | None, typer.Argument(help="Default NAME-VERSION.curvewise.", dir_okay=False)] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="The same as FILE.", dir_okay=False)] = None,
    version: o.Version = None,
    *,
    client: Client,
) -> None:
    """Save a version as one file, for another server or for Python. It includes some of the training curves."""
    version = version or client.model(name)["version"]
    client.export(name, path := file or output or Path(f"{name}-{version}.curvewise"), version)
    remark(f"Wrote version {version} of {name} to {path}.")


def import_model(
    name: Annotated[str, typer.Argument(help="The name to keep it under.")],
    file: Annotated[Path, typer.Argument(help="From `export`, or from Python's `save`.", exists=True, dir_okay=False)],
    no_serve: o.NoServe = False,
    as_json: o.AsJson = False,
    *,
    client: Client,
) -> None:
    """Add a saved model as the next version."""
    summary = client.import_model(name, file, serve=not no_serve)
    (show_json if as_json else show_summary)(summary)


def pin(
    name: o.Name,
    version: Annotated[int | None, typer.Argument(min=1, help="The version to serve.")] = None,
    lift: Annotated[bool, typer.Option("--lift", help="Serve whichever version is the newest.")] = False,
    as_json: o.AsJson = False,
    *,
    client: Client,
) -> None:
    """Serve one version, however many are trained after it."""
    if lift == (version is not None):
        raise typer.BadParameter("Give either the version to serve, or --lift.")
    summary = client.pin(name, version)
    if as_json:
        show_json(summary)
    else:
        until = "a newer one is added" if lift else "the pin is moved or lifted"
        say(f"Version {summary['version']} of {name} serves, until {until}.")


def delete(
    name: o.Name,
    version: Annotated[int | None, typer.Option(min=1, help="Only this version.")] = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask, even at a terminal.")] = False,
    *,
    client: Client,
) -> None:
    """Remove a model, or one version of it, for good."""
    what = f"version {version} of {name}" if version else f"every version of {name}"
    if not yes and sys.stdin.isatty() and sys.stderr.isatty():
        client.model(name, version)
        typer.confirm(f"Delete {what}?", abort=True, err=True)
    client.delete(name, version)
    say(f"Deleted {what}.")
