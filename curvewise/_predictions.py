"""The answer to `predict`, as arrays."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from curvewise._inputs.fields import Json
from curvewise._text import Label, label_key
from curvewise.reporting.sentences import ESTIMATE_COLUMNS

if TYPE_CHECKING:
    from numpy.typing import NDArray


@dataclass(frozen=True, repr=False)
class Predictions:
    """What a model says of some curves. Its arrays have a row for each curve and a column for each of `classes`.

    Parameters
    ----------
    raw : dict
        The answer as the API gives it.

    Examples
    --------
    >>> import curvewise
    >>> classifier = curvewise.Classifier("lda").fit("examples/spectra.csv")
    >>> answer = classifier.predictions("examples/new_spectra.csv")
    >>> answer.probabilities.shape
    (6, 3)
    >>> sure = answer.labels[answer.verdicts == "accepted"]
    """

    raw: Json

    @property
    def classes(self) -> list[Label]:
        """The classes in the model's own order, which need not be that of `Classifier.classes_`."""
        return self.raw["classes"]

    @property
    def verdicts(self) -> NDArray[Any]:
        """`accepted`: act on the label. `unknown`: none of the classes, or a faulty measurement. Else `uncertain`."""
        return _array(self._each("verdict"))

    @property
    def labels(self) -> NDArray[Any]:
        """The predicted class of each curve, shape (curves,)."""
        return _array(self._each("label"))

    @property
    def probabilities(self) -> NDArray[Any]:
        """Shape (curves, classes)."""
        return self._by_class("probabilities")

    @property
    def intervals(self) -> NDArray[Any] | None:
        """Credible intervals of the probabilities, shape (curves, classes, 2), unless `intervals=False` was asked."""
        return self._by_class("intervals") if all(self._each("intervals")) else None

    @property
    def sets(self) -> list[list[Label]]:
        """For each curve, classes among which the true one lies at the rate `level`."""
        return self._each("prediction_set")

    @property
    def outlier_p(self) -> NDArray[Any]:
        """Small for a curve unlike the training curves, shape (curves,)."""
        return _array(self._each("outlier_p"))

    @property
    def estimates(self) -> NDArray[Any] | None:
        """Of a measured value, shape (curves, 3): the value, and the ends of its interval. None without one."""
        found = self._each("estimate")
        return _array([[each[end] for end in ESTIMATE_COLUMNS.values()] for each in found]) if all(found) else None

    @property
    def samples(self) -> list[Json] | None:
        """With `groups`: one pooled answer for each, in order of first appearance."""
        return self.raw.get("samples")

    @property
    def explanations(self) -> list[Json] | None:
        """With `explain=True`: for each curve, the stretches that decided and the nearest training curves."""
        return self._each("explanation") if any(self._each("explanation")) else None

    @property
    def warnings(self) -> list[Json]:
        """The `code` and `detail` of each warning about these curves."""
        return self.raw["warnings"]

    def to_frame(self) -> Any:
        """Give the answers as a table, with the columns of the API's CSV.

        Returns
        -------
        pandas.DataFrame or polars.DataFrame
            A row for each curve. It is a Polars frame only if pandas is not installed.

        Examples
        --------
        >>> list(answer.to_frame().columns[:3])
        ['id', 'verdict', 'label']
        """
        library = next(filter(find_spec, ("pandas", "polars")), None)
        if library is None:
            raise ImportError("to_frame() needs pandas or Polars: pip install pandas")
        return import_module(library).DataFrame(self._columns())

    def __len__(self) -> int:
        return len(self.raw["predictions"])

    def __repr__(self) -> str:
        source = f", from {self.raw['model']} version {self.raw['version']}" if self.raw.get("model") else ""
        counts = sorted(Counter(filter(None, self._each("verdict"))).items())
        verdicts = ": " + ", ".join(f"{count} {verdict}" for verdict, count in counts) if counts else ""
        return f"<Predictions for {len(self)} curves{source}{verdicts}>"

    def _columns(self) -> dict[str, list[Any]]:
        ids = [number if name is None else name for number, name in enumerate(self._each("id"), 1)]
        columns = {"id": ids, "verdict": self._each("verdict"), "label": self._each("label")}
        keys, intervals = [label_key(label) for label in self.classes], self._each("intervals")
        columns |= {f"p_{key}": [row[key] for row in self._each("probabilities")] for key in keys}
        for end, prefix in enumerate(("lower", "upper") if all(intervals) else ()):
            columns |= {f"{prefix}_{key}": [row[key][end] for row in intervals] for key in keys}
        columns |= {"prediction_set": self.sets, "outlier_p": self._each("outlier_p")}
        estimates = self.estimates
        return (
            columns if estimates is None else columns | dict(zip(ESTIMATE_COLUMNS, estimates.T.tolist(), strict=True))
        )

    def _each(self, field: str) -> list[Any]:
        return [prediction.get(field) for prediction in self.raw["predictions"]]

    def _by_class(self, field: str) -> NDArray[Any]:
        keys = [label_key(label) for label in self.classes]
        return _array([[row[key] for key in keys] for row in self._each(field)])


def _array(values: list[Any]) -> NDArray[Any]:
    # Imported late so that the command line starts without NumPy.
    import numpy as np

    return np.array(values)
