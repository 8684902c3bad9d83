"""`curvewise review` finds the training curves to check, and `curvewise retrain` corrects them."""

from pathlib import Path
from typing import Annotated

import typer

from curvewise._client import Client
from curvewise._fields import Json
from curvewise._summaries import Cell
from curvewise.cli import options as o
from curvewise.cli.answers import show_dataset
from curvewise.cli.terminal import Listing, remark, say, show_json, show_warnings
from curvewise.cli.training import see_through

COLUMNS = ("index", "id", "label", "predicted", "probability", "outlier_p", "flags")
REASONS = {"wrong_label": "label may be wrong", "unusual": "unlike the others", "duplicate": "a copy of another"}


def review(
    name: o.Name,
    version: o.Version = None,
    everything: Annotated[bool, typer.Option("--all", help="Also show the curves that raise no doubt.")] = False,
    output: o.Output = None,
    as_json: o.AsJson = False,
    *,
    client: Client,
) -> None:
    """List the training curves to check, most suspect first. --json and --output give every curve."""
    curves = client.review(name, version)
    flagged = [curve for curve in curves if curve["flags"]]
    if output:
        rows = [[" | ".join(curve[c]) if c == "flags" else curve[c] for c in COLUMNS] for curve in curves]
        Listing(COLUMNS, rows).save(output)
        remark(f"Wrote {len(curves)} curves to {output}.")
    if as_json:
        show_json({"items": curves, "next": None})
        return
    if shown := curves if everything else flagged:
        header = ["curve", "why", "label", "its probability", "taken for", "outlier p"]
        Listing(header, [*map(_row, shown)]).show()
        say()
    say(f"{len(flagged) or 'None'} of the {len(curves)} training curves should be checked.")
    if flagged:
        chosen = f" --version {version}" if version else ""
        say(f"To correct them: curvewise retrain {name}{chosen} --exclude CURVE --relabel CURVE=LABEL")


def retrain(
    name: o.Name,
    version: o.Version = None,
    exclude: Annotated[list[str] | None, typer.Option(help="Leave these curves out.", metavar="CURVE,CURVE")] = None,
    relabel: Annotated[list[str] | None, typer.Option(help="Correct one label.", metavar="CURVE=LABEL")] = None,
    rename: Annotated[list[str] | None, typer.Option(help="Rename or merge a class.", metavar="LABEL=LABEL")] = None,
    add: Annotated[list[Path] | None, typer.Option(help="A file or folder of new samples.", exists=True)] = None,
    no_serve: o.NoServe = False,
    no_wait: o.NoWait = False,
    as_json: o.AsJson = False,
    *,
    form: Json,
    client: Client,
) -> None:
    """Train the next version with the same settings, on corrected curves. Each change may be repeated."""
    if not add and (unused := [field for field, value in form.items() if value]):
        raise typer.BadParameter("It says how to read the file of --add.", param_hint=o.as_flag(unused[0]))
    changes: Json = {
        "exclude": _split_ids(client, name, version, exclude or []) or None,
        "relabel": o.parse_pairs(relabel, "--relabel", "17=olive"),
        "rename": o.parse_pairs(rename, "--rename", "soyben=soybean"),
        "serve": False if no_serve else None,
    }
    if add:
        summary = client.model(name, version)
        form["covariates"] = form["covariates"] or summary["inputs"]["covariates"] or None
        with client._uploaded(add, **form) as added:
            show_dataset(added)
            job = client.retrain(name, summary["version"], wait=False, append=added["id"], **changes)
    else:
        job = client.retrain(name, version, wait=False, **changes)
    answer = see_through(client, job, no_wait, as_json)
    if not no_wait:
        revision = client.dataset(answer["source"]["dataset"])
        show_warnings([warning for warning in revision["warnings"] if as_json or warning not in answer["warnings"]])


def _row(curve: Json) -> list[Cell]:
    why = ", ".join(REASONS.get(flag, flag) for flag in curve["flags"])
    other = None if curve["predicted"] == curve["label"] or "unusual" in curve["flags"] else curve["predicted"]
    return [curve["id"], why, curve["label"], curve["probability"], other, curve["outlier_p"]]


def _split_ids(client: Client, name: str, version: int | None, flags: list[str]) -> list[str]:
    """A value is split at commas unless it is itself a curve's id."""
    ids = {curve["id"] for curve in client.review(name, version)} if any("," in flag for flag in flags) else set()
    return [each for flag in flags for each in ([flag] if flag in ids else o.split(flag) or [])]
