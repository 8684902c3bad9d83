"""Flags that several commands share, and their translation into the API's fields.

A group of flags is declared once, and reaches a command as one argument: `asking`, `form` or `client`.
"""

import inspect
import json
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from curvewise._client import Client
from curvewise._client.transport import DEFAULT_URL
from curvewise._file_options import LABELS_FILE, OPTIONS, Option
from curvewise._inputs.fields import Json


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


def parse_numbers(pairs: list[str] | None, flag: str, example: str) -> dict[str, float] | None:
    try:
        return {name: float(number) for name, number in (parse_pairs(pairs, flag, example) or {}).items()} or None
    except ValueError:
        raise typer.BadParameter(f"Give numbers, as in {example}.", param_hint=flag) from None


def parse_shares(pairs: list[str] | None) -> dict[str, float] | None:
    return parse_numbers(pairs, "--class-prior", "sick=0.1,healthy=0.9")


def parse_cuts(cuts: str | None) -> list[float] | None:
    try:
        return None if cuts is None else [float(cut) for cut in cuts.split(",")]
    except ValueError:
        raise typer.BadParameter("Give numbers with decimal points, as in 10,22.5.", param_hint="--cuts") from None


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


def _answer(help: str, metavar: str | None = None) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="The answer")


def prediction_options(
    level: Annotated[float | None, _answer("Of verdicts, intervals and sets, between 0 and 1. Default 0.95.")] = None,
    sets: Annotated[str | None, _answer("overall (the default), or per_class: the level holds in each class.")] = None,
    class_prior: Annotated[list[str] | None, _answer("How common each class is in use.", "A=0.9,B=0.1")] = None,
    rule: Annotated[str | None, _answer("mean (the default), or the vote of the posterior draws.")] = None,
) -> Json:
    return {"level": level, "sets": sets, "class_prior": parse_shares(class_prior), "rule": rule}


def file_form(**given: Any) -> Json:
    return given


def _file_flag(option: Option) -> inspect.Parameter:
    kind: Any = list[str] if option.is_list else str
    facts: Json = {"metavar": option.metavar, "rich_help_panel": "Reading the file (guessed by default)"}
    if option is LABELS_FILE:
        kind, facts = Path, facts | {"metavar": "FILE", "exists": True, "dir_okay": False}
    annotation = Annotated[kind | None, typer.Option(help=option.help.replace("`", ""), **facts)]
    return inspect.Parameter(option.name, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=None, annotation=annotation)


file_form.__signature__ = inspect.Signature([*map(_file_flag, (LABELS_FILE, *OPTIONS.values()))])  # type: ignore[attr-defined]


def _server(help: str, variable: str) -> Any:
    return typer.Option(help=help, envvar=variable, rich_help_panel="The server")


def connect(
    url: Annotated[str, _server("Its address.", "CURVEWISE_URL")] = DEFAULT_URL,
    key: Annotated[str | None, _server("Its key, if it has one.", "CURVEWISE_API_KEY")] = None,
) -> Client:
    return Client(url, key)


GROUPS: dict[str, Callable[..., Any]] = {"asking": prediction_options, "form": file_form, "client": connect}


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer a group's flags in place of the argument that is named after the group."""
    own = inspect.signature(command).parameters
    groups = {name: inspect.signature(GROUPS[name]).parameters for name in own if name in GROUPS}
    parameters = [flag for name in own for flag in (groups[name].values() if name in groups else [own[name]])]

    @wraps(command)
    def run(**given: Any) -> None:
        built = {name: GROUPS[name](**{flag: given.pop(flag) for flag in flags}) for name, flags in groups.items()}
        command(**given, **built)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
