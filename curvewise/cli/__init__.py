"""The `curvewise` command. Nothing here loads the numerics until a command needs them."""

import io
import re
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from curvewise._errors import BadInputError, CurvewiseError
from curvewise._file_options import FORM_FIELDS
from curvewise.cli import conversion, demo, listings, models, prediction, results, service, training
from curvewise.cli.flags import as_flag, with_flag_groups
from curvewise.cli.terminal import remark, say

REFUSED, NO_SERVER, JOB_FAILED, NO_ACCESS = 1, 3, 4, 5

cli = typer.Typer(
    help="Classify curves, and say how sure the answer is.",
    epilog="Exit codes: 0 done, 1 input refused, 2 wrong usage, 3 no server, 4 training failed, 5 key refused.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Train and predict": (demo.demo, conversion.convert, training.train, prediction.predict, prediction.evaluate),
    "Review and release": (
        *(training.review, training.retrain, training.standards, listings.versions, listings.evaluations),
        *(models.report, models.pin, models.export, models.import_model, models.delete),
    ),
    "Follow a model in use": (results.results, results.references, results.monitoring, results.events),
    "Look inside": (listings.models, listings.jobs, models.coefficients, models.draws),
}
for panel, commands in PANELS.items():
    for command in commands:
        name = "import" if command is models.import_model else command.__name__
        cli.command(name, rich_help_panel=panel)(with_flag_groups(command))
for run in (service.serve, service.worker, service.migrate, service.backup, service.restore):
    cli.command(rich_help_panel="Run the service")(run)
cli.add_typer(service.keys, name="keys", rich_help_panel="Run the service")


def _show_release(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        say(f"curvewise {version('curvewise')}")
        raise typer.Exit


@cli.callback()
def _before_any_command(
    _: Annotated[
        bool, typer.Option("--version", help="Show the release.", callback=_show_release, is_eager=True)
    ] = False,
) -> None:
    pass


def main() -> None:
    # A label in a script that the terminal's encoding lacks must not cost the user the whole table.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        cli(prog_name="curvewise")
    except CurvewiseError as error:
        remark(f"Error: {error}", "red")
        if hint := HINTS.get(error.code) or _flags_hint(error):
            remark(hint)
        sys.exit(_exit_code(error))
    except OSError as error:
        remark(f"Error: {error.strerror}: {error.filename}" if error.filename else f"Error: {error}", "red")
        if isinstance(error, PermissionError) and sys.platform == "win32":
            remark("If it is open in another program, such as Excel, close it there.")
        sys.exit(REFUSED)


HINTS = {
    "unreachable": "Give another address with --url or CURVEWISE_URL.",
    "unauthorized": "Give the key with --key or CURVEWISE_API_KEY.",
    "not_found": "`curvewise models`, `curvewise versions NAME` and `curvewise jobs` list what there is.",
    "too_few_classes": "To tell one class from anything else, add --family one_class.",
    "order_required": "Give the order as a flag, as in --classes low,medium,high.",
}


def _flags_hint(error: CurvewiseError) -> str:
    """The server names form fields, which are flags here."""
    fields = [name for name in dict.fromkeys(re.findall(r"`(\w+)`", error.detail)) if name in FORM_FIELDS]
    return f"On the command line, that is {' or '.join(map(as_flag, fields))}." if fields else ""


def _exit_code(error: CurvewiseError) -> int:
    if error.code == "unreachable" or error.status == 503:
        return NO_SERVER
    if error.code in ("unauthorized", "forbidden"):
        return NO_ACCESS
    return JOB_FAILED if error.status is None and not isinstance(error, BadInputError) else REFUSED
