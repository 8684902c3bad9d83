"""A scikit-learn classifier whose models live on a Curvewise server. Needs the `sklearn` extra."""

from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets, unique_labels
from sklearn.utils.validation import check_is_fitted, validate_data

from curvewise._client import Client
from curvewise._predictions import Label, label_key

__all__ = ["CurveClassifier"]


class CurveClassifier(ClassifierMixin, BaseEstimator):
    """Each `fit` adds a version to the model `name`, and the classifier keeps to that version.

    X has shape (curves, points), with NaN for a gap, and `grid` gives the points' positions. `settings` holds any
    further fields of a training request, such as `{"preprocess": [{"kind": "snv"}]}`. Once fitted, `summary_` is the
    posterior summary.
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
        curves, labels = validate_data(self, X, y, ensure_all_finite="allow-nan")
        check_classification_targets(labels)
        fields = {"family": self.family, "grid": self.grid, "groups": groups, **(self.settings or {})}
        self.classes_ = unique_labels(labels, fields.get("classes", labels))
        with self._connect() as client:
            self.summary_ = client.train(self.name, curves, [_as_sent(label) for label in labels.tolist()], **fields)
        return self

    def predict_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        """Shape (curves, classes), in the order of `classes_`."""
        check_is_fitted(self, "summary_")
        curves = validate_data(self, X, reset=False, ensure_all_finite="allow-nan")
        with self._connect() as client:
            answer = client.predict(self.summary_["name"], curves, version=self.summary_["version"], intervals=False)
        keys = [label_key(label) for label in answer.classes]
        return answer.probabilities[:, [keys.index(label_key(_as_sent(label))) for label in self.classes_.tolist()]]

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _connect(self) -> Client:
        return Client() if self.client is None else copy(self.client)


def _as_sent(label: Label | float) -> Label:
    """scikit-learn allows whole floats as labels, and the server drops padding from text."""
    if isinstance(label, float):
        return int(label)
    return label.strip() if isinstance(label, str) else label
