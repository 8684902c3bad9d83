"""The Python client."""

import io
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self, TypeAlias
from urllib.parse import quote

from curvewise._client.transport import CURVE_SET_FIELDS, FORM_FIELDS, Connection, curves_body, json_body, take
from curvewise._errors import CurvewiseError
from curvewise._inputs.fields import Json, given
from curvewise._inputs.paths import FilePath, is_file
from curvewise._predictions import Predictions

Progress: TypeAlias = Callable[[float, str], None]

# A job outlives a restart of the server, so waiting for it does too.
PATIENCE_SECONDS = 30


class Client:
    """A Curvewise server. `url` and `key` default to CURVEWISE_URL and CURVEWISE_API_KEY.

    Wherever `curves` is taken, it is any X that `Classifier` takes: an array, a list, a frame, a file, a folder.
    Further keywords are the API's own fields: `grid`, `channels`, `covariates`, `ids`, `groups` and `batches` beside
    curves in memory; `label`, `labels_file`, `where` and the other form fields beside files.
    """

    def __init__(self, url: str | None = None, key: str | None = None, timeout: float = 600) -> None:
        self._arguments = (url, key, timeout)
        self._server = Connection(url, key, timeout)

    @property
    def url(self) -> str:
        return self._server.url

    # Training

    def train(
        self, name: str, curves: Any = None, labels: Any = None, *, progress: Progress | None = None, **fields: Any
    ) -> Json:
        """Train the next version of a model, with settings such as `family`, and return its summary."""
        return self.wait(self.submit(name, curves, labels, **fields)["id"], progress)

    def submit(self, name: str, curves: Any = None, labels: Any = None, **fields: Any) -> Json:
        """As `train`, but return the job at once."""
        if is_file(curves):
            with self._uploaded(curves, labels=labels, **take(fields, FORM_FIELDS)) as dataset:
                return self.submit(name, dataset=dataset["id"], **fields)
        beside = take(fields, CURVE_SET_FIELDS) | given({"labels": labels})
        if curves is not None or beside:
            # Imported late so that the command line starts without NumPy.
            from curvewise._inputs.arrays import alignment, to_data

            data = to_data(curves, **beside)
            fields |= {"data": data.fields} | ({} if "align" in fields or curves is None else alignment(data))
        return self._server.ask("POST", "/v1/jobs", **json_body(given({"name": name, **fields})))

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

    def jobs(self, status: str | None = None) -> list[Json]:
        return self._server.list_all("/v1/jobs", {"status": status})

    def cancel(self, job: str) -> Json:
        return self._server.ask("POST", _path("jobs", job, "/cancel"))

    # Using a model

    def predict(self, name: str, curves: Any = None, *, version: int | None = None, **fields: Any) -> Predictions:
        """Verdicts and probabilities. Also takes `level`, `sets`, `class_prior`, `explain`, `intervals` and `rule`."""
        with curves_body(curves, fields, for_model=True) as body:
            return Predictions(self._server.ask("POST", _model(name, "/predict"), {"version": version}, **body))

    def predict_csv(self, name: str, curves: Any = None, *, version: int | None = None, **fields: Any) -> bytes:
        """As `predict`, but the answer is a CSV file."""
        with curves_body(curves, fields, for_model=True) as body:
            body["headers"]["Accept"] = "text/csv"
            return self._server.send("POST", _model(name, "/predict"), {"version": version}, **body).content

    def evaluate(
        self,
        name: str,
        curves: Any = None,
        labels: Any = None,
        *,
        version: int | None = None,
        keep: bool = False,
        **fields: Any,
    ) -> Json:
        """Error, log loss, confusion and more, on labelled curves. `keep` stores them for the version's report."""
        path = _model(name, "/evaluations" if keep else "/evaluate")
        with curves_body(curves, {"labels": labels, **fields}, for_model=True) as body:
            return self._server.ask("POST", path, {"version": version}, **body)

    # What a model holds

    def model(self, name: str, version: int | None = None) -> Json:
        """The posterior summary."""
        return self._server.ask("GET", _model(name), {"version": version})

    def models(self) -> list[Json]:
        return self._server.list_all("/v1/models")

    def versions(self, name: str) -> list[Json]:
        """Newest first."""
        return self._server.list_all(_model(name, "/versions"))

    def evaluations(self, name: str, version: int | None = None) -> list[Json]:
        """Those that were kept with a version, newest first."""
        return self._server.list_all(_model(name, "/evaluations"), {"version": version})

    def report(self, name: str, version: int | None = None) -> str:
        """The model's report, as one self-contained HTML page."""
        return self._server.send("GET", _model(name, "/report"), {"version": version}).text

    def coefficients(self, name: str, version: int | None = None, *, level: float | None = None) -> list[Json]:
        """β(t) with its bands, for each regression member, channel and class."""
        return self._server.ask("GET", _model(name, "/coefficients"), {"version": version, "level": level})["functions"]

    def draws(
        self, name: str, version: int | None = None, *, member: str | None = None, size: int | None = None
    ) -> Json:
        """Arrays shaped (chain, draw, ...): `theta`, and `intercept` and `cutpoints` where they exist."""
        import numpy as np

        query = {"version": version, "member": member, "size": size}
        with np.load(io.BytesIO(self._server.send("GET", _model(name, "/draws"), query).content)) as arrays:
            return dict(arrays)

    # Review, revision and release

    def review(self, name: str, version: int | None = None) -> list[Json]:
        """The training curves, most suspect first."""
        # Asked for once, so that every page comes from one version.
        version = version or self.model(name)["version"]
        return self._server.list_all(_model(name, "/curves"), {"version": version})

    def retrain(
        self,
        name: str,
        version: int | None = None,
        *,
        add: Any = None,
        wait: bool = True,
        progress: Progress | None = None,
        **changes: Any,
    ) -> Json:
        """Train the next version with this one's settings and curves, and return its summary, or else the job.

        `changes` are `exclude`, `relabel`, `rename` and `append`, as in `revise`, and `serve`. `add` is more labelled
        curves, such as a file, with the fields that go beside them.
        """
        if add is not None:
            with self._uploaded(add, **take(changes, FORM_FIELDS + CURVE_SET_FIELDS)) as dataset:
                job = self.retrain(name, version, wait=False, append=dataset["id"], **changes)
        else:
            job = self._server.ask("POST", _model(name, "/retrain"), {"version": version}, **json_body(given(changes)))
        return self.wait(job["id"], progress) if wait else job

    def pin(self, name: str, version: int | None) -> Json:
        """Serve this version, or with None the newest, and return its summary."""
        return self._server.ask("PATCH", _model(name), **json_body({"serving_version": version}))

    def export(self, name: str, path: FilePath, version: int | None = None) -> None:
        """Write a version to one file, for `curvewise.load` or another server."""
        Path(path).write_bytes(self._server.send("GET", _model(name, "/export"), {"version": version}).content)

    def import_model(self, name: str, model: Any, *, serve: bool = True) -> Json:
        """Add a fitted `Classifier`, or a file that `save` or `export` wrote, as the next version."""
        content = Path(model).read_bytes() if is_file(model) else model._encoded()
        request = {"content": content, "headers": {"Content-Type": "application/octet-stream"}}
        return self._server.ask("POST", _model(name, "/import"), {} if serve else {"serve": False}, **request)

    def delete(self, name: str, version: int | None = None) -> None:
        """Remove one version of a model, or all of them."""
        self._server.send("DELETE", _model(name), {"version": version})

    # Datasets

    def upload(self, curves: Any = None, **fields: Any) -> Json:
        """Store curves for `train(name, dataset=id)`. The answer says how a file was read."""
        with curves_body(curves, fields) as body:
            return self._server.ask("POST", "/v1/datasets", **body)

    def dataset(self, dataset: str) -> Json:
        return self._server.ask("GET", _path("datasets", dataset))

    def datasets(self) -> list[Json]:
        return self._server.list_all("/v1/datasets")

    def curves(self, dataset: str) -> Json:
        """A dataset's curves as they were read: a curve set, which serves as X."""
        return self._server.ask("GET", _path("datasets", dataset, "/curves"))

    def revise(self, dataset: str, **changes: Any) -> Json:
        """A new dataset, from `exclude=[id]`, `relabel={id: label}`, `rename={label: label}` and `append=dataset`."""
        return self._server.ask("POST", _path("datasets", dataset, "/revisions"), **json_body(given(changes)))

    def delete_dataset(self, dataset: str) -> None:
        self._server.send("DELETE", _path("datasets", dataset))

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

    @contextmanager
    def _uploaded(self, curves: Any, **fields: Any) -> Iterator[Json]:
        """A dataset for as long as it takes to start a job, which keeps its own copy of the curves."""
        dataset = self.upload(curves, **fields)
        try:
            yield dataset
        finally:
            self.delete_dataset(dataset["id"])

    def _poll(self, job: str, seconds: int) -> Json:
        deadline = time.monotonic() + (PATIENCE_SECONDS if seconds else 0)
        while True:
            try:
                return self._server.ask("GET", _path("jobs", job), {"wait": seconds})
            except CurvewiseError as error:
                if (error.code != "unreachable" and error.status != 503) or time.monotonic() >= deadline:
                    raise
            time.sleep(1)


def _path(collection: str, name: str, action: str = "") -> str:
    return f"/v1/{collection}/{quote(name, safe='')}{action}"


def _model(name: str, action: str = "") -> str:
    return _path("models", name, action)
