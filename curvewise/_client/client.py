"""The Python client."""

import io
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any, Self, TypeAlias
from urllib.parse import quote

from curvewise._client.transport import Connection, curves_body, json_body
from curvewise._errors import CurvewiseError, warn
from curvewise._file_options import FORM_FIELDS
from curvewise._inputs.fields import CURVE_SET_FIELDS, Json, given, take
from curvewise._inputs.paths import FilePath, is_file
from curvewise._predictions import Predictions

Progress: TypeAlias = Callable[[float, str], None]

# A job outlives a restart of the server, so waiting for it does too.
PATIENCE_SECONDS = 30


class Client:
    """A Curvewise server.

    Methods that take curves also take what describes them, under the API's names. Beside curves in memory, that
    is `grid`, `channels`, `covariates`, `ids`, `groups`, `batches` and `measured`. Beside files, it is the options of
    `curvewise.read`. A refusal raises `CurvewiseError`. The methods' examples go on from the one below.

    Parameters
    ----------
    url : str, optional
        By default CURVEWISE_URL, or else http://127.0.0.1:8000.
    key : str, optional
        By default CURVEWISE_API_KEY.
    timeout : float, default 600
        The seconds to wait for an answer. A request that finds the server busy is sent again for as long.

    Examples
    --------
    >>> import curvewise
    >>> client = curvewise.Client()
    >>> summary = client.train("oils", "examples/spectra.csv", family="lda")
    >>> len(client.predict("oils", "examples/new_spectra.csv").verdicts)
    6
    """

    def __init__(self, url: str | None = None, key: str | None = None, timeout: float = 600) -> None:
        self._arguments = (url, key, timeout)
        self._server = Connection(url, key, timeout)

    @property
    def url(self) -> str:
        """The server's address."""
        return self._server.url

    # Training

    def train(
        self, name: str, curves: Any = None, labels: Any = None, *, progress: Progress | None = None, **fields: Any
    ) -> Json:
        """Train the next version of a model, and wait for it.

        Parameters
        ----------
        name : str
            The model's name.
        curves : array, frame, list, dict or path
            Any X that `Classifier` takes.
        labels : array-like of shape (curves,), optional
            The class of each curve, unless `curves` holds them.
        progress : callable, optional
            Called about once a second, as `progress(fraction, stage)`.
        **fields
            Settings, such as `family` and `preprocess`; `dataset`, in place of `curves`; and what describes the
            curves.

        Returns
        -------
        dict
            The version's summary, as `model` gives it.

        Examples
        --------
        >>> client.train("oils", "examples/spectra.csv", family="lda", preprocess=["snv"])["version"]
        2
        """
        return self.wait(self.submit(name, curves, labels, **fields)["id"], progress)

    def submit(self, name: str, curves: Any = None, labels: Any = None, **fields: Any) -> Json:
        """Start to train the next version of a model, without waiting for it.

        Parameters
        ----------
        name : str
            The model's name.
        curves : array, frame, list, dict or path
            Any X that `Classifier` takes.
        labels : array-like of shape (curves,), optional
            The class of each curve, unless `curves` holds them.
        **fields
            Settings, such as `family` and `preprocess`; `dataset`, in place of `curves`; and what describes the
            curves.

        Returns
        -------
        dict
            The job. `wait` and `cancel` take its `id`.

        Examples
        --------
        >>> job = client.submit("trial", "examples/spectra.csv", family="lda")
        >>> job["name"]
        'trial'
        """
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
        """Wait for a job to end, even across a restart of the server. One that fails raises `CurvewiseError`.

        Parameters
        ----------
        job : str
            The job's id.
        progress : callable, optional
            Called about once a second, as `progress(fraction, stage)`.

        Returns
        -------
        dict
            The summary of the job's model.

        Examples
        --------
        >>> client.wait(job["id"])["n_curves"]
        60
        """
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
        """List the training jobs.

        Parameters
        ----------
        status : str, optional
            Only those that are queued, running, succeeded, failed or cancelled.

        Returns
        -------
        list of dict
            Newest first.

        Examples
        --------
        >>> client.jobs("succeeded")[0]["model"]
        {'name': 'trial', 'version': 1}
        """
        return self._server.list_all("/v1/jobs", {"status": status})

    def cancel(self, job: str) -> Json:
        """Stop a job that is queued or running.

        Parameters
        ----------
        job : str
            The job's id.

        Returns
        -------
        dict
            The job.

        Examples
        --------
        >>> job = client.submit("slow", "examples/spectra.csv")
        >>> client.cancel(job["id"])["status"]
        'cancelled'
        """
        return self._server.ask("POST", _path("jobs", job, "/cancel"))

    # Using a model

    def predict(
        self, name: str, curves: Any = None, *, version: int | None = None, keep: bool = False, **fields: Any
    ) -> Predictions:
        """Give each curve a verdict and class probabilities.

        Parameters
        ----------
        name : str
            The model's name.
        curves : array, frame, list, dict or path
            Any X that `Classifier` takes.
        version : int, optional
            By default, the version that serves.
        keep : bool, default False
            Whether the server is to keep the answer and the curves, as a run.
        **fields
            `level`, `sets`, `class_prior`, `explain`, `intervals` and `rule`, and what describes the curves.

        Returns
        -------
        Predictions
            A row for each curve.

        Examples
        --------
        >>> client.predict("oils", "examples/new_spectra.csv", level=0.9).probabilities.shape
        (6, 3)
        """
        with curves_body(curves, fields, for_model=True) as body:
            return Predictions(
                self._server.ask("POST", _model(name, "/runs" if keep else "/predict"), {"version": version}, **body)
            )

    def predict_csv(
        self, name: str, curves: Any = None, *, version: int | None = None, keep: bool = False, **fields: Any
    ) -> bytes:
        """Give each curve a verdict and class probabilities, as a table for a spreadsheet.

        Parameters
        ----------
        name : str
            The model's name.
        curves : array, frame, list, dict or path
            Any X that `Classifier` takes.
        version : int, optional
            By default, the version that serves.
        keep : bool, default False
            Whether the server is to keep the answer and the curves, as a run.
        **fields
            `level`, `sets`, `class_prior`, `explain`, `intervals` and `rule`, and what describes the curves.

        Returns
        -------
        bytes
            A CSV file.

        Examples
        --------
        >>> client.predict_csv("oils", "examples/new_spectra.csv")[:8]
        b'id,label'
        """
        with curves_body(curves, fields, for_model=True) as body:
            body["headers"]["Accept"] = "text/csv"
            return self._server.send(
                "POST", _model(name, "/runs" if keep else "/predict"), {"version": version}, **body
            ).content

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
        """Score a model on labelled curves that it was not trained on.

        Parameters
        ----------
        name : str
            The model's name.
        curves : array, frame, list, dict or path
            Any X that `Classifier` takes.
        labels : array-like of shape (curves,), optional
            The class of each curve, unless `curves` holds them.
        version : int, optional
            By default, the version that serves.
        keep : bool, default False
            Whether to store the scores with the version, for its report.
        **fields
            `level`, `sets`, `class_prior` and `rule`, and what describes the curves.

        Returns
        -------
        dict
            `error`, `error_interval`, `log_loss`, `confusion`, `per_class`, `verdicts` and more.

        Examples
        --------
        >>> oils = curvewise.read("examples/spectra.csv")
        >>> summary = client.train("half", oils[:30], family="lda")
        >>> client.evaluate("half", oils[30:], keep=True)["n_curves"]
        30
        """
        path = _model(name, "/evaluations" if keep else "/evaluate")
        with curves_body(curves, {"labels": labels, **fields}, for_model=True) as body:
            return self._server.ask("POST", path, {"version": version}, **body)

    # Results that are kept

    def runs(self, name: str, version: int | None = None) -> list[Json]:
        """List the predictions that were kept.

        Parameters
        ----------
        name : str
            The model's name.
        version : int, optional
            Only this version.

        Returns
        -------
        list of dict
            Newest first, without their predictions.

        Examples
        --------
        >>> kept = client.predict("oils", "examples/new_spectra.csv", keep=True)
        >>> client.runs("oils")[0]["id"] == kept.raw["id"]
        True
        """
        return self._server.list_all(_model(name, "/runs"), {"version": version})

    def run(self, name: str, run: str) -> Predictions:
        """Read a kept prediction as it was answered.

        Parameters
        ----------
        name : str
            The model's name.
        run : str
            The run's id.

        Returns
        -------
        Predictions
            Its `raw` also says when it was made, by whom and from which file.

        Examples
        --------
        >>> len(client.run("oils", kept.raw["id"]))
        6
        """
        return Predictions(self._server.ask("GET", _run(name, run)))

    def run_csv(self, name: str, run: str) -> bytes:
        """Read a kept prediction as a table that also names the model, version, level and date.

        Parameters
        ----------
        name : str
            The model's name.
        run : str
            The run's id.

        Returns
        -------
        bytes
            A CSV file.

        Examples
        --------
        >>> b",model,version,level," in client.run_csv("oils", kept.raw["id"])
        True
        """
        return self._server.send("GET", _run(name, run), headers={"Accept": "text/csv"}).content

    def results(
        self,
        name: str,
        *,
        id: str | int | None = None,
        verdict: str | None = None,
        version: int | None = None,
        since: date | str | None = None,
        until: date | str | None = None,
        limit: int | None = None,
    ) -> list[Json]:
        """Search the single answers of all runs.

        Parameters
        ----------
        name : str
            The model's name.
        id : str or int, optional
            A curve's id, or failing that a group's name.
        verdict : {"accepted", "uncertain", "unknown"}, optional
            Only this verdict.
        version : int, optional
            Only this version.
        since : date, datetime or str, optional
            The first day or moment, in UTC unless it names its zone.
        until : date, datetime or str, optional
            The last.
        limit : int, optional
            The most to return. By default, all.

        Returns
        -------
        list of dict
            Newest first.

        Examples
        --------
        >>> [result["reference"] for result in client.results("oils", id="N1")]
        [None]
        """
        query = {"id": id, "verdict": verdict, "version": version, "since": since, "until": until}
        query = {field: value.isoformat() if isinstance(value, date) else value for field, value in query.items()}
        return self._server.list_all(_model(name, "/results"), query, limit)

    def references(self, name: str, labels: Any = None, *, run: str | None = None, **fields: Any) -> Json:
        """Say what kept samples proved to be. One id that matches nothing refuses them all.

        Parameters
        ----------
        name : str
            The model's name.
        labels : dict or path
            The class of each id, or a table with a column of each.
        run : str, optional
            The run that holds them. By default each goes to the newest run that has its id.
        **fields
            For a table: `id`, and `label` or `measured`, name its columns. Otherwise `measured={id: value}` may take
            the place of `labels`.

        Returns
        -------
        dict
            How many results they name, and how many of those changed.

        Examples
        --------
        >>> client.references("oils", {"N1": "olive"})["n_changed"]
        1
        """
        path = _model(name, "/references")
        if is_file(labels):
            with curves_body(labels, {"run": run, **fields}) as body:
                return self._server.ask("POST", path, **body)
        sent = given({"labels": labels, "measured": fields.pop("measured", None)})
        by_id = {field: {str(id): each for id, each in dict(own).items()} for field, own in sent.items()}
        return self._server.ask("POST", path, **json_body(given(by_id | {"run": run, **fields})))

    def monitoring(self, name: str, period: str = "week", version: int | None = None) -> Json:
        """See how a model does in use.

        Parameters
        ----------
        name : str
            The model's name.
        period : {"day", "week", "month"}, default "week"
            The length of a period.
        version : int, optional
            Only this version.

        Returns
        -------
        dict
            `periods`, with the shares of the verdicts and the error against references, and `warnings`.

        Examples
        --------
        >>> client.monitoring("oils")["periods"][-1]["n_references"]
        1
        """
        return self._server.ask("GET", _model(name, "/monitoring"), {"period": period, "version": version})

    def delete_run(self, name: str, run: str) -> None:
        """Remove a run with its curves, results and references.

        Parameters
        ----------
        name : str
            The model's name.
        run : str
            The run's id.

        Examples
        --------
        >>> client.delete_run("oils", kept.raw["id"])
        """
        self._server.send("DELETE", _run(name, run))

    def events(self, name: str) -> list[Json]:
        """List who did what to a model.

        Parameters
        ----------
        name : str
            The model's name.

        Returns
        -------
        list of dict
            Newest first.

        Examples
        --------
        >>> client.events("oils")[0]["action"]
        'run_deleted'
        """
        return self._server.list_all(_model(name, "/events"))

    # What a model holds

    def model(self, name: str, version: int | None = None) -> Json:
        """Describe one version of a model.

        Parameters
        ----------
        name : str
            The model's name.
        version : int, optional
            By default, the version that serves.

        Returns
        -------
        dict
            Its summary: `classes`, `settings`, `members`, `validation`, `warnings` and more.

        Examples
        --------
        >>> client.model("oils", version=1)["family"]
        'lda'
        """
        return self._server.ask("GET", _model(name), {"version": version})

    def models(self) -> list[Json]:
        """List the models.

        Returns
        -------
        list of dict
            One entry for each name.

        Examples
        --------
        >>> sorted(model["name"] for model in client.models())
        ['half', 'oils', 'trial']
        """
        return self._server.list_all("/v1/models")

    def versions(self, name: str) -> list[Json]:
        """List a model's versions.

        Parameters
        ----------
        name : str
            The model's name.

        Returns
        -------
        list of dict
            Newest first.

        Examples
        --------
        >>> [each["version"] for each in client.versions("oils")]
        [2, 1]
        """
        return self._server.list_all(_model(name, "/versions"))

    def evaluations(self, name: str, version: int | None = None) -> list[Json]:
        """List the scores that `evaluate` kept with a version.

        Parameters
        ----------
        name : str
            The model's name.
        version : int, optional
            By default, the version that serves.

        Returns
        -------
        list of dict
            Newest first.

        Examples
        --------
        >>> [scores["n_curves"] for scores in client.evaluations("half")]
        [30]
        """
        return self._server.list_all(_model(name, "/evaluations"), {"version": version})

    def report(self, name: str, version: int | None = None) -> str:
        """Fetch a version's report.

        Parameters
        ----------
        name : str
            The model's name.
        version : int, optional
            By default, the version that serves.

        Returns
        -------
        str
            One self-contained HTML page.

        Examples
        --------
        >>> "<svg" in client.report("half")
        True
        """
        return self._server.send("GET", _model(name, "/report"), {"version": version}).text

    def coefficients(self, name: str, version: int | None = None, *, level: float | None = None) -> list[Json]:
        """Give the coefficient functions β(t), which show where along the curves the classes differ.

        Parameters
        ----------
        name : str
            The model's name.
        version : int, optional
            By default, the version that serves.
        level : float, optional
            Of the intervals and bands. By default 0.95.

        Returns
        -------
        list of dict
            `grid`, `mean`, `lower`, `upper`, `band_lower` and `band_upper`, for each regression member, channel and
            class. It is empty if the model has no such member.

        Examples
        --------
        >>> summary = client.train("beta", "examples/spectra.csv", family="logistic", basis={"sizes": [6]})
        >>> client.coefficients("beta")[0]["grid"][:2]
        [900.0, 910.0]
        """
        return self._server.ask("GET", _model(name, "/coefficients"), {"version": version, "level": level})["functions"]

    def draws(
        self, name: str, version: int | None = None, *, member: str | None = None, size: int | None = None
    ) -> Json:
        """Fetch the posterior draws of a regression member.

        Parameters
        ----------
        name : str
            The model's name.
        version : int, optional
            By default, the version that serves.
        member : str, optional
            A family. By default, the regression with the most weight.
        size : int, optional
            By default, the most probable basis size.

        Returns
        -------
        dict of ndarray
            `theta`, and `intercept` and `cutpoints` where they exist, each of shape (chain, draw, ...).

        Examples
        --------
        >>> client.draws("beta")["theta"].shape[2:]
        (3, 6)
        """
        import numpy as np

        query = {"version": version, "member": member, "size": size}
        with np.load(io.BytesIO(self._server.send("GET", _model(name, "/draws"), query).content)) as arrays:
            return dict(arrays)

    # Review, revision and release

    def review(self, name: str, version: int | None = None) -> list[Json]:
        """List the training curves, most suspect first.

        Parameters
        ----------
        name : str
            The model's name.
        version : int, optional
            By default, the version that serves.

        Returns
        -------
        list of dict
            Each curve's `id`, `label`, `flags` and how it was classified while it was held out.

        Examples
        --------
        >>> len(client.review("oils"))
        60
        """
        # Asked for once, so that every page comes from one version.
        version = version or self.model(name)["version"]
        return self._server.list_all(_model(name, "/curves"), {"version": version})

    def retrain(
        self,
        name: str,
        version: int | None = None,
        *,
        add: Any = None,
        batch: Any = None,
        wait: bool = True,
        progress: Progress | None = None,
        **changes: Any,
    ) -> Json:
        """Train the next version with the settings of an earlier one, on its curves with corrections.

        Parameters
        ----------
        name : str
            The model's name.
        version : int, optional
            By default, the version that serves.
        add : array, frame, list, dict or path, optional
            More labelled curves, or curves of a new `batch`.
        batch : str, optional
            The instrument, site or season of the added curves. One whose id or group names an earlier sample is that
            sample measured again, and needs no label. For a file, it may instead name the column of batches.
        wait : bool, default True
            Whether to wait for the model.
        progress : callable, optional
            Called about once a second, as `progress(fraction, stage)`.
        **changes
            `exclude`, `relabel`, `rename` and `append`, as in `revise`; `serve`; `references=True`, to add the kept
            curves that have a reference; and what describes the curves of `add`. For a model of a measured value, also
            `measured={id: value}`, `cuts` and `classes`.

        Returns
        -------
        dict
            The new version's summary, or with `wait=False` the job.

        Examples
        --------
        >>> suspect = client.review("oils")[0]
        >>> client.retrain("oils", exclude=[suspect["id"]])["n_curves"]
        59
        """
        path, query = _model(name, "/retrain"), {"version": version}
        # A dictionary as `measured` corrects earlier curves. Anything else there describes the added ones.
        corrections = take(changes, ("measured",)) if isinstance(changes.get("measured"), Mapping) else {}
        if add is None:
            job = self._server.ask("POST", path, query, **json_body(given(changes | corrections | {"batch": batch})))
        elif batch is not None and is_file(add) and not corrections:
            # A dataset could not hold a file in which only the new samples have labels.
            with curves_body(add, changes | {"batch": batch}) as body:
                job = self._server.ask("POST", path, query, **body)
        else:
            with self._uploaded(add, **take(changes, FORM_FIELDS + CURVE_SET_FIELDS)) as dataset:
                job = self.retrain(
                    name, version, wait=False, append=dataset["id"], batch=batch, **changes, **corrections
                )
        if not wait:
            return job
        for warning in job.get("warnings", ()):
            warn(**warning)
        return self.wait(job["id"], progress)

    def standards(self, name: str, version: int | None = None, *, count: int | None = None) -> list[Json]:
        """List the training samples that are most worth measuring on a new instrument.

        Parameters
        ----------
        name : str
            The model's name.
        version : int, optional
            By default, the version that serves.
        count : int, optional
            By default 10.

        Returns
        -------
        list of dict
            Each sample's `id` and `label`, best first. `retrain` takes their new curves, with a `batch`.

        Examples
        --------
        >>> len(client.standards("oils"))
        10
        """
        return self._server.ask("GET", _model(name, "/standards"), {"version": version, "count": count})["items"]

    def pin(self, name: str, version: int | None) -> Json:
        """Serve one version, however many are trained after it.

        Parameters
        ----------
        name : str
            The model's name.
        version : int or None
            None lifts the pin, so that the newest serves.

        Returns
        -------
        dict
            The summary of the version that now serves.

        Examples
        --------
        >>> client.pin("oils", 1)["serving_version"]
        1
        """
        return self._server.ask("PATCH", _model(name), **json_body({"serving_version": version}))

    def export(self, name: str, path: FilePath, version: int | None = None) -> None:
        """Write a version to one file, for `curvewise.load` or another server.

        Parameters
        ----------
        name : str
            The model's name.
        path : str or path
            Where to write it. The file includes some of the training curves.
        version : int, optional
            By default, the version that serves.

        Examples
        --------
        >>> client.export("oils", "oils.curvewise")
        >>> curvewise.load("oils.curvewise").family
        'lda'
        """
        Path(path).write_bytes(self._server.send("GET", _model(name, "/export"), {"version": version}).content)

    def import_model(self, name: str, model: Any, *, serve: bool = True) -> Json:
        """Add a model that was trained elsewhere, as the next version.

        Parameters
        ----------
        name : str
            The model's name.
        model : Classifier, str or path
            A fitted classifier, or a file that `Classifier.save` or `export` wrote.
        serve : bool, default True
            With False, the present version goes on serving.

        Returns
        -------
        dict
            The version's summary, as `model` gives it.

        Examples
        --------
        >>> client.import_model("copy", "oils.curvewise")["version"]
        1
        """
        content = Path(model).read_bytes() if is_file(model) else model._encoded()
        request = {"content": content, "headers": {"Content-Type": "application/octet-stream"}}
        return self._server.ask("POST", _model(name, "/import"), {} if serve else {"serve": False}, **request)

    def delete(self, name: str, version: int | None = None) -> None:
        """Remove a model, or one version of it, for good.

        Parameters
        ----------
        name : str
            The model's name.
        version : int, optional
            By default, every version is removed.

        Examples
        --------
        >>> client.delete("copy")
        """
        self._server.send("DELETE", _model(name), {"version": version})

    # Datasets

    def upload(self, curves: Any = None, **fields: Any) -> Json:
        """Store curves on the server, for `train(name, dataset=id)`.

        Parameters
        ----------
        curves : array, frame, list, dict or path
            Any X that `Classifier` takes.
        **fields
            What describes the curves, and `labels`.

        Returns
        -------
        dict
            The dataset. Its `interpretation` says how a file was read.

        Examples
        --------
        >>> dataset = client.upload("examples/spectra.csv")
        >>> dataset["interpretation"]["layout"]
        'rows'
        """
        with curves_body(curves, fields) as body:
            return self._server.ask("POST", "/v1/datasets", **body)

    def dataset(self, dataset: str) -> Json:
        """Describe a dataset.

        Parameters
        ----------
        dataset : str
            The dataset's id.

        Returns
        -------
        dict
            As `upload` gave it.

        Examples
        --------
        >>> client.dataset(dataset["id"])["n_curves"]
        60
        """
        return self._server.ask("GET", _path("datasets", dataset))

    def datasets(self) -> list[Json]:
        """List the datasets.

        Returns
        -------
        list of dict
            Newest first.

        Examples
        --------
        >>> client.datasets()[0]["id"] == dataset["id"]
        True
        """
        return self._server.list_all("/v1/datasets")

    def curves(self, dataset: str) -> Json:
        """Fetch a dataset's curves, as they were read.

        Parameters
        ----------
        dataset : str
            The dataset's id.

        Returns
        -------
        dict
            A curve set, which serves as X.

        Examples
        --------
        >>> client.curves(dataset["id"])["grid"][:2]
        [900.0, 910.0]
        """
        return self._server.ask("GET", _path("datasets", dataset, "/curves"))

    def revise(self, dataset: str, **changes: Any) -> Json:
        """Make a corrected copy of a dataset.

        Parameters
        ----------
        dataset : str
            The dataset's id.
        **changes
            `exclude=[id]`, `relabel={id: label}`, `rename={label: label}` and `append=dataset`, with its `batch`.

        Returns
        -------
        dict
            The new dataset.

        Examples
        --------
        >>> client.revise(dataset["id"], exclude=[suspect["id"]])["n_curves"]
        59
        """
        return self._server.ask("POST", _path("datasets", dataset, "/revisions"), **json_body(given(changes)))

    def delete_dataset(self, dataset: str) -> None:
        """Remove a dataset. Models that were trained on it keep their own copy of the curves.

        Parameters
        ----------
        dataset : str
            The dataset's id.

        Examples
        --------
        >>> client.delete_dataset(dataset["id"])
        """
        self._server.send("DELETE", _path("datasets", dataset))

    def close(self) -> None:
        """Close the connections to the server, as leaving a `with` block does.

        Examples
        --------
        >>> client.close()
        """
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


def _run(name: str, run: str) -> str:
    return _model(name, f"/runs/{quote(run, safe='')}")
