"""Fuller summaries, and an outcome for each evaluation."""

import logging
from typing import Any

import sqlalchemy as sa
from alembic import op

from curvewise.engine import decode_model, wilson_interval
from curvewise.reporting.evaluation import SEEN_IN_TRAINING, judge
from curvewise.reporting.scores import Validation
from curvewise.reporting.summary import describe

revision = "0003"
down_revision = "0002"

versions = sa.table("versions", sa.column("id"), sa.column("summary", sa.JSON), sa.column("posterior", sa.LargeBinary))


def upgrade() -> None:
    _extend_summaries()
    _judge_evaluations()


def _extend_summaries() -> None:
    """Add the fields that each stored model allows. What its summary already says stays as it is."""
    connection = op.get_bind()
    for version_id in connection.scalars(sa.select(versions.c.id)).all():
        this_row = versions.c.id == version_id
        old, posterior = connection.execute(sa.select(versions.c.summary, versions.c.posterior).where(this_row)).one()
        try:
            # Trying it out would compile kernels while the server waits to start.
            model = decode_model(posterior, try_out=False)
            new = describe(model).model_dump(mode="json", by_alias=True, exclude={"members"})
        except ValueError as error:
            # One model that cannot be opened must not keep the others from being served.
            logging.getLogger(__name__).warning("The version with id %s keeps its old summary: %s", version_id, error)
            continue
        validation, verdicts = new["validation"] | old["validation"], new["validation"]["verdicts"]
        if (then := validation["verdicts"]) and verdicts:
            # The model may accept fewer curves now, but the interval must belong to the shares that were stored.
            unchanged = then.items() <= verdicts.items()
            validation["verdicts"] = verdicts if unchanged else _with_interval(then, validation["n_samples"])
        connection.execute(versions.update().where(this_row).values(summary=new | old | {"validation": validation}))


def _judge_evaluations() -> None:
    connection = op.get_bind()
    evaluations = sa.table("evaluations", sa.column("id"), sa.column("version_id"), sa.column("result", sa.JSON))
    query = sa.select(evaluations.c.id, evaluations.c.result, versions.c.summary)
    for id, test, summary in connection.execute(query.where(evaluations.c.version_id == versions.c.id)).all():
        n_samples = test["samples"]["n_samples"] if test["samples"] else test["n_curves"]
        test["verdicts"] = _with_interval(test["verdicts"], n_samples)
        test["independent"] = all(warning["code"] != SEEN_IN_TRAINING for warning in test["warnings"])
        test["tally"] = _tally(test, n_samples)
        if len(test["classes"]) == 1 and (n_foreign := sum(test["confusion"][1])):
            test["foreign"] = {"n_curves": n_foreign, "accepted": test["confusion"][1][0] / n_foreign}
        test["outcome"], test["reason"] = judge(test, Validation.model_validate(summary["validation"]))
        connection.execute(evaluations.update().where(evaluations.c.id == id).values(result=test))


def _with_interval(verdicts: dict[str, Any], n_samples: int) -> dict[str, Any]:
    error = verdicts["accepted_error"]
    interval = None if error is None else wilson_interval(error, verdicts["accepted"] * n_samples)
    return verdicts | {"accepted_error_interval": interval}


def _tally(test: dict[str, Any], n_samples: int) -> dict[str, Any]:
    """Exact if all the mistakes are listed. Otherwise the unknown curves are taken to be apart from the unlisted."""
    n_curves = test["n_curves"]
    n_right = round((1 - test["error"]) * n_curves)
    if len(test["classes"]) > 1:
        also_wrong = sum(mistake["verdict"] == "unknown" for mistake in test.get("mistakes", ()))
        n_right = max(n_right - round(test["verdicts"]["unknown"] * n_curves) + also_wrong, 0)
    interval = wilson_interval(n_right / n_curves, n_samples)
    return {"n_right": n_right, "n_curves": n_curves, "n_samples": n_samples, "interval": interval}
