"""What a column or a block measures, as far as its name and unit say.

Things that measure different quantities are never samples of one kind. A condition of the run, such as an oven's
temperature, is left out beside a signal. Among different signals the user chooses.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from curvewise.readers.quantities import plain
from curvewise.readers.tables.survey import shape

_BASE_UNIT = (
    r"(?:[MG](?:Hz|Pa|Ohm|Ω|eV)|[pnuμmck]?(?:g|m|s|A|V|W|J|N|Pa|S|F|Hz|[lL]|M|mol|bar|Ohm|ohm|Ω|eV|AU|Ah|Wh|deg|rad|K|P|Torr|RIU|Abs)"
    r"|\S{0,3}[^\x00-\x7f][CF]|deg ?[CF]|C|°|%|% ?RH|wt ?\.?%|min|h|sec|psi|atm|mmHg|"
    r"rpm|pp[mb]|[cC]ounts?|cps|dB|RFU|RLU|OD|1)"
    r"(?:\^[-−]?[123]|[-−][123]|(?<=[ck/]m)[23])?"
)
_UNIT = re.compile(rf"{_BASE_UNIT}(?:\s?[/.*· ]\s?\(?{_BASE_UNIT}\)?){{0,3}}")
# "Mass (mg)", "Mass [mg]", "Mass/mg" and "DSC/(mW/mg)", and less surely "Mass, mg" and "mass_mg".
_WITH_UNIT = [
    re.compile(r"(.*?)\s*/?\s*[(\[]([^()\[\]]+)[)\]]"),
    re.compile(r"(.+?)\s*/\s*(.+)"),
    re.compile(r"(.+)[,_ ]\s*([^\s\d]{2,}|%)"),
]
# Each quantity with the words for it. A name is that quantity if it holds nothing else but `_QUALIFIERS`.
CONDITIONS = {
    "temperature": "temp temperature temperatur température ts tr",
    "pressure": "pressure press druck pression",
    "attenuation": "attenuation attenuator atten att absorber",
    "step": "step segment seg program programme prog cycle index",
    "time": "time timestamp zeit dwell exposure",
    "humidity": "humidity rh",
    "flow": "flow purge",
    "gain": "gain sensitivity sensit ht hv dynode",
}
SIGNALS = {
    "heat flow": "heat heatflow dsc dta",
    "mass loss rate": "dtg deriv derivative",
    "mass": "mass weight masse tg tga",
    "absorbance": "absorbance",
    "fluorescence": "fluorescence",
    "ellipticity": "ellipticity circular dichroism",
    "current": "current",
    "voltage": "voltage potential",
    "resistance": "resistance impedance",
    "conductivity": "conductivity cond",
    "ph": "ph",
    "power": "power",
    "force": "force load",
    "strain": "strain",
    "stress": "stress",
    "displacement": "displacement extension",
    "viscosity": "viscosity",
    "torque": "torque",
    "speed": "speed velocity",
    "phase": "phase",
    "magnitude": "magnitude amplitude",
}
_QUALIFIERS = (
    "sample furnace oven pump block column ambient room cell chamber lid plate inlet outlet detector lamp sensor "
    "reference ref set setpoint actual gas system back size factor coefficient rate per no nr number of a b c "
    "elapsed integration integr count counting relative rel normalized unsubtracted baseline approx shear"
)
_QUANTITY_OF = {
    word: name for table in (SIGNALS, CONDITIONS) for name, words in table.items() for word in words.split()
}
MOST_READINGS = 8
_ORDER = [*SIGNALS, *CONDITIONS]
# "T° 600", also after its degree sign has passed through the wrong code page.
_DEGREES = re.compile(r"[Tt] ?(?:[°º˚∞¡�?]|Â°|ï¿½|â\S{2}|¬∞|[\u2500-\u259f]{1,2})(?![^\W\d_]{2})")

_LEAD = re.compile(r"(?:lead[ _]?)?(?:(?P<limb>(?:ml)?i{1,3}|av[rlf])|v[1-9]r?)")
_DIRECTION = re.compile(r"([^\W\d].*?)[ _.-]?([xyz])")


class Measurand(NamedTuple):
    quantity: str | None
    unit: str | None


@lru_cache(4096)
def measurand_of(name: str) -> Measurand:
    if _DEGREES.match(name):
        return Measurand("temperature", None)
    stem, unit = _split_unit(unicodedata.normalize("NFKC", name[:200]).strip("# "))
    words = set(re.findall(r"[^\W\d_]+", plain(stem))).difference(_QUALIFIERS.split())
    is_known = words and words <= _QUANTITY_OF.keys()
    quantity = min(map(_QUANTITY_OF.__getitem__, words), key=_ORDER.index) if is_known else None
    # In "Oil (A)" and "Oil (C)" the letters name replicates.
    return Measurand(quantity, None if not quantity and re.search(r"(\([A-Z]\)|[ _][A-Z])$", name) else unit)


def _split_unit(name: str) -> tuple[str, str | None]:
    # Alone, a unit in capitals could as well be a sample's initials.
    if not name[:1].isupper() and (len(name) > 1 or name == "%") and not name[-1].isdecimal() and _UNIT.fullmatch(name):
        return "", name
    for pattern in _WITH_UNIT:
        if (found := pattern.fullmatch(name)) and _UNIT.fullmatch(unit := found[2].strip()) and not unit.isdecimal():
            # In "Glucose 5 mM" the unit belongs to the sample's name.
            is_dose = pattern is not _WITH_UNIT[0] and re.search(r"\d[ _]?$", found[1])
            return (name, None) if is_dose else (found[1], unit)
    return re.sub(r"\s*[(\[].*", "", name), None


def unit_of(name: str) -> str | None:
    return measurand_of(name).unit


def conditions_among(names: Mapping[int, str]) -> list[int]:
    """Those that are conditions of the run, if anything else is left. "Pressure 1" and "Pressure 2" are a class."""
    shapes = Counter(map(shape, names.values()))
    found = [
        index
        for index, name in names.items()
        if (own := measurand_of(name)).quantity in CONDITIONS and (own.unit or shapes[shape(name)] == 1)
    ]
    return found if len(found) < len(names) else []


def by_measurand(names: Mapping[int, str]) -> list[Sequence[int]]:
    """The names in groups that each measure one thing. There is one group unless some certainly differ."""
    groups: dict[Measurand, list[int]] = {}
    for index, name in names.items():
        groups.setdefault(measurand_of(name), []).append(index)
    units = {own.unit for own in groups} - {None}
    # A quantity's name that many columns have, without a unit, may as well be the name of a class.
    quantities = {own.quantity for own, members in groups.items() if own.unit or len(members) == 1} - {None}
    # "Baseline heat flow" beside "Unsubtracted heat flow" is another reading of the same run.
    known = [name for name in names.values() if measurand_of(name).quantity]
    if len(units) < 2 and len(quantities) < 2 and len(names) <= MOST_READINGS and _are_qualified(known):
        return [[index] for index in names]
    return [*groups.values()] if len(units) > 1 or len(quantities) > 1 else [list(names)]


def _are_qualified(names: list[str]) -> bool:
    """Whether these name one quantity, each in other words than the rest. Letters and numbers only count samples."""
    words = {tuple(re.findall(r"[^\W\d_]{2,}", plain(name))) for name in names}
    return len(words) == len(names) > 1 and len({measurand_of(name).quantity for name in names}) == 1


def are_components(names: Sequence[str]) -> bool:
    """Whether these are an ECG's leads or a sensor's three axes, which together are one recording."""
    stems = [plain(_split_unit(name.strip("'")[:200])[0]) for name in names]
    if len(set(stems)) < max(2, len(stems)):
        return False
    leads = [found for stem in stems if (found := _LEAD.fullmatch(stem))]
    # V1, V2, ... alone are what R calls any columns, and I, II, III may number samples.
    if len(leads) == len(stems):
        return any(lead["limb"] for lead in leads) and not set(stems) <= {"i", "ii", "iii"}
    axes = [found.groups() for stem in stems if (found := _DIRECTION.fullmatch(stem))]
    return len(axes) == len(stems) and set(Counter(sensor for sensor, _ in axes).values()) == {3}
