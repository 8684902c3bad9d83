"""The `curvewise` command. Nothing here loads the numerics until a command needs them."""

import io
import re
import sys

import typer

from curvewise._bodies import FORM_FIELDS
from curvewise._connection import CurvewiseError
from curvewise.cli import demo, listing, prediction, service, training
from curvewise.cli.flag_groups import with_flag_groups
from curvewise.cli.terminal import remark

REFUSED, NO_SERVER, JOB_FAILED, NO_ACCESS = 1, 3, 4, 5

cli = typer.Typer(
    help="Classify curves, and say how sure the answer is.",
    epilog="Exit codes: 0 done, 1 input refused, 2 wrong usage, 3 no server, 4 training failed, 5 key refused.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
USES = demo.demo, training.train, prediction.predict, prediction.evaluate, listing.models, listing.report, listing.jobs
for use in USES:
    cli.command(rich_help_panel="Use the service")(with_flag_groups(use))
for run in (service.serve, service.worker, service.migrate, service.backup, service.restore):
    cli.command(rich_help_panel="Run the service")(run)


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
    except (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError) as error:
        remark(f"Error: {error.strerror}: {error.filename}", "red")
        sys.exit(REFUSED)


HINTS = {
    "unreachable": "Give another address with --url or CURVEWISE_URL.",
    "unauthorized": "Give the key with --key or CURVEWISE_API_KEY.",
    "not_found": "`curvewise models` lists the models, and `curvewise jobs` the jobs.",
    "order_required": "Give the order as a flag, as in --classes low,medium,high.",
}


def _flags_hint(error: CurvewiseError) -> str:
    """The server names form fields, which are flags here."""
    fields = [name for name in dict.fromkeys(re.findall(r"`(\w+)`", error.detail)) if name in FORM_FIELDS]
    return f"On the command line, that is {' or '.join(f'--{name}' for name in fields)}." if fields else ""


def _exit_code(error: CurvewiseError) -> int:
    if error.code == "unreachable" or error.status == 503:
        return NO_SERVER
    if error.code in ("unauthorized", "forbidden"):
        return NO_ACCESS
    return JOB_FAILED if error.status is None else REFUSED
