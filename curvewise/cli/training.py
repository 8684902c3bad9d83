"""`curvewise train`."""

from typing import Annotated

import typer

from curvewise import Client
from curvewise._connection import Json
from curvewise._predictions import Label, label_key
from curvewise.cli import options as o
from curvewise.cli.answers import show_dataset, show_summary
from curvewise.cli.terminal import progress_bar, remark, say, show_json

FAMILIES = "auto (the default), logistic, unordered_probit, ordered_probit, lda, qda, kernel or shape."
STEPS = "In order: crop:START:STOP, smooth, derivative:ORDER, snv, msc, detrend. May be repeated."


def train(
    file: o.File,
    name: Annotated[str, typer.Option(help="The model's name. Training again adds a version.")],
    family: Annotated[str | None, o.model_option(FAMILIES)] = None,
    members: Annotated[str | None, o.model_option("The families that auto may use.", metavar="A,B")] = None,
    classes: Annotated[str | None, o.model_option("All classes, in order.", metavar="A,B")] = None,
    ordered: Annotated[bool, o.model_option("The classes have an order.", "--ordered")] = False,
    preprocess: Annotated[list[str] | None, o.model_option(STEPS, metavar="STEP,STEP")] = None,
    align: Annotated[str | None, o.model_option("Map each curve onto one span.", metavar="stretch")] = None,
    basis: Annotated[str | None, o.model_option("bspline (the default), fourier or wavelet.")] = None,
    sizes: Annotated[str | None, o.model_option("The basis sizes to average over.", metavar="5,10")] = None,
    preset: Annotated[str | None, o.model_option("Li and Ghosal's settings.", metavar="published")] = None,
    sampler: Annotated[str | None, o.model_option("hmc (the default) or classic.")] = None,
    chains: Annotated[int | None, o.model_option("Chains for each size.")] = None,
    draws: Annotated[int | None, o.model_option("Kept draws in each chain.")] = None,
    warmup: Annotated[int | None, o.model_option("Discarded draws in each chain.")] = None,
    seed: Annotated[int | None, o.model_option("The same seed gives the same model.")] = None,
    settings: Annotated[str | None, o.model_option("Any other fields of the request.", metavar="JSON")] = None,
    no_wait: Annotated[bool, typer.Option("--no-wait", help="Print the job and leave it running.")] = False,
    as_json: o.AsJson = False,
    *,
    form: Json,
    client: Client,
) -> None:
    """Train a model on the labelled curves in a file. Ctrl-C cancels the job."""
    flags = {
        "family": family,
        "members": o.split(members),
        "ordered": ordered or None,
        "preprocess": o.parse_steps(preprocess or []) or None,
        "align": align,
        "preset": preset,
        "basis": {"kind": basis, "sizes": o.parse_sizes(sizes)},
        "sampler": {"kind": sampler, "chains": chains, "draws": draws, "warmup": warmup, "seed": seed},
    }
    fields = o.merge_settings(settings, flags)
    dataset = client.upload(file, **form)
    show_dataset(dataset)
    if names := o.split(classes):
        fields["classes"] = _as_in_file(names, dataset["classes"] or [])
    try:
        job = client.submit(name, **{"dataset": dataset["id"], **fields})
    finally:
        client.delete_dataset(dataset["id"])
    answer = job if no_wait else follow(client, job)
    if as_json:
        show_json(answer)
    elif no_wait:
        say(f"Job {job['id']} is {job['status']}. See `curvewise jobs`.")
    else:
        show_summary(answer, dataset["warnings"])
        say(f"Report: {client.url}/v1/models/{name}/report?version={answer['version']}")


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
    numeric = all(type(label) is int for label in found)
    return [known.get(name, int(name) if numeric and name.removeprefix("-").isdecimal() else name) for name in names]
