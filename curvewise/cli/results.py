"""The commands on kept results: search them, send references, and see how a model does in use and who changed it."""

from pathlib import Path
from typing import Annotated

import typer

from curvewise._client import Client
from curvewise._inputs.fields import Json
from curvewise.cli import flags
from curvewise.cli.listings import minute, present
from curvewise.cli.terminal import Listing, remark, say, show_json, show_warnings
from curvewise.reporting.csv_tables import RESULT_COLUMNS, result_row
from curvewise.reporting.sentences import Cell

SHOWN_RESULTS = 100
OnlyVersion = Annotated[int | None, typer.Option(min=1, help="Only this version.")]


def results(
    name: flags.Name,
    id: Annotated[str | None, typer.Option(help="Only this curve or sample.", metavar="NAME")] = None,
    verdict: Annotated[str | None, typer.Option(help="accepted, uncertain or unknown.")] = None,
    version: OnlyVersion = None,
    since: Annotated[str | None, typer.Option(help="The first day, in UTC.", metavar="2026-03-01")] = None,
    until: Annotated[str | None, typer.Option(help="The last day.", metavar="2026-03-31")] = None,
    output: flags.Output = None,
    as_json: flags.AsJson = False,
    *,
    client: Client,
) -> None:
    """Search the kept results, newest first. --json and --output give all that match."""
    limit = None if output or as_json else SHOWN_RESULTS + 1
    found = client.results(name, id=id, verdict=verdict, version=version, since=since, until=until, limit=limit)
    if output:
        Listing(RESULT_COLUMNS, [result_row(each, name) for each in found]).save(output)
    header = ["curve", "verdict", "class", "probability", "reference", "version", "created", "run"]
    listing = Listing(header, [_result_row(each) for each in found[:SHOWN_RESULTS]])
    present(found, listing, None, as_json, f"None. Keep some with `curvewise predict {name} FILE --keep`.")
    if len(found) > SHOWN_RESULTS and not as_json:
        remark(f"These are the newest {SHOWN_RESULTS}.")


def references(
    name: flags.Name,
    file: Annotated[Path, typer.Argument(help="A table of names and classes.", exists=True, dir_okay=False)],
    run: Annotated[str | None, typer.Option(help="The run that holds them. By default the newest.")] = None,
    id: Annotated[str | None, typer.Option(help="Holds the names.", metavar="COLUMN")] = None,
    label: Annotated[str | None, typer.Option(help="Holds the classes.", metavar="COLUMN")] = None,
    measured: Annotated[str | None, typer.Option(help="Holds measured values instead.", metavar="COLUMN")] = None,
    as_json: flags.AsJson = False,
    *,
    client: Client,
) -> None:
    """Say what kept samples proved to be."""
    answer = client.references(name, file, run=run, id=id, label=label, measured=measured)
    if as_json:
        show_json(answer)
    else:
        say(f"Results named: {answer['n_references']}. References added or changed: {answer['n_changed']}.")
    show_warnings([*answer["warnings"], *client.monitoring(name)["warnings"]])


def monitoring(
    name: flags.Name,
    period: Annotated[str, typer.Option(help="day, week or month.")] = "week",
    version: OnlyVersion = None,
    output: flags.Output = None,
    as_json: flags.AsJson = False,
    *,
    client: Client,
) -> None:
    """Show the shares of the verdicts, and the error against references, over time."""
    answer = client.monitoring(name, period, version)
    header = ["start", "version", "n_curves", "accepted", "uncertain", "unknown", "n_references", "accepted_error"]
    listing = Listing(header, [[each[field] for field in header] for each in answer["periods"]])
    if output:
        listing.save(output)
    if as_json:
        show_json(answer)
    else:
        listing.show()
    show_warnings(answer["warnings"])


def events(name: flags.Name, output: flags.Output = None, as_json: flags.AsJson = False, *, client: Client) -> None:
    """List who did what to a model, newest first."""
    found, fields = client.events(name), ["by", "action", "version", "detail"]
    rows = [[minute(each["created_at"]), *(each[field] for field in fields)] for each in found]
    present(found, Listing(["when", *fields], rows), output, as_json, "None yet.")


def _result_row(result: Json) -> list[Cell]:
    answer = [None, None] if result["verdict"] == "unknown" else [result["label"], float(result["probability"])]
    place = [result["version"], minute(result["created_at"]), result["run"]]
    return [result["id"], result["verdict"], *answer, result["reference"], *place]
