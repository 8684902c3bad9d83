"""Between scikit-learn's y and `classes_`, and the engine's labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import column_or_1d

from curvewise._errors import BadInputError
from curvewise._fields import Label, as_sent, label_key


def check_targets(y: Any) -> NDArray[Any]:
    # NumPy would make text of a whole list, and so a class "nan" of a missing label.
    if isinstance(y, list | tuple) and len({isinstance(target, str) for target in y}) > 1:
        y = np.fromiter(y, object)
    try:
        targets = column_or_1d(y, warn=True)
    except ValueError as error:
        raise BadInputError("invalid_labels", f"{error} Give one label for each curve.") from None
    if (
        targets.dtype.kind == "f"
        and (fractional := targets[np.isfinite(targets) & (targets != np.round(targets))]).size
    ):
        detail = (
            f"y is continuous, with values such as {fractional[0]:g}. Labels name classes: bin a measured quantity."
        )
        raise BadInputError("invalid_labels", detail)
    return targets


def sorted_classes(classes: Sequence[Label], targets: NDArray[Any] | None = None) -> tuple[NDArray[Any], list[int]]:
    """`classes_`, written as in y, and the place of each among the model's `classes`."""
    written: dict[str, Any] = {}
    for target in () if targets is None else dict.fromkeys(targets.tolist()):
        key = label_key(as_sent(target))
        if key not in written or target == key:
            written[key] = target
    names = [written.get(label_key(label), label) for label in classes]
    order = sorted(range(len(names)), key=lambda place: (isinstance(names[place], str), names[place]))
    is_mixed = len({isinstance(name, str) for name in names}) > 1
    as_objects = is_mixed or (targets is not None and targets.dtype == object)
    return np.array([names[place] for place in order], object if as_objects else None), order
