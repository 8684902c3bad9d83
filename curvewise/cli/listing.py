"""The commands that show what a server holds."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from curvewise import Client
from curvewise._connection import Json
from curvewise.cli import options as o
from curvewise.cli.answers import show_summary
from curvewise.cli.terminal import Cell, Listing, remark, say, show_json


def models(
    name: Annotated[str | None, typer.Argument(help="Summarise this model.")] = None,
    version: o.Version = None,
    output: o.Output = None,
    as_json: o.AsJson = False,
    *,
    client: Client,
) -> None:
    """List the models, or summarise one."""
    found = [client.model(name, version)] if name else client.models()
    listing = Listing(["name", "version", "family", "classes", "curves", "error", "created"], [*map(_model_row, found)])
    if output:
        listing.save(output)
    if as_json:
        show_json(found[0] if name else {"items": found, "next": None})
    elif name:
        show_summary(found[0])
    elif found:
        listing.show()
    else:
        say("No models yet. Train one with `curvewise train FILE --name NAME`.")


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


def jobs(
    status: Annotated[str | None, typer.Option(help="queued, running, succeeded, failed or cancelled.")] = None,
    cancel: Annotated[str | None, typer.Option(help="Stop this job first.", metavar="ID")] = None,
    output: o.Output = None,
    as_json: o.AsJson = False,
    *,
    client: Client,
) -> None:
    """List the training jobs, or cancel one."""
    found = [client.cancel(cancel)] if cancel else client.jobs(status)
    listing = Listing(["id", "name", "status", "created", "outcome"], [*map(_job_row, found)])
    if output:
        listing.save(output)
    if as_json:
        show_json({"items": found, "next": None})
    elif found:
        listing.show()
    else:
        say("No jobs.")


def _model_row(model: Json) -> list[Cell]:
    counts = len(model["classes"]), model["n_curves"], float(model["validation"]["error"])
    return [model["name"], model["version"], model["family"], *counts, _minute(model["created_at"])]


def _job_row(job: Json) -> list[Cell]:
    outcome = ""
    if job["model"]:
        outcome = f"version {job['model']['version']}"
    elif job["error"]:
        outcome = job["error"]["detail"]
    elif job["status"] == "running":
        outcome = f"{job['progress']['fraction']:.0%} {job['progress']['stage']}"
    return [job["id"], job["name"], job["status"], _minute(job["created_at"]), outcome]


def _minute(timestamp: str) -> str:
    return f"{datetime.fromisoformat(timestamp).astimezone():%Y-%m-%d %H:%M}"
