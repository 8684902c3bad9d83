"""Which field holds the labels, the ids and the groups, and what the curves' names say where none does."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cache

from curvewise.engine import InputError, Label, label_key, match_labels
from curvewise.readers.cells.numbers import is_gap, is_number
from curvewise.readers.context import Context
from curvewise.readers.names import (
    BATCHES,
    GROUPS,
    IDS,
    LABELS,
    POSITIONS,
    REPLICATES,
    SPLITS,
    best,
    choice_of,
    is_index,
    is_one_to_one,
    is_well,
    key,
    tier,
)
from curvewise.readers.records import Records
from curvewise.readers.refusals import ambiguous, quote, quote_all
from curvewise.readers.selection import named_roles

MOST_GUESSED = 200
"""Fields beyond this many are used only if they are named, since each costs a pass over the file."""
FEWEST_GROUPS = 5
_REPLICATE = re.compile(r"(?:(?<=\d)|[ _.-])(?:r|rep|repl|replicate|repeat)[ _.#-]?\d{1,2}$", re.IGNORECASE)
_CLASS_IN_NAME = [
    re.compile(r"([^\W\d_]{2}\D*?)[ _.#(-]*(\d[\d _.#()-]*)?"),
    re.compile(r"([^\W\d_]{2}.*?)[ _.#(-]*\d*\)?"),
    re.compile(r"([^\W\d_]{2,})[\d _.#-].*"),
    re.compile(r".*?[ _.-]([^\W\d_]{2,})[\d _.#-]*"),
]


@dataclass(frozen=True)
class Roles:
    label: int | None
    id: list[int]
    group: int | None
    batch: int | None
    covariates: list[int]
    unused: list[int]
    measured: int | None = None


def assign_roles(records: Records, context: Context) -> Roles:
    named = named_roles(records.names, context, records.noun)
    taken = {index for indices in named.values() for index in indices}
    guesser = _Guesser(records, context, [index for index in records.spare if index not in taken])
    if (measured := named.get("measured", [])) and named.get("label"):
        detail = "Both `label` and `measured` name a column. Name one: the classes follow from the values and `cuts`."
        raise InputError("invalid_request", detail)
    label = named.get("label", []) if "label" in named or measured else guesser.claim(guesser.label())
    if not label and not named.keys() & {"label", "measured"}:
        measured = guesser.claim(guesser.measured())
    ids = named["id"] if "id" in named else guesser.claim(guesser.id())
    group = named["group"] if "group" in named else guesser.claim(guesser.group())
    batch = named["batch"] if "batch" in named else guesser.claim(best(guesser.free, BATCHES)[:1])
    if set(label + measured) & set(named["covariates"]):
        what = "label" if label else "measured value"
        raise InputError("invalid_request", f"The {what} cannot be one of the `covariates` too.")
    first_label, first_group, first_batch, value = (next(iter(each), None) for each in (label, group, batch, measured))
    return Roles(first_label, ids, first_group, first_batch, named["covariates"], list(guesser.free), value)


class _Guesser:
    def __init__(self, records: Records, context: Context, free: list[int]) -> None:
        self.records, self.context = records, context
        self.free = {index: records.names[index] for index in free}
        self.counts = cache(lambda index: Counter(cell for cell in records.cells(index) if not is_gap(cell)))

    def claim(self, indices: list[int]) -> list[int]:
        for index in indices:
            self.free.pop(index, None)
        return indices

    def label(self) -> list[int]:
        if self.records.label in self.free:
            return [self.records.label]
        found = best(self.free, LABELS) or [index for index, name in self.free.items() if _ends_like_label(name)]
        found = found or self._label_by_content()
        if len(found) > 1 and self.context.expected:
            found = list(filter(self._holds_classes, found))
        if len(found) > 1 and self.context.need_labels:
            shown = quote_all(self.free[index] or str(index + 1) for index in found)
            detail = f"The classes could be in any of the {self.records.noun}s {shown}. Name one as `label`."
            raise ambiguous(detail, "label", (choice_of(index, self.records.names) for index in found))
        return found if len(found) == 1 else []

    def _label_by_content(self) -> list[int]:
        searched = list(self.free)[:MOST_GUESSED]
        found = list(filter(self._holds_classes, searched))
        found = [index for index in found if tier(self.free[index], BATCHES) is None] or found
        if found and not self.context.expected:
            found += [index for index in searched if index not in found and self._is_rival(index, found[0])]
            if len(found) == 1:
                detail = f"Nothing is called label or class, so the classes are {quote_all(self.counts(found[0]))}."
                self.context.warn("label_guessed", f"{detail} If that is wrong, name the right `label`.")
        return found

    def measured(self) -> list[int]:
        """Only under the name that Curvewise itself writes, since any number could be an age or a weight."""
        return [i for i, name in self.free.items() if key(name) == "measured" and all(map(is_number, self.counts(i)))][
            :1
        ]

    def id(self) -> list[int]:
        if self.records.id in self.free:
            return [self.records.id]
        if named := best(self.free, IDS):
            return named[:1]
        distinct = [index for index in list(self.free)[:MOST_GUESSED] if len(self.counts(index)) == len(self.records)]
        worded = [index for index in distinct if not any(map(is_number, self.counts(index)))]
        return (worded or [index for index in distinct if self._is_unnamed(index)])[:1]

    def group(self) -> list[int]:
        return best(self.free, GROUPS)[:1] or [index for index in self.free if index == self.records.group]

    def _is_unnamed(self, index: int) -> bool:
        """The top left cell of curves in columns names the positions below it, not the row beside it."""
        name = self.free[index]
        return is_index(name) or (self.records.noun == "row" and tier(name, POSITIONS) is not None)

    def _holds_classes(self, index: int) -> bool:
        counts, name = self.counts(index), self.free[index]
        is_coded = all(map(is_number, counts))
        if not counts or tier(name, IDS) is not None or index == self.records.id:
            return False
        if is_coded and not self._may_be_coded(index):
            return False
        if expected := self.context.expected:
            is_row_number = is_coded and is_index(name) and len(counts) == counts.total()
            return not is_row_number and _among(counts, expected.classes)
        # Unknown samples often follow the known ones, while a column of remarks is mostly empty.
        return counts.total() > 0.5 * len(self.records) and key(name) != "split" and _look_like_classes(counts)

    def _may_be_coded(self, index: int) -> bool:
        """Whether numbers under this name may stand for classes."""
        name = self.free[index]
        if key(name) in ("x", "y") and self._has_coordinates():
            return False
        return self._is_unnamed(index) or key(name) in ("y", "group", "type") or tier(name, LABELS) is not None

    def _has_coordinates(self) -> bool:
        """A map's X and Y. Where X never repeats, it is R's row number, and y may well be the class."""
        named = {key(name): index for index, name in list(self.free.items())[:MOST_GUESSED]}
        return {"x", "y"} <= named.keys() and len(self.counts(named["x"])) < len(self.records)

    def _is_rival(self, index: int, guess: int) -> bool:
        """A few small whole numbers are never guessed to be the classes, but make a guess that differs unsafe."""
        counts, name = self.counts(index), self.free[index]
        is_known = key(name) in REPLICATES or any(
            tier(name, words) is not None for words in (IDS, GROUPS, BATCHES, POSITIONS)
        )
        are_codes = all(re.fullmatch(r"-?\d\d?", cell) for cell in counts)
        if is_known or not are_codes or not 2 <= len(counts) <= min(10, counts.total() / 3):
            return False
        return not is_one_to_one(self.records.cells(index), self.records.cells(guess))


def _look_like_classes(counts: Counter[str]) -> bool:
    """A few values that repeat, and are not dates, wells or the parts of a split."""
    is_split = {cell.lower() for cell in counts} <= SPLITS
    is_date = all(re.match(r"\d{1,4}[-./:]\d\d?[-./:]\d", cell) for cell in counts)
    is_plate = len(counts) == counts.total() and all(map(is_well, counts))
    return not (is_split or is_date or is_plate) and 2 <= len(counts) <= max(2, 0.6 * counts.total())


def _ends_like_label(name: str) -> bool:
    return re.search(r"[ _.](class|label)$|^(class|label)[ _.](id|code|no)$", name.lower()) is not None


def _among(cells: Counter[str], classes: tuple[str | int | bool, ...]) -> bool:
    try:
        match_labels(list(cells), classes)
    except InputError:
        return not set(map(str.casefold, cells)).isdisjoint(label_key(name).casefold() for name in classes)
    return True


def labels_in_header(records: Records, context: Context) -> tuple[str, list[str]] | None:
    for name in ("label", "class"):
        if (
            (cells := records.header(name))
            and all(cells)
            and (1 < len(set(cells)) < max(3, len(cells)) or context.expected)
        ):
            if context.need_labels:
                detail = (
                    f"The classes were taken from the header field {quote(name)}: {quote_all(dict.fromkeys(cells))}."
                )
                context.warn("label_guessed", f"{detail} If that is wrong, name the right `label`.")
            return name, cells
    return None


def labels_from_names(ids: list[str], context: Context) -> list[Label] | None:
    """Files, and curves in columns, often have nothing but a name: "olive 1", "olive 2", "corn 1", ..."""
    if not context.need_labels or any(len(name) >= 100 for name in ids):
        return None
    # The name without its numbers; or else its first word, as in "olive_spain_a", or its last, as in "s01_olive".
    names = [_REPLICATE.sub("", name.rpartition("/")[2]) for name in ids]
    is_file = context.findings.format == "zip"
    for pattern in _CLASS_IN_NAME if is_file else _CLASS_IN_NAME[1:]:
        stems = [match[1] for name in names if (match := pattern.fullmatch(name))]
        counts = Counter(stems)
        known = set(map(label_key, context.expected.classes)) if context.expected else set()
        if is_file and _name_no_classes(counts):
            continue
        # Added curves may be earlier samples, whose names need not tell their classes.
        are_plausible = len(counts) > 1 and min(counts.values()) > 1 and not (context.adding and known)
        if len(stems) == len(ids) and (are_plausible or counts.keys() <= known):
            detail = f"Nothing holds labels, so they were taken from the curves' names: {quote_all(counts)}."
            context.warn(
                "labels_from_names", f"{detail} If that is wrong, send a `labels_file`, or set `label` to none."
            )
            return [*stems]
    return None


def _name_no_classes(stems: Counter[str]) -> bool:
    """As "train" and "test", or "sample1" and "sample2"."""
    words = {re.sub(r"[\W\d_]", "", stem).lower() for stem in stems}
    return words <= SPLITS or (len(words) == 1 and words <= IDS.keys())


def samples_of(ids: list[str], labels: list[Label] | None, context: Context) -> list[Label] | None:
    """The sample of each curve, if ids repeat or end like "S01_rep2", and are more than other names for the classes."""
    samples: list[Label] = [_REPLICATE.sub("", name) if len(name) < 100 else name for name in ids]
    if context.findings.format == "zip":
        # OPUS numbers the repeats of one sample in the file's ending.
        samples = [re.sub(r"\.\d{1,3}$", "", str(name)) for name in samples]
    are_classes = labels and is_one_to_one(samples, labels)
    return samples if FEWEST_GROUPS <= len(set(samples)) < len(ids) and not are_classes else None
