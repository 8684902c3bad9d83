"""`curvewise train`."""

from collections.abc import Sequence
from typing import Annotated

import typer

from curvewise._client import Client
from curvewise._fields import Json, Label, label_key
from curvewise.cli import options as o
from curvewise.cli.answers import show_dataset, show_summary
from curvewise.cli.terminal import progress_bar, remark, say, show_json

FAMILIES = "auto (the default); one family, such as logistic, ordered_probit, lda or kernel; or one_class."
STEPS = (
    "In order: crop:START:STOP, despike, baseline, smooth, derivative:ORDER, snv, msc, detrend, "
    "normalize:area|max|length, register. May be repeated."
)


def train(
    files: o.Files,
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
    no_serve: o.NoServe = False,
    no_wait: o.NoWait = False,
    as_json: o.AsJson = False,
    *,
    form: Json,
    client: Client,
) -> None:
    """Train a model on labelled curves. Ctrl-C cancels the job."""
    flags = {
        "family": family,
        "members": o.split(members),
        "ordered": ordered or None,
        "preprocess": o.parse_steps(preprocess or []) or None,
        "align": align,
        "preset": preset,
        "serve": False if no_serve else None,
        "basis": {"kind": basis, "sizes": o.parse_sizes(sizes)},
        "sampler": {"kind": sampler, "chains": chains, "draws": draws, "warmup": warmup, "seed": seed},
    }
    fields = o.merge_settings(settings, flags)
    with client._uploaded(files, **form) as dataset:
        # Curves of one class need no labels.
        spared = {"no_labels"} if fields.get("family") == "one_class" else set()
        show_dataset(dataset | {"warnings": [each for each in dataset["warnings"] if each["code"] not in spared]})
        if names := o.split(classes):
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
    numeric = all(type(label) is int for label in found)
    return [known.get(name, int(name) if numeric and name.removeprefix("-").isdecimal() else name) for name in names]
