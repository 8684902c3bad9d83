"""Flags that several commands share, and their translation into the API's fields."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from curvewise._fields import Json


def model_option(help: str, *names: str, **options: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel="The model", **options)


Files = Annotated[
    list[Path],
    typer.Argument(help="A table, an instrument's files, a folder or a zip.", metavar="FILE...", exists=True),
]
Name = Annotated[str, typer.Argument(help="The model's name.")]
Version = Annotated[int | None, typer.Option(min=1, help="A version other than the serving one.")]


def csv_path(path: Path | None) -> Path | None:
    if path and path.suffix.lower() in (".xlsx", ".xls", ".xlsb", ".ods"):
        raise typer.BadParameter(f"The answer is CSV, which spreadsheets open. Name it {path.with_suffix('.csv')}.")
    return path


def check_output(output: Path | None, files: list[Path], labels_file: Path | None, hint: str = "--output") -> None:
    """Refuse to write over an input, whether it was named or lies in a folder that was."""
    if output is None or not output.exists():
        return
    for path in filter(None, [*files, labels_file]):
        if output.samefile(path) or path.resolve() in output.resolve().parents:
            raise typer.BadParameter(f"That would overwrite {output}, an input. Name another file.", param_hint=hint)


AsJson = Annotated[bool, typer.Option("--json", help="Print the server's raw answer.")]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", help="Write CSV.", metavar="FILE.csv", dir_okay=False, callback=csv_path),
]

NoServe = Annotated[bool, typer.Option("--no-serve", help="Leave the present version serving, until `pin` says so.")]
NoWait = Annotated[bool, typer.Option("--no-wait", help="Print the job and leave it running.")]

STEP_ARGUMENTS: dict[str, dict[str, type]] = {
    "crop": {"start": float, "stop": float},
    "derivative": {"order": int},
    "normalize": {"by": str},
}


def as_flag(field: str) -> str:
    return f"--{field.replace('_', '-')}"


def split(items: str | None) -> list[str] | None:
    return None if items is None else [item.strip() for item in items.split(",")]


def parse_pairs(pairs: list[str] | None, flag: str, example: str) -> dict[str, str] | None:
    """`["a=1,b=2", "c=3"]` as a dictionary. A comma belongs to a name unless there is a pair on each side of it."""
    found = {}
    for text in pairs or ():
        for pair in text.split(",") if all("=" in part for part in text.split(",")) else [text]:
            name, sign, value = (part.strip() for part in pair.rpartition("="))
            if not (name and sign and value):
                raise typer.BadParameter(f"Cannot read {pair!r}. Write it like {example}.", param_hint=flag)
            found[name] = value
    return found or None


def parse_shares(pairs: list[str] | None) -> dict[str, float] | None:
    example = "sick=0.1,healthy=0.9"
    try:
        return {
            name: float(share) for name, share in (parse_pairs(pairs, "--class-prior", example) or {}).items()
        } or None
    except ValueError:
        raise typer.BadParameter(f"Give shares as numbers, as in {example}.", param_hint="--class-prior") from None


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
