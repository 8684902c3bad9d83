"""What people call their columns, and how a name in a form field finds one."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from difflib import get_close_matches
from functools import lru_cache

from curvewise.readers.refusals import UnknownNameError, ambiguous, quote, quote_all


def _tiers(*tiers: str) -> dict[str, int]:
    return {word: tier for tier, words in enumerate(tiers) for word in words.split()}


# Where several columns have such names, the earliest tier wins.
LABELS = _tiers(
    "label labels classlabel",
    "class classes classname classval klasse classe clase",
    "target category diagnosis outcome classification",
)
IDS = _tiers(
    "id ids curve curveid spectrumid seriesid scanid recordid idnum identifier",
    "sampleid samplename samplenumber sampleno sample spectrum specimen series file filename well probe wellposition",
    "subjectid patientid participantid subject patient participant individual animal child usubjid pid name",
    "index rownames row no nr",
)
GROUPS = _tiers("group groups groupid")
BATCHES = _tiers("batch batches batchid batchno")
POSITIONS = _tiers(
    "t time times timepoint wavelength wavelengths wavenumber wavenumbers lambda λ wl wvl nm cm1 position grid "
    "frequency freq ramanshift shift ppm mz 2theta energy retentiontime rt argvals wellenlänge wellenzahl zeit temps",
    "day days week weeks month months year years hour hours minute minutes second seconds elapsed depth distance angle",
    "x age date datetime timestamp temperature cycle step",
    "visit",
)
VALUES = _tiers("value values", "y measurement signal intensity absorbance abs reflectance transmittance response")
CHANNELS = _tiers("channel channels", "variable dimension dim sensor lead axis analyte")
REPLICATES = frozenset(("rep", "replicate", "repeat", "repetition", "run", "scan", "fold"))
SPLITS = frozenset(("train", "training", "test", "testing", "val", "valid", "validation", "calibration", "cal"))
_WELL = re.compile(r"(.*/)?([A-P]|A[A-F])(0?[1-9]|[1-4]\d)")
_UNIT = re.compile(r"\s*[(\[].*")


@lru_cache(4096)
def _key(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def key(name: str) -> str:
    """A name without letter case, spaces or punctuation: "Sample Number:" is "samplenumber"."""
    return _key(name[:200])


def tier(name: str, vocabulary: dict[str, int]) -> int | None:
    """How well a name fits a role, with 0 the best. A unit may follow a position or a value: "time_s", "t (min)"."""
    exact = vocabulary.get(key(name), vocabulary.get(key(_UNIT.sub("", name[:200]))))
    if exact is not None or vocabulary not in (POSITIONS, VALUES):
        return exact
    words = re.findall(r"[^\W_]+", name[:200].casefold())
    is_measure = len(words) > 1 and len(words[0]) > 1 and not words[1].isdigit()
    return vocabulary[words[0]] + 1 if is_measure and words[0] in vocabulary else None


def best(names: dict[int, str], vocabulary: dict[str, int]) -> list[int]:
    """The columns that fit a role best: none, one, or several that fit equally."""
    tiers = {index: found for index, name in names.items() if (found := tier(name, vocabulary)) is not None}
    top = min(tiers.values(), default=None)
    return [index for index, found in tiers.items() if found == top]


def has_role(name: str) -> bool:
    if not name or name.lstrip("-")[:1].isdecimal():
        return False
    return any(tier(name, vocabulary) is not None for vocabulary in (LABELS, IDS, GROUPS)) or key(name) == "split"


def is_index(name: str) -> bool:
    """Whether this is what pandas or R call a column of row numbers."""
    return name in ("", "X", "#") or re.fullmatch(r"Unnamed: \d+(\.\d+)?|\.\.\.\d+|X\.1", name) is not None


def is_well(name: str) -> bool:
    """Such as "B07", or "Plate 2/B7"."""
    return _WELL.fullmatch(name) is not None


def matches(wanted: str, names: Sequence[str]) -> list[int]:
    exact = [index for index, name in enumerate(names) if name == wanted]
    if exact or not (loose := key(wanted)):
        return exact
    return [index for index, name in enumerate(names) if key(name) == loose] or [
        index for index, name in enumerate(names) if key(_UNIT.sub("", name[:200])) == loose
    ]


def find(wanted: str, names: Sequence[str], field: str, noun: str = "column") -> int:
    """The index of the column that a form field names, by name or else by number."""
    found = matches(wanted.strip(), names)
    if len(found) > 1:
        detail = f"{noun.capitalize()}s {found[0] + 1} and {found[1] + 1} are both called {quote(wanted)}."
        raise ambiguous(f"{detail} Give the number of one as `{field}`.", field, (index + 1 for index in found))
    if found:
        return found[0]
    if re.fullmatch(r"[0-9]{1,9}", wanted) and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    known = [name for name in names if name and not name[0].isdigit()]
    near = get_close_matches(wanted[:100], [name[:100] for name in known[:200]], 1)
    hint = f"Did you mean {quote(near[0])}? " if near else ""
    listed = f"The file has {quote_all(known)}." if known else f"Give the {noun}'s number, from 1."
    detail = f"`{field}` names {quote(wanted)}, but there is no such {noun}. {hint}{listed}"
    raise UnknownNameError("invalid_request", detail, field)


def choice_of(index: int, names: Sequence[str]) -> str:
    """What to write in a form field so that it finds this column."""
    name = names[index]
    is_clear = name and not name.isdecimal() and key(name) != "none" and matches(name, names) == [index]
    return name if is_clear else str(index + 1)


def find_all(wanted: Sequence[str], names: Sequence[str], field: str, noun: str = "column") -> list[int]:
    """As `find`, where each entry may be a list with commas or a range, `first:last`."""
    found: dict[int, None] = {}
    for entry in wanted:
        for part in [entry] if entry in names else filter(str.strip, entry.split(",")):
            first, colon, last = part.strip().partition(":")
            if first and colon and last and not matches(part, names):
                ends = sorted(find(end, names, field, noun) for end in (first, last))
                found |= dict.fromkeys(range(ends[0], ends[1] + 1))
            else:
                found[find(part.strip(), names, field, noun)] = None
    return list(found)


def is_one_to_one(cells: Sequence[Hashable], others: Sequence[Hashable]) -> bool:
    """Whether two fields sort the curves alike, under other names."""
    return len(set(zip(cells, others, strict=True))) == len(set(cells)) == len(set(others))
