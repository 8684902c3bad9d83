"""`curvewise convert`, which needs no server."""

from pathlib import Path
from typing import Annotated

import typer

from curvewise._errors import engine_refusals
from curvewise._inputs.fields import Json
from curvewise.cli import flags
from curvewise.cli.answers import show_dataset
from curvewise.cli.terminal import remark, show_json


def convert(
    files: flags.Files,
    output: Annotated[
        Path, typer.Argument(help="The table to write.", metavar="OUT.csv", dir_okay=False, callback=flags.csv_path)
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print how the files were read.")] = False,
    *,
    form: Json,
) -> None:
    """Write the curves in any files as one CSV table, to see what was read. Needs no server."""
    from curvewise._inputs.files import read_for
    from curvewise.readers import write_csv

    flags.check_output(output, files, form["labels_file"], hint="OUT.csv")
    # With `convert *.spc` and no name for the table, the last spectrum would be lost.
    if output.exists() and (output.suffix.lower() != ".csv" or _ends_a_pattern(files)):
        message = f"{output} exists, and may be a file of curves. End with a new name for the table, or delete it."
        raise typer.BadParameter(message, param_hint="OUT.csv")
    curves = read_for(None, files, form)
    with engine_refusals():
        table = write_csv(curves._reading.curves)
    output.write_text(table, encoding="utf-8", newline="")
    reading = {"n_curves": len(curves), "interpretation": curves.interpretation, "warnings": curves.warnings}
    show_dataset(reading)
    if as_json:
        show_json(reading)
    remark(f"Wrote {output}.")


def _ends_a_pattern(files: list[Path]) -> bool:
    """Whether a CSV file after these could be the last match of *.csv."""
    return len(files) > 1 and files[-1].suffix.lower() == ".csv"
