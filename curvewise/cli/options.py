"""Flags that several commands share, and their translation into the API's fields."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from curvewise._connection import Json


def model_option(help: str, *names: str, **options: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="The model", **options)


File = Annotated[
    Path, typer.Argument(help="CSV, a workbook, .ts, .arff, JCAMP-DX or a zip.", exists=True, dir_okay=False)
]
Name = Annotated[str, typer.Argument(help="The model's name.")]
Version = Annotated[int | None, typer.Option(min=1, help="A version other than the serving one.")]
Level = Annotated[float | None, typer.Option(help="Of intervals and prediction sets, between 0 and 1. Default 0.95.")]
Rule = Annotated[str | None, typer.Option(help="mean (the default), or the vote of the posterior draws.")]


def _csv_path(path: Path | None) -> Path | None:
    if path and path.suffix.lower() in (".xlsx", ".xls", ".xlsb", ".ods"):
        raise typer.BadParameter(f"The answer is CSV, which spreadsheets open. Name it {path.with_suffix('.csv')}.")
    return path


def check_output(output: Path | None, file: Path) -> None:
    if output and output.exists() and output.samefile(file):
        raise typer.BadParameter(f"That would overwrite {file}. Name another file.", param_hint="--output")


AsJson = Annotated[bool, typer.Option("--json", help="Print the server's raw answer.")]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", help="Write CSV.", metavar="FILE.csv", dir_okay=False, callback=_csv_path),
]

STEP_ARGUMENTS: dict[str, dict[str, type]] = {"crop": {"start": float, "stop": float}, "derivative": {"order": int}}


def split(items: str | None) -> list[str] | None:
    return None if items is None else [item.strip() for item in items.split(",")]


def parse_sizes(sizes: str | None) -> list[int] | None:
    try:
        return None if sizes is None else [int(size) for size in sizes.split(",")]
    except ValueError:
        raise typer.BadParameter("Give whole numbers, as in 5,10,20.", param_hint="--sizes") from None


def parse_steps(steps: list[str]) -> list[Json]:
    """`["crop:850:1000", "snv,derivative:2"]` as the API's `preprocess`."""
    return [_parse_step(step.strip()) for flag in steps for step in flag.split(",")]


def _parse_step(step: str) -> Json:
    kind, *values = step.split(":")
    arguments = list(STEP_ARGUMENTS.get(kind, {}).items())[: len(values)]
    try:
        return {"kind": kind} | {name: read(v) for (name, read), v in zip(arguments, values, strict=True) if v}
    except ValueError:
        message = f"Cannot read {step!r}. Write steps like snv, derivative:2 or crop:850:1000."
        raise typer.BadParameter(message, param_hint="--preprocess") from None


def merge_settings(text: str | None, flags: Json) -> Json:
    """The JSON of `--settings`, under the flags that were given."""
    try:
        settings = json.loads(text or "{}")
    except ValueError as error:
        raise typer.BadParameter(f"This is not JSON: {error}.", param_hint="--settings") from None
    if not isinstance(settings, dict):
        raise typer.BadParameter('Give an object, as in {"prior": {"scale": 1}}.', param_hint="--settings")
    return _overlay(settings, flags)


def _overlay(under: Json, over: Json) -> Json:
    merged = dict(under)
    for name, value in over.items():
        if isinstance(value, dict):
            section = under.get(name)
            value = _overlay(section if isinstance(section, dict) else {}, value) or None
        if value is not None:
            merged[name] = value
    return merged
