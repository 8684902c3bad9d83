"""The answer to `predict`, as arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from curvewise._connection import Json

if TYPE_CHECKING:
    from numpy.typing import NDArray

Label: TypeAlias = str | int | bool


def label_key(label: Label) -> str:
    """A label as the API writes it in an object's keys."""
    return str(label).lower() if isinstance(label, bool) else str(label)


@dataclass(frozen=True, repr=False)
class Predictions:
    """A row for each curve and a column for each of `classes`. `raw` is the server's answer as it came."""

    raw: Json

    @property
    def classes(self) -> list[Label]:
        return self.raw["classes"]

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
    def warnings(self) -> list[Json]:
        return self.raw["warnings"]

    def __len__(self) -> int:
        return len(self.raw["predictions"])

    def __repr__(self) -> str:
        return f"<Predictions for {len(self)} curves, from {self.raw['model']} version {self.raw['version']}>"

    def _each(self, field: str) -> list[Any]:
        return [prediction.get(field) for prediction in self.raw["predictions"]]

    def _by_class(self, field: str) -> NDArray[Any]:
        keys = [label_key(label) for label in self.classes]
        return _array([[row[key] for key in keys] for row in self._each(field)])


def _array(values: list[Any]) -> NDArray[Any]:
    # Imported late so that the command line starts without NumPy.
    import numpy as np

    return np.array(values)
