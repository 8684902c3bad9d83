"""`curvewise predict` and `curvewise evaluate`."""

from curvewise import Client
from curvewise._connection import Json
from curvewise.cli import options as o
from curvewise.cli.answers import show_evaluation, show_predictions, show_unusual
from curvewise.cli.terminal import Listing, remark, show_json, show_warnings


def predict(
    name: o.Name,
    file: o.File,
    version: o.Version = None,
    level: o.Level = None,
    rule: o.Rule = None,
    output: o.Output = None,
    as_json: o.AsJson = False,
    *,
    form: Json,
    client: Client,
) -> None:
    """Give class probabilities for the curves in a file."""
    o.check_output(output, file)
    answer = client.predict(name, file, version=version, level=level, rule=rule, **form).raw
    if output:
        # The CSV has no place for warnings, which is why the answer is fetched in both forms.
        table = client.predict_csv(name, file, version=answer["version"], level=level, rule=rule, **form)
        output.write_bytes(table)
        remark(f"Wrote {len(answer['predictions'])} predictions to {output}.")
    if as_json:
        show_json(answer)
    elif not output:
        show_predictions(answer, level or 0.95)
    show_unusual(answer)
    show_warnings(answer["warnings"])


def evaluate(
    name: o.Name,
    file: o.File,
    version: o.Version = None,
    level: o.Level = None,
    rule: o.Rule = None,
    output: o.Output = None,
    as_json: o.AsJson = False,
    *,
    form: Json,
    client: Client,
) -> None:
    """Score a model on labelled curves that it was not trained on."""
    o.check_output(output, file)
    answer = client.evaluate(name, file, version=version, level=level, rule=rule, **form)
    if output:
        scores = {name: value for name, value in answer.items() if not isinstance(value, list)}
        Listing(list(scores), [list(scores.values())]).save(output)
    if as_json:
        show_json(answer)
    else:
        show_evaluation(answer, level or 0.95)
    show_warnings(answer.get("warnings", ()))
