"""One spectrum among the readings that it was worked out from: dark, reference, raw counts, or a second axis."""

import re
from collections import Counter
from itertools import permutations

import numpy as np

from curvewise.engine import Matrix
from curvewise.readers.names import choice_of
from curvewise.readers.quantities import AXES, UNITS, is_side, measure_of, plain
from curvewise.readers.refusals import ambiguous, quote_all
from curvewise.readers.tables.measurands import MOST_READINGS, SIGNALS, measurand_of
from curvewise.readers.tables.survey import shape

_PROCESSED = re.compile(r"subtracted|corrected|processed|normali[sz]ed")
_AUXILIARY = re.compile(r"ratio\b|error|\berr\b|sigma|\besd\b|uncertainty|\bstd|noise")
_PIXEL = re.compile(r"(pixels?|px|chan(nel)?|index|point|no|nr)\W*(no|nr|number|index)?\W*")
_OTHER_AXIS = re.compile(r"(photon )?energy|frequency|2 ?theta|d.spacing")
_READING = re.compile(
    r"dark|ref|reference|white|background|bkg|raw|scope|dunkel|referenz|samples?|probe|target|signal|spectrum|data|"
    r"(ir)?rad(iance)?|dn|counts?|scan|current|noise|single|beam|light|lamp|intensity|for|corrected|subtracted|processed|"
    r"norm(ali[sz]ed)?|err(or)?|sigma|esd|std|uncertainty"
)
_FINISHED = re.compile(r"absorbance|transmittance|reflectance|intensity|counts|% ?[tr]|corrected|processed")
_BRACKETS = re.compile(r"\([^)]*\)|\[[^\]]*\]")


def is_axis(name: str) -> bool:
    """Whether this names a spectral axis, or the detector's pixels."""
    label = plain(name)
    words = _BRACKETS.sub("", label).strip()
    return bool(
        any(AXES[axis].match(label) for axis in ("Raman shift", "Wavenumber", "Wavelength"))
        or any(UNITS[unit].fullmatch(words) for unit in ("nm", "µm", "cm⁻¹", "eV"))
        or words == "wave"
        or _PIXEL.fullmatch(label)
        or _OTHER_AXIS.match(label)
    )


def main_axis(names: list[str]) -> int | None:
    """Of several axes at the left of a table: the Raman shift, or else the first that is more than a count."""
    axes = [column for column, name in enumerate(names[:5]) if is_axis(name)]
    if len(axes) < 2 or axes != list(range(len(axes))):
        return None
    real = [column for column in axes if not _PIXEL.fullmatch(plain(names[column]))]
    return next((column for column in real if AXES["Raman shift"].match(plain(names[column]))), min(real or axes))


def _is_reading(name: str) -> bool:
    """Whether these are an instrument's words alone, unlike those of "white wine"."""
    words = re.findall(r"[^\W\d_]+", _BRACKETS.sub("", plain(name))) or re.findall(r"[^\W\d_]+", plain(name))
    return bool(words) and all(map(_READING.fullmatch, words))


def _is_finished(name: str) -> bool:
    return _FINISHED.fullmatch(_BRACKETS.sub("", plain(name)).strip()) is not None


def is_side_reading(name: str) -> bool:
    return _is_reading(name) and is_side(name) and not _PROCESSED.search(plain(name))


def _rank(name: str) -> int:
    """How far a column is from being the finished spectrum."""
    label = plain(name)
    if _AUXILIARY.search(label):
        return 5
    if label.startswith("-log"):
        return 1
    if measure_of(name) not in (None, "Intensity") and not re.match(r"ref(erence)?\b|dark|background", label):
        return 0
    if _PROCESSED.search(label):
        return 1
    if is_side(name):
        return 3 if re.search(r"raw|scope", label) and not re.search(r"dark|ref|white", label) else 4
    return 3 if re.match(r"rel\b", label) else 2


def spectrum_columns(columns: list[int], names: list[str], sample: Matrix) -> list[int]:
    """Those of `columns` that are curves. `sample` has some rows: the position, and then a value for each."""
    values = dict(zip(columns, sample.T[1:], strict=True))
    columns = _without_axes(columns, names, sample[:, 0], values)
    if len(columns) < 2 or len(columns) > 500:
        return columns
    if not any(names[j] for j in columns):
        return _worked_out(columns, values)
    sides = [j for j in columns if is_side_reading(names[j])]
    # Several columns called "reference", or "raw 1" and "raw 2", are samples of a class.
    kinds = Counter(shape(names[j]) if j in sides else names[j] for j in columns if _is_reading(names[j]))
    if max(kinds.values(), default=0) > 1:
        return columns
    if all(_is_reading(names[j]) or measure_of(names[j]) for j in columns):
        return _most_finished(columns, names, values)
    return _among_other_names(columns, names, sides)


def _without_axes(columns: list[int], names: list[str], positions: Matrix, values: dict[int, Matrix]) -> list[int]:
    columns = [j for j in columns if names[j] or not is_reciprocal(positions, values[j])] or columns
    return [j for j in columns if not (is_axis(names[j]) and _is_monotonic(values[j]))] or columns


def _among_other_names(columns: list[int], names: list[str], sides: list[int]) -> list[int]:
    """Beside a column that is called nothing but "Absorbance", those with other names are not samples."""
    finished = [j for j in columns if _is_finished(names[j]) or (sides and _rank(names[j]) == 0 and names[j] != "ABS")]
    has_rival = any(_is_signal(names[j]) for j in set(columns).difference(finished))
    if len(finished) == 1 and len(columns) <= MOST_READINGS and not has_rival:
        return finished
    return sorted(set(columns).difference(sides)) if len(sides) > 1 else columns


def _is_signal(name: str) -> bool:
    return measure_of(name) not in (None, "Intensity") or measurand_of(name).quantity in SIGNALS


def _most_finished(columns: list[int], names: list[str], values: dict[int, Matrix]) -> list[int]:
    """For columns that all have an instrument's names."""
    varied = [j for j in columns if len(set(values[j][~np.isnan(values[j])])) > 1] or columns
    ranks = {j: _rank(names[j]) for j in varied}
    if (top := min(ranks.values())) > 3:
        return columns
    best = {j: names[j] for j in varied if ranks[j] == top}
    if top == 0 and len(set(map(measure_of, best.values()))) > 1:
        detail = f"The columns {quote_all(best.values())} hold different quantities. Name one as `value`."
        raise ambiguous(detail, "value", (choice_of(j, names) for j in best))
    # A flat curve among others of its kind is still a curve.
    return [j for j in columns if j in best or shape(names[j]) == shape(names[min(best)])]


def _is_monotonic(values: Matrix) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return bool((steps > 0).all() or (steps < 0).all())


def is_reciprocal(one: Matrix, other: Matrix) -> bool:
    """As wavelengths are of wavenumbers and energies."""
    with np.errstate(all="ignore"):
        products = one * other
        return len(one) >= 5 and bool(np.ptp(products) < 1e-3 * products.mean() and np.ptp(one) > 0.02 * one.mean())


def _worked_out(columns: list[int], values: dict[int, Matrix]) -> list[int]:
    """Without names: the last column, if it is the ratio of others, perhaps less a dark reading; or the first
    of two, if the second is its counting error.
    """
    *others, last = (values[j] for j in columns)
    if len(others) > 3 or len(last) < 8 or np.isnan([*others, last]).any() or not np.ptp(last):
        return columns
    if len(others) == 1:
        return columns[:1] if np.allclose(last**2, others[0], rtol=0.02, atol=0) else columns
    with np.errstate(all="ignore"):
        for sample, reference, *dark in permutations(others):
            ratio = (sample - sum(dark)) / (reference - sum(dark))
            for result in (ratio, 100 * ratio, -np.log10(ratio)):
                if np.mean(np.abs(result - last) < 0.02 * last.std()) > 0.8:
                    return columns[-1:]
    return columns
