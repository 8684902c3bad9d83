"""Flags that are declared once and reach a command as one argument: `asking`, `form` and `client`."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from curvewise._client import Client
from curvewise._connection import DEFAULT_URL
from curvewise._fields import Json
from curvewise.cli.options import parse_shares


def _answer(help: str, metavar: str | None = None) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="The answer")


def prediction_options(
    level: Annotated[float | None, _answer("Of verdicts, intervals and sets, between 0 and 1. Default 0.95.")] = None,
    sets: Annotated[str | None, _answer("overall (the default), or per_class: the level holds in each class.")] = None,
    class_prior: Annotated[list[str] | None, _answer("How common each class is in use.", "A=0.9,B=0.1")] = None,
    rule: Annotated[str | None, _answer("mean (the default), or the vote of the posterior draws.")] = None,
) -> Json:
    return {"level": level, "sets": sets, "class_prior": parse_shares(class_prior), "rule": rule}


def _reading(help: str, metavar: str = "COLUMN", **checks: Any) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="Reading the file (guessed by default)", **checks)


def file_form(
    layout: Annotated[str | None, _reading("rows, columns or long: where each curve lies.", "LAYOUT")] = None,
    label: Annotated[str | None, _reading("Holds the classes.")] = None,
    labels_file: Annotated[
        Path | None, _reading("A table of each curve's class, by id or file name.", "FILE", exists=True, dir_okay=False)
    ] = None,
    id: Annotated[str | None, _reading("Names the curves.")] = None,
    group: Annotated[str | None, _reading("Marks replicates of one sample or subject.")] = None,
    batch: Annotated[str | None, _reading("Holds the instrument, day, site or run.")] = None,
    covariates: Annotated[list[str] | None, _reading("Further predictors, such as age,site.", "A,B")] = None,
    ignore: Annotated[list[str] | None, _reading("Columns to leave out.", "A,B")] = None,
    sheet: Annotated[str | None, _reading("The sheet of a workbook.", "NAME")] = None,
    where: Annotated[list[str] | None, _reading("Keep the matching curves: split=train.", "COLUMN=VALUE")] = None,
    missing: Annotated[list[str] | None, _reading("Words that mark a gap, such as '<LOD'.", "A,B")] = None,
    position: Annotated[str | None, _reading("Holds the positions, such as time or wavelength.")] = None,
    value: Annotated[list[str] | None, _reading("Long layout: holds the values.", "A,B")] = None,
    channel: Annotated[str | None, _reading("Long layout: names the channels.")] = None,
    header: Annotated[str | None, _reading("Whether the first row names the columns.", "true|false")] = None,
    separator: Annotated[str | None, _reading("Between cells.", "CHARACTER")] = None,
    decimal: Annotated[str | None, _reading("The decimal mark.", ".|,")] = None,
    encoding: Annotated[str | None, _reading("Of a text file, such as cp1252.", "NAME")] = None,
) -> Json:
    return dict(locals())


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
