"""`curvewise.Classifier`: the engine in the caller's process, as a scikit-learn classifier."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils import Tags, estimator_html_repr
from sklearn.utils.validation import check_is_fitted, validate_data

from curvewise import engine, readers
from curvewise._classifier.draws import to_arviz
from curvewise._classifier.inputs import Inputs, check_targets, gather, sorted_classes, split_covariates
from curvewise._classifier.local_fit import count_threads, fit_here
from curvewise._errors import BadInputError, engine_refusals, warn
from curvewise._inputs.arrays import alignment
from curvewise._inputs.fields import Json, as_received, given, is_frame
from curvewise._inputs.paths import FilePath
from curvewise._predictions import Predictions
from curvewise.reporting.batches import MOST_STANDARDS, USUAL_STANDARDS, standards_json
from curvewise.reporting.coefficients import coefficients_json
from curvewise.reporting.evaluation import evaluation_json
from curvewise.reporting.options import EvaluationOptions, PredictionOptions
from curvewise.reporting.predictions import prediction_json
from curvewise.reporting.review import review_json
from curvewise.reporting.sentences import summary_html
from curvewise.reporting.summary import describe, stamp

ABOUT_SETS = ("too_few_for_level",)
"""Warnings that say nothing about probabilities."""


class Classifier(ClassifierMixin, BaseEstimator):
    """A Bayesian classifier of curves, which needs no server.

    X is an array of shape (curves, points) or (curves, channels, points) with NaN for a gap; a list of arrays or
    of `{"t": ..., "values": ...}`; a pandas or Polars frame whose numeric headers are the grid; a scikit-fda
    FDataGrid; a dictionary of channels; what `curvewise.read` gives; or the path of a file or folder. The
    methods' examples go on from the one below.

    Parameters
    ----------
    family : str, default "auto"
        "auto" averages the families that suit the data. Others are "logistic", "ordered_probit", "lda", "kernel"
        and more. "one_class" tells one class from anything else.
    grid : array-like of shape (points,), optional
        The positions of the points, in place of any that X has.
    settings : dict, optional
        Further fields of a training request, such as `{"preprocess": ["snv"], "sampler": {"seed": 1}}`.
    n_jobs : int or None, default -1
        The cores that a fit uses: -1 for all, None for one. The model is the same on any number.

    Attributes
    ----------
    classes_ : ndarray of shape (classes,)
        The classes, sorted. They are the columns of `predict_proba`.
    summary_ : dict
        The summary that a server would give: settings, members, validation and warnings.

    Examples
    --------
    >>> import curvewise
    >>> oils, new = curvewise.read("examples/spectra.csv"), curvewise.read("examples/new_spectra.csv")
    >>> classifier = curvewise.Classifier("lda").fit(oils, oils.labels)
    >>> len(classifier.predictions(new).verdicts)
    6
    """

    # With metadata routing on, these are asked for by default: to drop groups unnoticed would flatter the model.
    __metadata_request__fit: ClassVar = {"groups": True, "batches": True, "covariates": True, "measured": True}
    __metadata_request__predict: ClassVar = {"batches": True, "covariates": True}
    __metadata_request__predict_proba: ClassVar = {"batches": True, "covariates": True}
    __metadata_request__score: ClassVar = {"covariates": True}

    def __init__(
        self, family: str = "auto", grid: Any = None, settings: Json | None = None, *, n_jobs: int | None = -1
    ) -> None:
        self.family = family
        self.grid = grid
        self.settings = settings
        self.n_jobs = n_jobs

    def fit(
        self,
        X: Any,
        y: Any = None,
        groups: Any = None,
        *,
        batches: Any = None,
        covariates: Any = None,
        measured: Any = None,
        **fields: Any,
    ) -> Self:
        """Learn the classes from labelled curves, and cross-validate the model.

        Parameters
        ----------
        X : array, frame, list, dict or path
            The curves, of any kind that the class takes.
        y : array-like of shape (curves,), optional
            The class of each curve. It may be left out if X was read with its labels, or for the family "one_class".
        groups : array-like of shape (curves,), optional
            Equal values mark replicates of one sample or subject. Validation never splits a group, so without them it
            flatters a model that was trained on replicates.
        batches : array-like of shape (curves,), optional
            The instrument, day, site or run of each curve. The model learns how they differ, above all from groups
            that occur in two, and validation also tells the error on a new one.
        covariates : frame, array, dict or list of str, optional
            Numbers or categories to use beside the curves, with a row for each curve. If X is a frame or a file, they
            may be the names of some of its columns.
        measured : array-like of shape (curves,) or str, optional
            In place of y: the number behind each curve's class, such as fat in %, or its column if X is a file. The
            limits between the classes are `settings["cuts"]`, by default the thirds of the values.
        **fields
            `ids`, which name the curves. If X is a path, also the options of `curvewise.read`.

        Returns
        -------
        Classifier
            Itself.

        Examples
        --------
        >>> classifier = curvewise.Classifier("logistic", settings={"basis": {"sizes": [6]}})
        >>> classifier.fit(oils[:40], oils.labels[:40]).summary_["n_curves"]
        40
        """
        n_threads, targets = count_threads(self.n_jobs), None if y is None else check_targets(y)
        with _in_engine():
            curves, own = split_covariates(X, covariates)
            beside = {"grid": self.grid, "labels": targets, "groups": groups, "batches": batches, "measured": measured}
            inputs = gather(curves, fields := fields | given(beside | {"covariates": covariates} | own))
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
        """Give each curve a verdict, with probabilities, intervals and a prediction set.

        Parameters
        ----------
        X : array, frame, list, dict or path
            The curves, of any kind that the class takes.
        **options
            `level` (default 0.95), `sets`, `class_prior`, `explain`, `intervals` and `rule`, as in the API. Beside
            the curves go `groups`, `batches`, `covariates`, `ids` and `grid`.

        Returns
        -------
        Predictions
            What a server would answer. Act on a label only where its verdict is `accepted`.

        Examples
        --------
        >>> classifier.predictions([100 * new.grid], grid=new.grid, level=0.9).verdicts.tolist()
        ['unknown']
        """
        inputs, prediction = self._predict(X, options)
        answer = Predictions(as_received(prediction_json(self._model, inputs.curves, prediction, inputs.warnings)))
        for warning in answer.warnings:
            warn(**warning)
        return answer

    def predict_proba(
        self, X: Any, *, batches: Any = None, covariates: Any = None, **options: Any
    ) -> NDArray[np.float64]:
        """Give the probability of each class.

        Parameters
        ----------
        X : array, frame, list, dict or path
            The curves, of any kind that the class takes.
        batches : array-like of shape (curves,), optional
            Where each curve was measured, among the batches of `fit`. Without them, the model decides.
        covariates : frame, array, dict or list of str, optional
            As in `fit`, if the model has any and X does not hold them.
        **options
            As in `predictions`.

        Returns
        -------
        ndarray of shape (curves, classes)
            In the order of `classes_`.

        Examples
        --------
        >>> classifier.predict_proba(new).shape
        (6, 3)
        """
        inputs, prediction = self._predict(
            X, {"intervals": False, "batches": batches, "covariates": covariates} | options
        )
        for notice in (*inputs.warnings, *prediction.warnings):
            if notice.code not in ABOUT_SETS:
                warn(notice.code, notice.detail)
        return prediction.probabilities[:, self._columns]

    def predict(self, X: Any, *, batches: Any = None, covariates: Any = None, **options: Any) -> NDArray[Any]:
        """Give the most probable class of each curve, even of one that is of no class. `predictions` has verdicts.

        Parameters
        ----------
        X : array, frame, list, dict or path
            The curves, of any kind that the class takes.
        batches : array-like of shape (curves,), optional
            Where each curve was measured, among the batches of `fit`. Without them, the model decides.
        covariates : frame, array, dict or list of str, optional
            As in `fit`, if the model has any and X does not hold them.
        **options
            As in `predictions`.

        Returns
        -------
        ndarray of shape (curves,)
            Entries of `classes_`.

        Examples
        --------
        >>> classifier.predict(new).shape
        (6,)
        """
        likeliest = self.predict_proba(X, batches=batches, covariates=covariates, **options).argmax(axis=1)
        return self.classes_[likeliest]

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, covariates: Any = None) -> float:
        """Give the share of curves whose most probable class is the true one.

        Parameters
        ----------
        X : array, frame, list, dict or path
            The curves, of any kind that the class takes.
        y : array-like of shape (curves,)
            The true classes.
        sample_weight : array-like of shape (curves,), optional
            How much each curve counts.
        covariates : frame, array, dict or list of str, optional
            As in `fit`, if the model has any and X does not hold them.

        Returns
        -------
        float
            The accuracy. `evaluate` says more.

        Examples
        --------
        >>> classifier.score(oils[40:], oils.labels[40:]) > 0.6
        True
        """
        return float(accuracy_score(y, self.predict(X, covariates=covariates), sample_weight=sample_weight))

    def evaluate(self, X: Any, y: Any = None, **options: Any) -> Json:
        """Score the model on labelled curves that it was not trained on.

        Parameters
        ----------
        X : array, frame, list, dict or path
            The curves, of any kind that the class takes.
        y : array-like of shape (curves,), optional
            The true classes, unless X was read with them.
        **options
            `measured`, in place of y; `level`, `sets`, `class_prior` and `rule`; and what goes beside the
            curves, as in `predictions`.

        Returns
        -------
        dict
            `error`, `error_interval`, `log_loss`, `confusion`, `per_class`, `verdicts` and more.

        Examples
        --------
        >>> classifier.evaluate(oils[40:], oils.labels[40:])["n_curves"]
        20
        """
        check_is_fitted(self)
        with _in_engine():
            inputs = self._gather(X, options := options | given({"labels": y if y is None else check_targets(y)}), True)
            checked = readers.validate(EvaluationOptions, as_received(given(options)))
            scores = evaluation_json(self._model, inputs.curves, checked, inputs.warnings)
        for warning in scores["warnings"]:
            warn(**warning)
        return scores

    def review(self) -> list[Json]:
        """List the training curves, most suspect first.

        Returns
        -------
        list of dict
            Each curve's `index`, `id`, `label`, `flags` and how it was classified while it was held out.

        Examples
        --------
        >>> to_check = [curve["id"] for curve in classifier.review() if curve["flags"]]
        """
        check_is_fitted(self)
        with _in_engine():
            return review_json(self._model)

    def standards(self, count: int = USUAL_STANDARDS) -> list[Json]:
        """List the training samples that are most worth measuring on a new instrument.

        Parameters
        ----------
        count : int, default 10
            How many samples.

        Returns
        -------
        list of dict
            Each sample's `id` and `label`, best first. Fit again with their new curves, in the same `groups` as their
            earlier ones and in another of the `batches`.

        Examples
        --------
        >>> len(classifier.standards())
        10
        """
        check_is_fitted(self)
        if not 1 <= count <= MOST_STANDARDS:
            raise BadInputError("invalid_request", f"`count` must be from 1 to {MOST_STANDARDS}.")
        return standards_json(self._model, count)

    def coefficients(self, *, level: float | None = None) -> list[Json]:
        """Give the coefficient functions β(t), which show where along the curves the classes differ.

        Parameters
        ----------
        level : float, optional
            Of the intervals and bands. By default 0.95.

        Returns
        -------
        list of dict
            `grid`, `mean`, `lower`, `upper`, `band_lower` and `band_upper`, for each regression member, channel and
            class. It is empty if the model has no such member.

        Examples
        --------
        >>> classifier.coefficients()[0]["grid"][:2]
        [900.0, 910.0]
        """
        check_is_fitted(self)
        with _in_engine():
            checked = readers.validate(EvaluationOptions, as_received(given({"level": level})))
            return coefficients_json(self._model, checked.level)["functions"]

    def save(self, path: FilePath) -> None:
        """Write one file that `curvewise.load` reads and a server imports.

        Parameters
        ----------
        path : str or path
            Where to write it. The file includes some of the training curves.

        Examples
        --------
        >>> classifier.save("saved.curvewise")
        """
        Path(path).write_bytes(self._encoded())

    def report(self, path: FilePath, X: Any = None) -> None:
        """Write the report, as one self-contained HTML page.

        Parameters
        ----------
        path : str or path
            Where to write it.
        X : array, frame, list, dict or path, optional
            The training curves. Given them, the report plots those that should be checked.

        Examples
        --------
        >>> classifier.report("oils.html", oils[:40])
        """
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
        """Give the posterior draws of a regression member. It needs ArviZ.

        Parameters
        ----------
        member : str, optional
            A family. By default, the regression with the most weight.
        size : int, optional
            By default, the most probable basis size.

        Returns
        -------
        arviz.InferenceData or xarray.DataTree
            The first with ArviZ 0.x, and the second with 1.x.

        Examples
        --------
        >>> classifier.to_arviz().posterior["theta"].dims
        ('chain', 'draw', 'class', 'coefficient')
        """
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
                # The summary in an earlier release's pickle lacks the fields that were added since.
                self.summary_ = _summary(self._model)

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
        self.summary_ = _summary(model)
        self.classes_, self._columns = sorted_classes(model.classes, targets)
        if len(channels := model.preparation.channels) == 1:
            self.n_features_in_ = len(channels[0].sent_grid)

    def _gather(self, X: Any, fields: Json, labelled: bool = False) -> Inputs:
        """Takes from `fields` those that describe the curves."""
        if self._overrides_grid:
            fields.setdefault("grid", self.grid)
        is_by_order = fields.get("grid") is None or self._overrides_grid
        named = fields.get("covariates")
        curves, own = split_covariates(X, self.summary_["inputs"]["covariates"] if named is None else named)
        fields.update(own)
        inputs = gather(curves, fields, self._model, labelled)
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
    """Read a model from a file. This runs no code from the file, as loading a pickle would.

    Parameters
    ----------
    path : str or path
        A file that `Classifier.save` or a server's `export` wrote, in this release or an earlier one.

    Returns
    -------
    Classifier
        It is fitted.

    Examples
    --------
    >>> import curvewise
    >>> curvewise.Classifier("lda").fit("examples/spectra.csv").save("lda.curvewise")
    >>> curvewise.load("lda.curvewise").summary_["n_curves"]
    60
    """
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


def _summary(model: engine.Model) -> Json:
    return describe(model).model_dump(mode="json", by_alias=True)


def _refuse_unknown(fields: Json) -> None:
    if fields:
        name = next(iter(fields))
        if name in engine.Settings.model_fields:
            raise BadInputError("invalid_request", f"`{name}` is a setting. Give it in Classifier(settings=...).")
        raise BadInputError("invalid_request", readers.unknown_field(name, ("covariates", "batches", "ids", "groups")))


def _check_as_scikit_learn(inputs: Inputs, settings: engine.Settings) -> None:
    """Refusals that the engine would make too, in the words that scikit-learn asks of a classifier."""
    if inputs.curves.labels is None and inputs.curves.measured is None and settings.family != "one_class":
        detail = "Classifier requires y to be passed, but the target y is None. Give one label for each curve."
        raise BadInputError("invalid_labels", detail)
    if inputs.n_points == 1:
        raise BadInputError("invalid_request", "X has 1 feature(s), and a curve needs at least two points.")
    if len(inputs.curves) == 1:
        raise BadInputError("too_few_classes", "X has 1 sample, and training needs several curves.")
