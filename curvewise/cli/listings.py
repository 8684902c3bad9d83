"""The commands that show what a server holds."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from curvewise._client import Client
from curvewise._inputs.fields import Json
from curvewise.cli import flags
from curvewise.cli.answers import show_summary
from curvewise.cli.terminal import Listing, say, show_json
from curvewise.reporting.sentences import Cell


def models(
    name: Annotated[str | None, typer.Argument(help="Summarise this model.")] = None,
    version: flags.Version = None,
    output: flags.Output = None,
    as_json: flags.AsJson = False,
    *,
    client: Client,
) -> None:
    """List the models, or summarise one."""
    found = [client.model(name, version)] if name else client.models()
    listing = Listing(["name", "version", "family", "classes", "curves", "error", "created"], [*map(_model_row, found)])
    if not name:
        present(found, listing, output, as_json, "No models yet. Train one with `curvewise train FILE --name NAME`.")
        return
    if output:
        listing.save(output)
    (show_json if as_json else show_summary)(found[0])


def versions(name: flags.Name, output: flags.Output = None, as_json: flags.AsJson = False, *, client: Client) -> None:
    """Compare a model's versions: source, preprocessing and validation."""
    found = client.versions(name)
    serving = found[0]["serving_version"] or found[0]["version"]
    header = ["version", "serves", "family", "preprocessing", "source", "curves", "error", "95% interval", "created"]
    rows = [_version_row(each, each["version"] == serving) for each in found]
    present(found, Listing(header, rows), output, as_json)


def evaluations(
    name: flags.Name,
    version: flags.Version = None,
    output: flags.Output = None,
    as_json: flags.AsJson = False,
    *,
    client: Client,
) -> None:
    """List the external tests that were kept with a version."""
    found = client.evaluations(name, version)
    header = ["version", "file", "curves", "error", "95% interval", "log loss", "created", "outcome"]
    listing = Listing(header, [*map(_evaluation_row, found)])
    present(found, listing, output, as_json, f"None yet. Add one with `curvewise evaluate {name} FILE --keep`.")


def jobs(
    status: Annotated[str | None, typer.Option(help="queued, running, succeeded, failed or cancelled.")] = None,
    cancel: Annotated[str | None, typer.Option(help="Stop this job first.", metavar="ID")] = None,
    output: flags.Output = None,
    as_json: flags.AsJson = False,
    *,
    client: Client,
) -> None:
    """List the training jobs, or cancel one."""
    found = [client.cancel(cancel)] if cancel else client.jobs(status)
    listing = Listing(["id", "name", "status", "created", "outcome"], [*map(_job_row, found)])
    present(found, listing, output, as_json, "No jobs.")


def present(found: list[Json], listing: Listing, output: Path | None, as_json: bool, if_none: str = "") -> None:
    if output:
        listing.save(output)
    if as_json:
        show_json({"items": found, "next": None})
    elif found:
        listing.show(spare=["created", "family"])
    else:
        say(if_none)


def _model_row(model: Json) -> list[Cell]:
    counts = len(model["classes"]), model["n_curves"], float(model["validation"]["error"])
    return [model["name"], model["version"], model["family"], *counts, minute(model["created_at"])]


def _version_row(model: Json, serves: bool) -> list[Cell]:
    state = ("pinned" if model["serving_version"] else "yes") if serves else None
    steps = ",".join(
        ":".join("" if value is None else str(value) for value in step.values())
        for step in model["settings"]["preprocess"]
    )
    source = (model.get("source") or {}).get("filename")
    facts = [model["version"], state, model["family"], steps, source, model["n_curves"]]
    return [*facts, *_error_cells(model["validation"]), minute(model["created_at"])]


def _evaluation_row(scores: Json) -> list[Cell]:
    name = scores["filename"]
    seen = any(warning["code"] == "seen_in_training" for warning in scores.get("warnings") or ())
    if seen and not scores.get("independent"):
        name = f"{name or ''} (not external: seen in training)".lstrip()
    facts = [scores["version"], name, scores["n_curves"]]
    return [
        *facts,
        *_error_cells(scores),
        float(scores["log_loss"]),
        minute(scores["created_at"]),
        scores.get("outcome"),
    ]


def _error_cells(scores: Json) -> list[Cell]:
    interval = scores.get("error_interval")
    return [float(scores["error"]), interval and "{:.3f} to {:.3f}".format(*interval)]


def _job_row(job: Json) -> list[Cell]:
    outcome = ""
    if job["model"]:
        outcome = f"version {job['model']['version']}"
    elif job["error"]:
        outcome = job["error"]["detail"]
    elif job["status"] == "running":
        outcome = f"{job['progress']['fraction']:.0%} {job['progress']['stage']}"
    return [job["id"], job["name"], job["status"], minute(job["created_at"]), outcome]


def minute(timestamp: str) -> str:
    return f"{datetime.fromisoformat(timestamp).astimezone():%Y-%m-%d %H:%M}"
