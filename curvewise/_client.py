"""The Python client."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Self, TypeAlias
from urllib.parse import quote

from curvewise._bodies import CURVE_SET_FIELDS, FORM_FIELDS, curves_body, is_file, json_body
from curvewise._connection import Connection, CurvewiseError, Json, given
from curvewise._predictions import Predictions

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    Curves: TypeAlias = ArrayLike | Sequence[Any] | PathLike[str] | None

Progress: TypeAlias = Callable[[float, str], None]

# A job outlives a restart of the server, so waiting for it does too.
PATIENCE_SECONDS = 30


class Client:
    """A Curvewise server. `url` and `key` default to CURVEWISE_URL and CURVEWISE_API_KEY.

    Wherever `curves` is taken, it is an array of shape (curves, points) with NaN for a gap, a list of
    `{"t": ..., "values": ...}`, or the path of a file. Further keywords are the API's own fields: `grid`, `channels`,
    `covariates`, `ids` and `groups` beside arrays; `label`, `where` and the other form fields beside a file.
    """

    def __init__(self, url: str | None = None, key: str | None = None, timeout: float = 600) -> None:
        self._arguments = (url, key, timeout)
        self._server = Connection(url, key, timeout)

    @property
    def url(self) -> str:
        return self._server.url

    def train(
        self,
        name: str,
        curves: Curves = None,
        labels: ArrayLike | None = None,
        *,
        progress: Progress | None = None,
        **fields: Any,
    ) -> Json:
        """Train the next version of a model, with settings such as `family`, and return its summary."""
        return self.wait(self.submit(name, curves, labels, **fields)["id"], progress)

    def submit(self, name: str, curves: Curves = None, labels: ArrayLike | None = None, **fields: Any) -> Json:
        """As `train`, but return the job at once."""
        if is_file(curves):
            form = {field: fields.pop(field, None) for field in FORM_FIELDS}
            dataset = self.upload(curves, labels=labels, **form)["id"]
            try:
                return self.submit(name, dataset=dataset, **fields)
            finally:
                # The job keeps its own copy of the curves.
                self.delete_dataset(dataset)
        data = {field: fields.pop(field, None) for field in CURVE_SET_FIELDS} | {"curves": curves, "labels": labels}
        return self._server.ask("POST", "/v1/jobs", **json_body({"name": name, "data": given(data) or None, **fields}))

    def wait(self, job: str, progress: Progress | None = None) -> Json:
        """Wait for a job and return its model's summary. `progress(fraction, stage)` is called now and then."""
        state = self._poll(job, seconds=0)
        while state["status"] in ("queued", "running"):
            if progress:
                progress(state["progress"]["fraction"], state["progress"]["stage"] or state["status"])
            state = self._poll(job, seconds=1)
        if state["status"] == "succeeded":
            return self.model(state["model"]["name"], state["model"]["version"])
        error = state["error"] or {"code": "cancelled", "detail": f"Job {job} was cancelled."}
        raise CurvewiseError(error["code"], error["detail"])

    def predict(self, name: str, curves: Curves = None, *, version: int | None = None, **fields: Any) -> Predictions:
        """Class probabilities. Also takes `level`, `intervals` and `rule`."""
        with curves_body(curves, fields) as body:
            return Predictions(self._server.ask("POST", _model(name, "/predict"), {"version": version}, **body))

    def predict_csv(self, name: str, curves: Curves = None, *, version: int | None = None, **fields: Any) -> bytes:
        """As `predict`, but the answer is a CSV file."""
        with curves_body(curves, fields) as body:
            body["headers"]["Accept"] = "text/csv"
            return self._server.send("POST", _model(name, "/predict"), {"version": version}, **body).content

    def evaluate(
        self,
        name: str,
        curves: Curves = None,
        labels: ArrayLike | None = None,
        *,
        version: int | None = None,
        **fields: Any,
    ) -> Json:
        """Error, log loss, confusion and more, on labelled curves."""
        with curves_body(curves, {"labels": labels, **fields}) as body:
            return self._server.ask("POST", _model(name, "/evaluate"), {"version": version}, **body)

    def upload(self, curves: Curves = None, **fields: Any) -> Json:
        """Store curves for `train(name, dataset=id)`. The answer says how a file was read."""
        with curves_body(curves, fields) as body:
            return self._server.ask("POST", "/v1/datasets", **body)

    def delete_dataset(self, dataset: str) -> None:
        self._server.send("DELETE", f"/v1/datasets/{quote(dataset, safe='')}")

    def model(self, name: str, version: int | None = None) -> Json:
        """The posterior summary."""
        return self._server.ask("GET", _model(name), {"version": version})

    def report(self, name: str, version: int | None = None) -> str:
        """The model's report, as one self-contained HTML page."""
        return self._server.send("GET", _model(name, "/report"), {"version": version}).text

    def models(self) -> list[Json]:
        return self._server.list_all("/v1/models")

    def delete(self, name: str, version: int | None = None) -> None:
        """Remove one version of a model, or all of them."""
        self._server.send("DELETE", _model(name), {"version": version})

    def jobs(self, status: str | None = None) -> list[Json]:
        return self._server.list_all("/v1/jobs", {"status": status})

    def cancel(self, job: str) -> Json:
        return self._server.ask("POST", _job(job, "/cancel"))

    def close(self) -> None:
        self._server.http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[type[Self], tuple[Any, ...]]:
        # scikit-learn copies and pickles an estimator's parameters, which open connections would not survive.
        return type(self), self._arguments

    def __repr__(self) -> str:
        return f"Client({self.url!r})"

    def _poll(self, job: str, seconds: int) -> Json:
        deadline = time.monotonic() + (PATIENCE_SECONDS if seconds else 0)
        while True:
            try:
                return self._server.ask("GET", _job(job), {"wait": seconds})
            except CurvewiseError as error:
                if (error.code != "unreachable" and error.status != 503) or time.monotonic() >= deadline:
                    raise
            time.sleep(1)


def _model(name: str, action: str = "") -> str:
    return f"/v1/models/{quote(name, safe='')}{action}"


def _job(job: str, action: str = "") -> str:
    return f"/v1/jobs/{quote(job, safe='')}{action}"
