"""What a file's numbers are: its axis, that axis's unit, and what was measured, each under one spelling."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from curvewise.engine import Quantities
from curvewise.readers.names import key
from curvewise.readers.refusals import quote_all, unreadable


def _words(**spellings: str) -> dict[str, re.Pattern[str]]:
    """Patterns that match whole words only. An underscore in a name stands for a space."""
    return {
        name.replace("_", " "): re.compile(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])")
        for name, pattern in spellings.items()
    }


# In each table the first match wins.
UNITS = _words(
    **{"cm⁻¹": r"1/cm|cm ?[\^._]?[{(]?-?1", "µm": r"[μu]m|microns?|micromet(er|re)s?", "m/z": r"m/?z|amu|^mass$"},
    **{"°C": r"° ?c|deg ?c|celsius", "°": r"°|deg|degrees?"},
    nm=r"nm|nanomet(er|re)s?",
    eV="ev",
    keV="kev",
    ppm="ppm",
    Hz="hz|hertz",
    ms="ms|milliseconds?",
    s="s|secs?|seconds?",
    min="mins?|minutes?",
    h="h|hrs?|hours?",
    d="d|days?",
)
AXES = _words(
    Raman_shift=r"raman[ _]?shifts?|rel\. 1/cm",
    Wavenumber=r"wave[ _]?numbers?|wellenzahl",
    Wavelength=r"wave[ _]?lengths?|wvl|wl|lambda|λ|wellenlänge",
    Retention_time=r"retention[ _]?time|rt",
    Time=r"times?|zeit|temps",
)
AXIS_OF_UNIT = {"cm⁻¹": "Wavenumber", "nm": "Wavelength", "µm": "Wavelength", "ppm": "Chemical shift"}
AXIS_OF_UNIT |= {"Hz": "Frequency", "eV": "Energy", "keV": "Energy", "°C": "Temperature", "°": "Angle"}
AXIS_OF_UNIT |= dict.fromkeys(("ms", "s", "min", "h", "d"), "Time")
MEASURES = _words(
    **{"log(1/R)": r"log ?\(?1/r\)?", "Kubelka-Munk": r"kubelka[ _-]?munk|f\(r\)"},
    Absorbance=r"absorbance|absorption|abs|extinktion|optical density|^a$",
    Transmittance=r"transmittance|transmission|% ?tr?|t ?%",
    Reflectance=r"reflectance|reflection|reflect|refl|% ?r|r ?%|tgt\./ref",
    Intensity=r"intensity|intensities|abundance|int|counts?|cts|cps|arbitrary( units)?",
)
# Units of the values that have several spellings, or that tell two files of one well-known quantity apart.
SCALES = {
    name: re.compile(f"^(?:{pattern})$")
    for name, pattern in {
        "%": "%|percent",
        "fraction": r"fraction|1([.,]0)?|0 ?(-|to|\.\.) ?1",
        "AU": "au",
        "mAU": "m(illi-?)?au|mabs",
        "µAU": "[μu]au",
        "V": "v|volts?",
        "mV": "mv|millivolts?",
        "µV": "[μu]v|microvolts?",
        "pA": "pa",
        "cps": "cps|counts?/s(ec)?|counts per second",
    }.items()
}
_SIDE = re.compile(
    r"(?<![^\W\d_])(dark(?![ _-]*(sub|corr))|ref|reference|white|background(?![ _-]*(sub|corr))|bkg|raw|scope|"
    r"dunkel|referenz)(?![^\W\d_])"
)
_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")
_NO_NAME = frozenset(("", "x", "y", "t", "value", "values", "position", "grid", "wave", "arbitraryunits", "unknown"))


def plain(label: str) -> str:
    """In small letters, with superscripts and CamelCase undone."""
    label = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", label[:200])
    return unicodedata.normalize("NFKC", label).replace("−", "-").lower().strip("# ")


def _first(table: dict[str, re.Pattern[str]], label: str) -> str | None:
    label = plain(label)
    return next((name for name, pattern in table.items() if pattern.search(label)), None)


def _bracketed(label: str | None) -> str | None:
    found = _BRACKETED.search(label or "")
    return (found and found[1].strip()) or None


@lru_cache(1024)
def measure_of(label: str) -> str | None:
    """The well-known quantity that a label names, such as "Absorbance" for "Abs (AU)"."""
    return _first(MEASURES, label)


def is_side(name: str) -> bool:
    """Whether this names a reading from which the spectrum was worked out, and not the spectrum."""
    return _SIDE.search(plain(name).replace("tgt./ref", "")) is not None


@lru_cache(256)
def describe(x_label: str | None, y_label: str | None) -> Quantities:
    """From the labels of the two axes, such as "Wavenumber [1/cm]" and "%T"."""
    x, y = ((label or "")[:80].strip("# ") for label in (x_label, y_label))
    written, name = _bracketed(x), _BRACKETED.sub("", x)
    known = _first(UNITS, written or x)
    # "mg/s" is not a number of seconds.
    unit = written if written and "/" in written and known not in ("cm⁻¹", "m/z") else known or written
    is_unit = any(pattern.fullmatch(plain(name)) for pattern in UNITS.values())
    own = None if key(name) in _NO_NAME or is_unit else name
    axis = _first(AXES, x) or own or ("Mass" if unit == "m/z" else AXIS_OF_UNIT.get(unit or ""))
    measure = measure_of(y)
    scale = "%" if "%" in y else _first(SCALES, _bracketed(y) or "")
    value = (f"{measure} ({scale})" if scale else measure) if measure else None if key(y) in _NO_NAME else y
    return Quantities(axis, unit, value)


def _scale_of(value: str) -> str | None:
    written = _bracketed(value)
    return written and (_first(SCALES, written) or written)


def clashes(one: Quantities, other: Quantities) -> list[tuple[str, str]]:
    """What is certainly different. A file that does not say agrees with any other."""
    found = []
    if one.unit and other.unit and one.unit.casefold() != other.unit.casefold():
        found.append((one.unit, other.unit))
    elif {one.axis, other.axis} in ({"Wavelength", "Wavenumber"}, {"Wavelength", "Raman shift"}):
        found.append((str(one.axis), str(other.axis)))
    if one.value and other.value:
        for part in (measure_of, _scale_of):
            if (first := part(one.value)) and (second := part(other.value)) and key(first) != key(second):
                return [*found, (one.value, other.value)]
    return found


def agreed(each: Iterable[Quantities], names: Iterable[str] = ()) -> Quantities:
    """Transmittance beside absorbance would be classified as if they were alike. `names` says where each is from."""
    merged, sources = Quantities(), iter(names)
    for own in each:
        source = next(sources, None)
        for pair in clashes(merged, own) if own != merged else ():
            detail = f"The spectra differ in their units: {quote_all(pair)}" + (f" (in {source})" if source else "")
            raise unreadable(f"{detail}. Export them all in the same units.")
        merged = Quantities(merged.axis or own.axis, merged.unit or own.unit, merged.value or own.value)
    return merged
