"""A scikit-learn classifier whose models live on a Curvewise server. `curvewise.Classifier` needs no server."""

from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets, unique_labels
from sklearn.utils.validation import check_is_fitted, validate_data

from curvewise._client import Client
from curvewise._errors import CurvewiseError
from curvewise._inputs.fields import Json, as_sent
from curvewise._text import label_key

__all__ = ["CurveClassifier"]

PROBE_TOLERANCE = 1e-3
"""Between log probabilities from one model, which differ a little from one processor to another."""


class CurveClassifier(ClassifierMixin, BaseEstimator):
    """A scikit-learn classifier whose models live on a server. `curvewise.Classifier` needs none, and does more.

    Each `fit` adds a version to the model `name`, and the classifier keeps to that version. If a server holds
    another model under that name and version, predicting raises `other_model`.

    Parameters
    ----------
    family : str, default "auto"
        One of the families, such as "logistic".
    grid : array-like of shape (points,), optional
        The positions of the points.
    settings : dict, optional
        Further fields of a training request, such as `{"preprocess": ["snv"]}`.
    name : str, default "scikit-learn"
        The model's name on the server.
    client : Client, optional
        The server. By default, `Client()`.

    Attributes
    ----------
    classes_ : ndarray of shape (classes,)
        The classes, sorted.
    summary_ : dict
        The version's summary.

    Examples
    --------
    >>> import curvewise
    >>> from curvewise.sklearn import CurveClassifier
    >>> oils = curvewise.read("examples/spectra.csv")
    >>> remote = CurveClassifier("lda", grid=oils.grid, name="remote")
    """

    def __init__(
        self,
        family: str = "auto",
        *,
        grid: ArrayLike | None = None,
        settings: dict[str, Any] | None = None,
        name: str = "scikit-learn",
        client: Client | None = None,
    ) -> None:
        self.family = family
        self.grid = grid
        self.settings = settings
        self.name = name
        self.client = client

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Train the next version of the model on the server.

        Parameters
        ----------
        X : array-like of shape (curves, points)
            NaN marks a gap.
        y : array-like of shape (curves,)
            The class of each curve.
        groups : array-like of shape (curves,), optional
            Equal values mark replicates of one sample, which validation never splits.

        Returns
        -------
        CurveClassifier
            Itself.

        Examples
        --------
        >>> remote.fit(oils, oils.labels).summary_["version"]
        1
        """
        curves, labels = validate_data(self, X, y, ensure_all_finite="allow-nan")
        check_classification_targets(labels)
        fields = {"family": self.family, "grid": self.grid, "groups": groups, **(self.settings or {})}
        self.classes_ = unique_labels(labels, fields.get("classes", labels))
        with self._connect() as client:
            self.summary_ = client.train(self.name, curves, [as_sent(label) for label in labels.tolist()], **fields)
            mean = np.ma.masked_invalid(curves).mean(axis=0).filled(np.nan)
            self._probe = (mean, self._answer_to(client, mean))
        return self

    def predict_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        """Give the probability of each class.

        Parameters
        ----------
        X : array-like of shape (curves, points)
            NaN marks a gap.

        Returns
        -------
        ndarray of shape (curves, classes)
            In the order of `classes_`.

        Examples
        --------
        >>> remote.predict_proba(oils).shape
        (60, 3)
        """
        check_is_fitted(self, "summary_")
        curves = validate_data(self, X, reset=False, ensure_all_finite="allow-nan")
        with self._connect() as client:
            self._check_identity(client)
            answer = client.predict(self.summary_["name"], curves, version=self.summary_["version"], intervals=False)
        keys = [label_key(label) for label in answer.classes]
        return answer.probabilities[:, [keys.index(label_key(as_sent(label))) for label in self.classes_.tolist()]]

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Give the most probable class of each curve.

        Parameters
        ----------
        X : array-like of shape (curves, points)
            NaN marks a gap.

        Returns
        -------
        ndarray of shape (curves,)
            Entries of `classes_`.

        Examples
        --------
        >>> remote.predict(oils).shape
        (60,)
        """
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _connect(self) -> Client:
        return Client() if self.client is None else copy(self.client)

    def _check_identity(self, client: Client) -> None:
        """The same model is welcome on another server."""
        name, version = self.summary_["name"], self.summary_["version"]
        try:
            is_same = _same_model(self.summary_, client.model(name, version))
        except CurvewiseError as error:
            if error.code != "forbidden":
                raise
            # This key may only predict. A pickle from release 0.1.0 has no probe, and so has to trust the server.
            curve, answer = getattr(self, "_probe", (None, []))
            is_same = curve is None or _close(answer, self._answer_to(client, curve), PROBE_TOLERANCE)
        if not is_same:
            detail = (
                f"Version {version} of {name!r} at {client.url} is not the model that this classifier fitted. "
                "Point `client` or CURVEWISE_URL at the server that trained it, or fit it again."
            )
            raise CurvewiseError("other_model", detail)

    def _answer_to(self, client: Client, curve: NDArray[np.float64]) -> list[float]:
        answer = client.predict(self.summary_["name"], [curve], version=self.summary_["version"], intervals=False)
        return [*np.log(answer.probabilities[0] + 1e-30).tolist(), float(answer.outlier_p[0])]


def _same_model(ours: Json, theirs: Json) -> bool:
    """`trained_at` survives export. Release 0.1.0 did not record it, so its models are known by their figures."""
    if ours.get("trained_at"):
        return ours["trained_at"] == theirs.get("trained_at")
    if ours["created_at"] == theirs["created_at"]:
        return True
    is_as_old = not theirs.get("software")
    return is_as_old and ours["classes"] == theirs["classes"] and _close(_figures(ours), _figures(theirs), 1e-9)


def _figures(summary: Json) -> list[float]:
    validation, members = summary["validation"], summary["members"]
    evidence = [size["log_evidence"] or 0.0 for member in members for size in member["sizes"]]
    means = [parameter["mean"] for member in members for parameter in member["parameters"]]
    return [validation["log_loss"], *np.ravel(validation["confusion"]), *evidence, *means]


def _close(ours: list[float], theirs: list[float], tolerance: float) -> bool:
    return len(ours) == len(theirs) and np.allclose(ours, theirs, rtol=tolerance, atol=tolerance)
