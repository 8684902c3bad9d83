"""The commands that act on a stored version: save it or what it has learnt, import it, serve it, remove it."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from curvewise._client import Client
from curvewise._errors import CurvewiseError
from curvewise.cli import flags
from curvewise.cli.answers import show_summary
from curvewise.cli.terminal import Listing, remark, say, show_json


def export(
    name: flags.Name,
    file: Annotated[Path | None, typer.Argument(help="Default NAME-VERSION.curvewise.", dir_okay=False)] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="The same as FILE.", dir_okay=False)] = None,
    version: flags.Version = None,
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
    no_serve: flags.NoServe = False,
    as_json: flags.AsJson = False,
    *,
    client: Client,
) -> None:
    """Add a saved model as the next version."""
    summary = client.import_model(name, file, serve=not no_serve)
    (show_json if as_json else show_summary)(summary)


def pin(
    name: flags.Name,
    version: Annotated[int | None, typer.Argument(min=1, help="The version to serve.")] = None,
    lift: Annotated[bool, typer.Option("--lift", help="Serve whichever version is the newest.")] = False,
    as_json: flags.AsJson = False,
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
    name: flags.Name,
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


NAMES = ("member", "channel", "class")
FIGURES = ("grid", "mean", "lower", "upper", "band_lower", "band_upper")


def report(
    name: flags.Name,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Default NAME.html.", dir_okay=False)] = None,
    version: flags.Version = None,
    *,
    client: Client,
) -> None:
    """Save a model's report: one page with plots, to mail or print."""
    page = client.report(name, version)
    output = output or Path(f"{name}.html")
    output.write_text(page, encoding="utf-8")
    remark(f"Wrote {output}.")


def coefficients(
    name: flags.Name,
    output: flags.Output = None,
    version: flags.Version = None,
    level: Annotated[float | None, typer.Option(help="Of the bands, between 0 and 1. Default 0.95.")] = None,
    *,
    client: Client,
) -> None:
    """Save the coefficient functions and their bands as a table. Default NAME-coefficients.csv."""
    rows = [
        [*(function[field] for field in NAMES), *point]
        for function in client.coefficients(name, version, level=level)
        for point in zip(*(function[field] for field in FIGURES), strict=True)
    ]
    if not rows:
        raise CurvewiseError("not_found", "This model has no regression member, and only those have coefficients.", 404)
    Listing([*NAMES, "position", *FIGURES[1:]], rows).save(output := output or Path(f"{name}-coefficients.csv"))
    remark(f"Wrote {output}.")


def draws(
    name: flags.Name,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Default NAME-draws.npz.")] = None,
    version: flags.Version = None,
    member: Annotated[str | None, typer.Option(help="By default the weightiest regression family.")] = None,
    size: Annotated[int | None, typer.Option(help="By default the most probable basis size.")] = None,
    *,
    client: Client,
) -> None:
    """Save posterior draws as NumPy arrays, shaped (chain, draw, ...)."""
    import numpy as np

    arrays = client.draws(name, version, member=member, size=size)
    with (output := output or Path(f"{name}-draws.npz")).open("wb") as file:
        np.savez(file, **arrays)
    remark(f"Wrote {output}.")
