"""`curvewise predict` and `curvewise evaluate`."""

from typing import Annotated

import typer

from curvewise._client import Client
from curvewise._inputs.fields import Json
from curvewise.cli import flags
from curvewise.cli.answers import show_evaluation, show_predictions, show_verdict_counts
from curvewise.cli.terminal import Listing, remark, show_json, show_warnings
from curvewise.reporting.csv_tables import prediction_csv

SCORES = ("model", "version", "n_curves", "error", "log_loss", "brier", "set_coverage", "averaged_error")


def predict(
    name: flags.Name,
    files: flags.Files,
    version: flags.Version = None,
    explain: Annotated[bool, typer.Option("--explain", help="Add the stretches that decided each answer.")] = False,
    keep: Annotated[bool, typer.Option("--keep", help="Have the server keep the answers and the curves.")] = False,
    output: flags.Output = None,
    as_json: flags.AsJson = False,
    *,
    asking: Json,
    form: Json,
    client: Client,
) -> None:
    """Give each curve a verdict and class probabilities."""
    flags.check_output(output, files, form["labels_file"])
    answer = client.predict(name, files, version=version, keep=keep, explain=explain or None, **asking, **form)
    if output:
        # Asking for predict's own CSV would count each curve twice in /metrics, and it has no place for warnings.
        output.write_bytes(client.run_csv(name, answer.raw["id"]) if keep else prediction_csv(answer.raw).encode())
        remark(f"Wrote {len(answer)} predictions to {output}.")
    if as_json:
        show_json(answer.raw)
    elif not output:
        show_predictions(answer.raw, asking["level"] or 0.95)
    show_verdict_counts(answer.raw)
    show_warnings(answer.warnings)
    if keep:
        remark(f"Kept at {client.url}/models/{name}/runs/{answer.raw['id']}")


def evaluate(
    name: flags.Name,
    files: flags.Files,
    version: flags.Version = None,
    keep: Annotated[bool, typer.Option("--keep", help="Store the scores with the version, for its report.")] = False,
    output: flags.Output = None,
    as_json: flags.AsJson = False,
    *,
    asking: Json,
    form: Json,
    client: Client,
) -> None:
    """Score a model on labelled curves that it was not trained on."""
    flags.check_output(output, files, form["labels_file"])
    answer = client.evaluate(name, files, version=version, keep=keep, **asking, **form)
    if output:
        scores = {score: answer[score] for score in SCORES} | {"balanced_error": answer.get("balanced_error")}
        scores |= dict(zip(("error_lower", "error_upper"), answer.get("error_interval") or (), strict=False))
        scores |= {name: share for name, share in (answer.get("verdicts") or {}).items() if "interval" not in name}
        scores |= answer.get("estimate") or {}
        Listing(list(scores), [list(scores.values())]).save(output)
    if as_json:
        show_json(answer)
    else:
        show_evaluation(answer, asking["level"] or 0.95)
    if keep:
        remark(f"Kept with version {answer['version']}, whose report now shows it.")
    show_warnings(answer.get("warnings", ()))
