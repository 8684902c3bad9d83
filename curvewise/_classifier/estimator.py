"""`curvewise.Classifier`: the engine in the caller's process, as a scikit-learn classifier."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags, estimator_html_repr
from sklearn.utils.validation import check_is_fitted, validate_data

from curvewise import engine, readers
from curvewise._classifier.draws import to_arviz
from curvewise._classifier.inputs import Inputs, check_targets, gather, sorted_classes
from curvewise._classifier.local_fit import count_threads, fit_here
from curvewise._errors import BadInputError, engine_refusals, warn
from curvewise._inputs.arrays import alignment
from curvewise._inputs.fields import Json, as_received, given, is_frame
from curvewise._inputs.paths import FilePath
from curvewise._predictions import Predictions
from curvewise.reporting.options import PredictionOptions
from curvewise.reporting.predictions import prediction_json
from curvewise.reporting.sentences import summary_html
from curvewise.reporting.summary import describe, stamp

ABOUT_SETS = ("too_few_for_level",)
"""Warnings that say nothing about probabilities."""


class Classifier(ClassifierMixin, BaseEstimator):
    """A Bayesian classifier of curves, which needs no server.

    X is an array of shape (curves, points) or (curves, channels, points) with NaN for a gap; a list of arrays or of
    `{"t": ..., "values": ...}`; a pandas or Polars frame whose numeric headers are the grid; a scikit-fda FDataGrid;
    a dictionary of channels; what `curvewise.read` gives; or the path of a file or folder.

    Parameters
    ----------
    family : "auto", which averages those that suit the data, or one family, such as "logistic" or "one_class".
    grid : The positions of the points, in place of any that X has.
    settings : Further fields of a training request, such as `{"preprocess": ["snv"], "sampler": {"seed": 1}}`.
    n_jobs : The cores that a fit uses: -1 for all. The model is the same on any number.

    Attributes
    ----------
    classes_ : The classes, sorted. They are the columns of `predict_proba`.
    summary_ : The summary that a server would give: settings, members, validation and warnings.
    """

    def __init__(
        self, family: str = "auto", grid: Any = None, settings: Json | None = None, *, n_jobs: int | None = -1
    ) -> None:
        self.family = family
        self.grid = grid
        self.settings = settings
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None, groups: Any = None, **fields: Any) -> Self:
        """Validation never splits one of `groups`. `fields` are `covariates`, `batches` and `ids`, or a file's.

        y may be left out if X was read with its labels, or for the family `one_class`.
        """
        n_threads, targets = count_threads(self.n_jobs), None if y is None else check_targets(y)
        with _in_engine():
            inputs = gather(X, fields := fields | given({"grid": self.grid, "labels": targets, "groups": groups}))
            _refuse_unknown(fields)
            settings = self._settings(inputs)
            _check_as_scikit_learn(inputs, settings)
            model = stamp(fit_here(inputs.curves, settings, n_threads), **inputs.source)
            self._adopt(model, targets)
        if is_frame(X) and all(isinstance(name, str) for name in X.columns):
            self.feature_names_in_ = np.array(list(X.columns), object)
        self._overrides_grid = inputs.data.overridden
        for notice in (*inputs.warnings, *model.warnings):
            warn(notice.code, notice.detail)
        return self

    def predictions(self, X: Any, **options: Any) -> Predictions:
        """Verdicts, probabilities, intervals and sets, as a server gives them.

        `options` are the API's: `level`, `sets`, `class_prior`, `explain`, `intervals` and `rule`, and beside the
        curves `groups`, `covariates`, `ids` and `grid`.
        """
        inputs, prediction = self._predict(X, options)
        answer = Predictions(as_received(prediction_json(self._model, inputs.curves, prediction, inputs.warnings)))
        for warning in answer.warnings:
            warn(**warning)
        return answer

    def predict_proba(self, X: Any, **options: Any) -> NDArray[np.float64]:
        """Shape (curves, classes), in the order of `classes_`."""
        inputs, prediction = self._predict(X, {"intervals": False} | options)
        for notice in (*inputs.warnings, *prediction.warnings):
            if notice.code not in ABOUT_SETS:
                warn(notice.code, notice.detail)
        return prediction.probabilities[:, self._columns]

    def predict(self, X: Any, **options: Any) -> NDArray[Any]:
        """The most probable class of each curve, even of one that is of no class: `predictions` gives the verdicts."""
        likeliest = self.predict_proba(X, **options).argmax(axis=1)
        return self.classes_[likeliest]

    def save(self, path: FilePath) -> None:
        """Write one file that `curvewise.load` reads and a server imports. It includes some of the training curves."""
        Path(path).write_bytes(self._encoded())

    def report(self, path: FilePath, X: Any = None) -> None:
        """Write the report, as one self-contained HTML page. Given the training curves, it plots those to check."""
        from curvewise.reporting.report import render_report

        check_is_fitted(self)
        with _in_engine():
            curves = None if X is None else self._gather(X, {}).curves
            if curves is not None and len(curves) != self._model.n_curves:
                detail = f"X has {len(curves):,} curves, and the model was trained on {self._model.n_curves:,}."
                raise BadInputError("length_mismatch", f"{detail} Give the training curves, or leave X out.")
            page = render_report(self._model, Path(path).stem, curves)
        Path(path).write_text(page, encoding="utf-8")

    def to_arviz(self, member: str | None = None, size: int | None = None) -> Any:
        """The draws of the weightiest regression member at its most probable basis size, unless others are named."""
        check_is_fitted(self)
        with _in_engine():
            return to_arviz(self._model, member, size)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        tags.target_tags.required = self.family != "one_class"
        return tags

    def __getstate__(self) -> Json:
        # As its file, which later releases promise to read, and not as the engine's classes, which may move.
        state = dict(vars(self))
        return state | {"_model": self._encoded()} if "_model" in state else state

    def __setstate__(self, state: Json) -> None:
        self.__dict__.update(state)
        if "_model" in state:
            with _in_engine():
                self._model = engine.decode_model(state["_model"])

    def _repr_html_(self) -> str:
        return summary_html(repr(self), self.summary_) if hasattr(self, "_model") else estimator_html_repr(self)

    def _repr_mimebundle_(self, **_: Any) -> Json:
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

    def _settings(self, inputs: Inputs) -> engine.Settings:
        if not isinstance(self.settings, Mapping | None):
            raise BadInputError("invalid_request", '`settings` is a dictionary, such as {"preprocess": ["snv"]}.')
        own = dict(self.settings or {})
        # A summary's settings name their family, and may be passed back as they are.
        if self.family != "auto" and own.setdefault("family", self.family) != self.family:
            detail = f"`family` is {self.family!r}, but `settings` has {own['family']!r}. Leave one of them out."
            raise BadInputError("invalid_request", detail)
        fields = given(own) | ({} if "align" in own else alignment(inputs.data))
        return readers.validate(engine.Settings, as_received(fields))

    def _adopt(self, model: engine.Model, targets: NDArray[Any] | None = None) -> None:
        for stale in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(stale, None)
        self._model, self._overrides_grid = model, False
        self.summary_ = describe(model).model_dump(mode="json", by_alias=True)
        self.classes_, self._columns = sorted_classes(model.classes, targets)
        if len(channels := model.preparation.channels) == 1:
            self.n_features_in_ = len(channels[0].sent_grid)

    def _gather(self, X: Any, fields: Json) -> Inputs:
        if self._overrides_grid:
            fields.setdefault("grid", self.grid)
        is_by_order = fields.get("grid") is None or self._overrides_grid
        inputs = gather(X, fields, self._model)
        if is_by_order and is_frame(X) and not inputs.data.placed and hasattr(self, "feature_names_in_"):
            try:
                validate_data(self, X, reset=False, skip_check_array=True)
            except ValueError as error:
                raise BadInputError("grid_mismatch", str(error).strip()) from None
        return inputs

    def _predict(self, X: Any, options: Json) -> tuple[Inputs, engine.Prediction]:
        check_is_fitted(self)
        with _in_engine():
            inputs = self._gather(X, options)
            checked = readers.validate(PredictionOptions, as_received(given(options)))
            try:
                return inputs, engine.predict(self._model, inputs.curves, **checked.arguments)
            except engine.InputError as error:
                expected = getattr(self, "n_features_in_", None)
                if error.code != "length_mismatch" or not expected or inputs.n_points in (None, expected):
                    raise
                # In the words that scikit-learn's users search for.
                detail = f"X has {inputs.n_points} features, but Classifier is expecting {expected} features as input."
                raise BadInputError(error.code, f"{detail} {error.detail}") from None

    def _encoded(self) -> bytes:
        check_is_fitted(self)
        return engine.encode_model(self._model)


def load(path: FilePath) -> Classifier:
    """A fitted classifier, from a file that `Classifier.save` or a server's `export` wrote."""
    with _in_engine():
        model = engine.decode_model(Path(path).read_bytes())
        settings = model.settings.model_dump(mode="json")
        classifier = Classifier(settings.pop("family"), settings=settings)
        classifier._adopt(model)
    return classifier


@contextmanager
def _in_engine() -> Iterator[None]:
    with engine_refusals(), engine.one_blas_thread():
        yield


def _refuse_unknown(fields: Json) -> None:
    if fields:
        name = next(iter(fields))
        if name in engine.Settings.model_fields:
            raise BadInputError("invalid_request", f"`{name}` is a setting. Give it in Classifier(settings=...).")
        raise BadInputError("invalid_request", readers.unknown_field(name, ("covariates", "batches", "ids", "groups")))


def _check_as_scikit_learn(inputs: Inputs, settings: engine.Settings) -> None:
    """Refusals that the engine would make too, in the words that scikit-learn asks of a classifier."""
    if inputs.curves.labels is None and settings.family != "one_class":
        detail = "Classifier requires y to be passed, but the target y is None. Give one label for each curve."
        raise BadInputError("invalid_labels", detail)
    if inputs.n_points == 1:
        raise BadInputError("invalid_request", "X has 1 feature(s), and a curve needs at least two points.")
    if len(inputs.curves) == 1:
        raise BadInputError("too_few_classes", "X has 1 sample, and training needs several curves.")
