"""The `curvewise` command. Nothing here loads the numerics until a command needs them."""

import typer

from curvewise.cli import service

cli = typer.Typer(
    help="Classify curves, and say how sure the answer is.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (service.serve, service.worker, service.migrate, service.backup):
    cli.command(rich_help_panel="Run the service")(command)


def main() -> None:
    cli(prog_name="curvewise")
