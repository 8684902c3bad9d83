"""The commands that make a model: `train`, then `review` to find the curves to check, and `retrain` to correct them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from curvewise._client import Client
from curvewise._inputs.fields import Json
from curvewise._text import Label, label_key
from curvewise.cli import flags
from curvewise.cli.answers import show_dataset, show_summary
from curvewise.cli.terminal import Listing, progress_bar, remark, say, show_json, show_warnings
from curvewise.reporting.sentences import Cell, show_estimate

FAMILIES = "auto (the default); one family, such as logistic, ordered_probit, lda or kernel; or one_class."
STEPS = (
    "In order: crop:START:STOP, despike, baseline, smooth, derivative:ORDER, snv, msc, detrend, "
    "normalize:area|max|length, register. May be repeated."
)


def train(
    files: flags.Files,
    name: Annotated[str, typer.Option(help="The model's name. Training again adds a version.")],
    family: Annotated[str | None, flags.model_option(FAMILIES)] = None,
    members: Annotated[str | None, flags.model_option("The families that auto may use.", metavar="A,B")] = None,
    classes: Annotated[str | None, flags.model_option("All classes, in order.", metavar="A,B")] = None,
    cuts: Annotated[
        str | None, flags.model_option("With --measured: the limits between classes.", metavar="10,20")
    ] = None,
    ordered: Annotated[bool, flags.model_option("The classes have an order.", "--ordered")] = False,
    preprocess: Annotated[list[str] | None, flags.model_option(STEPS, metavar="STEP,STEP")] = None,
    align: Annotated[str | None, flags.model_option("Map each curve onto one span.", metavar="stretch")] = None,
    basis: Annotated[str | None, flags.model_option("bspline (the default), fourier or wavelet.")] = None,
    sizes: Annotated[str | None, flags.model_option("The basis sizes to average over.", metavar="5,10")] = None,
    preset: Annotated[str | None, flags.model_option("Li and Ghosal's settings.", metavar="published")] = None,
    sampler: Annotated[str | None, flags.model_option("hmc (the default) or classic.")] = None,
    chains: Annotated[int | None, flags.model_option("Chains for each size.")] = None,
    draws: Annotated[int | None, flags.model_option("Kept draws in each chain.")] = None,
    warmup: Annotated[int | None, flags.model_option("Discarded draws in each chain.")] = None,
    seed: Annotated[int | None, flags.model_option("The same seed gives the same model.")] = None,
    settings: Annotated[str | None, flags.model_option("Any other fields of the request.", metavar="JSON")] = None,
    no_serve: flags.NoServe = False,
    no_wait: flags.NoWait = False,
    as_json: flags.AsJson = False,
    *,
    form: Json,
    client: Client,
) -> None:
    """Train a model on labelled curves. Ctrl-C cancels the job."""
    given = {
        "family": family,
        "members": flags.split(members),
        "cuts": flags.parse_cuts(cuts),
        "ordered": ordered or None,
        "preprocess": flags.parse_steps(preprocess or []) or None,
        "align": align,
        "preset": preset,
        "serve": False if no_serve else None,
        "basis": {"kind": basis, "sizes": flags.parse_sizes(sizes)},
        "sampler": {"kind": sampler, "chains": chains, "draws": draws, "warmup": warmup, "seed": seed},
    }
    fields = flags.merge_settings(settings, given)
    with client._uploaded(files, **form) as dataset:
        # Curves of one class need no labels.
        spared = {"no_labels"} if fields.get("family") == "one_class" else set()
        show_dataset(dataset | {"warnings": [each for each in dataset["warnings"] if each["code"] not in spared]})
        if names := flags.split(classes):
            fields["classes"] = _as_in_file(names, dataset["classes"] or [])
        job = client.submit(name, **{"dataset": dataset["id"], **fields})
    see_through(client, job, no_wait, as_json, dataset["warnings"])


def see_through(client: Client, job: Json, no_wait: bool, as_json: bool, already_shown: Sequence[Json] = ()) -> Json:
    """Show and return the model's summary, or with `no_wait` the job."""
    answer = job if no_wait else follow(client, job)
    if as_json:
        show_json(answer)
    elif no_wait:
        say(f"Job {job['id']} is {job['status']}. See `curvewise jobs`.")
    else:
        show_summary(answer, already_shown)
        say(f"Report: {client.url}/v1/models/{answer['name']}/report?version={answer['version']}")
    return answer


def follow(client: Client, job: Json) -> Json:
    """The summary of the job's model, after a progress bar."""
    try:
        with progress_bar() as progress:
            return client.wait(job["id"], progress)
    except KeyboardInterrupt:
        client.cancel(job["id"])
        remark("Training was cancelled.")
        raise


def _as_in_file(names: list[str], found: list[Label]) -> list[Label]:
    """Flags are text, but a file's labels may be integers or booleans."""
    known = {label_key(label): label for label in found}
    numeric = found and all(type(label) is int for label in found)
    return [known.get(name, int(name) if numeric and name.removeprefix("-").isdecimal() else name) for name in names]


COLUMNS = ("index", "id", "label", "predicted", "probability", "outlier_p", "flags")
REASONS = {
    "wrong_label": "label may be wrong",
    "wrong_value": "value may be wrong",
    "unusual": "unlike the others",
    "duplicate": "a copy of another",
}


def review(
    name: flags.Name,
    version: flags.Version = None,
    everything: Annotated[bool, typer.Option("--all", help="Also show the curves that raise no doubt.")] = False,
    output: flags.Output = None,
    as_json: flags.AsJson = False,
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
        remedy = "--relabel CURVE=LABEL" if curves[0].get("measured") is None else "--correct CURVE=VALUE"
        say(f"To correct them: curvewise retrain {name}{chosen} --exclude CURVE {remedy}")


def retrain(
    name: flags.Name,
    version: flags.Version = None,
    exclude: Annotated[list[str] | None, typer.Option(help="Leave these curves out.", metavar="CURVE,CURVE")] = None,
    relabel: Annotated[list[str] | None, typer.Option(help="Correct one label.", metavar="CURVE=LABEL")] = None,
    correct: Annotated[
        list[str] | None, typer.Option(help="Correct one measured value.", metavar="CURVE=VALUE")
    ] = None,
    cuts: Annotated[str | None, typer.Option(help="Move the limits between the classes.", metavar="10,20")] = None,
    rename: Annotated[list[str] | None, typer.Option(help="Rename or merge a class.", metavar="LABEL=LABEL")] = None,
    add: Annotated[list[Path] | None, typer.Option(help="A file or folder of new samples.", exists=True)] = None,
    references: Annotated[bool, typer.Option("--references", help="Add the kept curves that have one.")] = False,
    no_serve: flags.NoServe = False,
    no_wait: flags.NoWait = False,
    as_json: flags.AsJson = False,
    *,
    form: Json,
    client: Client,
) -> None:
    """Train the next version with the same settings, on corrected curves. Each change may be repeated.

    To add an instrument, measure the samples that `curvewise standards` lists, and give --add FILE --batch NAME.
    """
    if not add and (unused := [field for field, value in form.items() if value]):
        raise typer.BadParameter("It says how to read the file of --add.", param_hint=flags.as_flag(unused[0]))
    changes: Json = {
        "exclude": _split_ids(client, name, version, exclude or []) or None,
        "relabel": flags.parse_pairs(relabel, "--relabel", "17=olive"),
        "measured": flags.parse_numbers(correct, "--correct", "17=12.5"),
        "cuts": flags.parse_cuts(cuts),
        "rename": flags.parse_pairs(rename, "--rename", "soyben=soybean"),
        "serve": False if no_serve else None,
        "references": references or None,
    }
    if add and form["batch"]:
        if correct:
            raise typer.BadParameter("Correct values first, and then add the batch.", param_hint="--correct")
        job = client.retrain(name, version, add=add, wait=False, **changes | form)
    elif add:
        summary = client.model(name, version)
        form["covariates"] = form["covariates"] or summary["inputs"]["covariates"] or None
        form["measured"] = form["measured"] or summary["inputs"].get("measured")
        with client._uploaded(add, **form) as dataset:
            show_dataset(dataset)
            job = client.retrain(name, summary["version"], wait=False, append=dataset["id"], **changes)
    else:
        job = client.retrain(name, version, wait=False, **changes)
    if base := job.get("base_version"):
        remark(f"Retraining from version {base}.")
    show_warnings(job.get("warnings", ()))
    answer = see_through(client, job, no_wait, as_json)
    if not no_wait:
        if (step := answer["history"][-1]).get("batch") is not None:
            added = f"{step['appended']['n_curves']} curves were added as the batch {label_key(step['batch'])}"
            remark(f"{added}, and {len(step['paired'])} of them were paired with earlier samples.")
        revision = client.dataset(answer["source"]["dataset"])
        show_warnings([warning for warning in revision["warnings"] if as_json or warning not in answer["warnings"]])


def standards(
    name: flags.Name,
    version: flags.Version = None,
    count: Annotated[int, typer.Option(min=1, help="How many samples.")] = 10,
    output: flags.Output = None,
    as_json: flags.AsJson = False,
    *,
    client: Client,
) -> None:
    """List the training samples that are most worth measuring on a new instrument, best first."""
    samples = client.standards(name, version, count=count)
    listing = Listing(["id", "label"], [[sample["id"], sample["label"]] for sample in samples])
    if output:
        listing.save(output)
        remark(f"Wrote {len(samples)} samples to {output}.")
    if as_json:
        show_json({"items": samples})
        return
    if not output:
        listing.show()
    chosen = f" --version {version}" if version else ""
    remark(f"Measure them under the same ids, then: curvewise retrain {name}{chosen} --add FILE --batch INSTRUMENT")


def _row(curve: Json) -> list[Cell]:
    why = ", ".join(REASONS.get(flag, flag) for flag in curve["flags"])
    if "wrong_value" in curve["flags"]:
        why += f": {curve['measured']:g}, estimated {show_estimate(curve['estimate'])}"
    other = None if curve["predicted"] == curve["label"] or "unusual" in curve["flags"] else curve["predicted"]
    return [curve["id"], why, curve["label"], curve["probability"], other, curve["outlier_p"]]


def _split_ids(client: Client, name: str, version: int | None, given: list[str]) -> list[str]:
    """A value is split at commas unless it is itself a curve's id."""
    ids = {curve["id"] for curve in client.review(name, version)} if any("," in flag for flag in given) else set()
    return [each for flag in given for each in ([flag] if flag in ids else flags.split(flag) or [])]
