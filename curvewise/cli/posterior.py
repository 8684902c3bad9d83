"""The commands that save what a model has learnt."""

from pathlib import Path
from typing import Annotated

import typer

from curvewise._client import Client
from curvewise._errors import CurvewiseError
from curvewise.cli import options as o
from curvewise.cli.terminal import Listing, remark

NAMES = ("member", "channel", "class")
FIGURES = ("grid", "mean", "lower", "upper", "band_lower", "band_upper")


def report(
    name: o.Name,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Default NAME.html.", dir_okay=False)] = None,
    version: o.Version = None,
    *,
    client: Client,
) -> None:
    """Save a model's report: one page with plots, to mail or print."""
    page = client.report(name, version)
    output = output or Path(f"{name}.html")
    output.write_text(page, encoding="utf-8")
    remark(f"Wrote {output}.")


def coefficients(
    name: o.Name,
    output: o.Output = None,
    version: o.Version = None,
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
    name: o.Name,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Default NAME-draws.npz.")] = None,
    version: o.Version = None,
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
