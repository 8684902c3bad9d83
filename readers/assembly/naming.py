"""Classes and replicates that no column gives, but that the curves' names or headers do."""

import re
from collections import Counter

from curvewise.engine import Label, label_key
from curvewise.readers.context import Context
from curvewise.readers.names import IDS, SPLITS, is_one_to_one
from curvewise.readers.records import Records
from curvewise.readers.refusals import quote, quote_all

FEWEST_GROUPS = 5
_REPLICATE = re.compile(r"(?:(?<=\d)|[ _.-])(?:r|rep|repl|replicate|repeat)[ _.#-]?\d{1,2}$", re.IGNORECASE)
_CLASS_IN_NAME = [
    re.compile(r"([^\W\d_]{2}\D*?)[ _.#(-]*(\d[\d _.#()-]*)?"),
    re.compile(r"([^\W\d_]{2}.*?)[ _.#(-]*\d*\)?"),
    re.compile(r"([^\W\d_]{2,})[\d _.#-].*"),
    re.compile(r".*?[ _.-]([^\W\d_]{2,})[\d _.#-]*"),
]


def labels_in_header(records: Records, context: Context) -> tuple[str, list[str]] | None:
    for name in ("label", "class"):
        if (cells := records.header(name)) and all(cells) and (len(set(cells)) > 1 or context.expected):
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
    is_file = context.found.get("format") == "zip"
    for pattern in _CLASS_IN_NAME if is_file else _CLASS_IN_NAME[1:]:
        stems = [match[1] for name in names if (match := pattern.fullmatch(name))]
        counts = Counter(stems)
        known = set(map(label_key, context.expected.classes)) if context.expected else set()
        # "train" and "test", or "sample1" and "sample2", are no classes.
        words = {re.sub(r"[\W\d_]", "", stem).lower() for stem in counts}
        if is_file and (words <= SPLITS or (len(words) == 1 and words <= IDS.keys())):
            continue
        if len(stems) == len(ids) and ((len(counts) > 1 and min(counts.values()) > 1) or counts.keys() <= known):
            detail = f"Nothing holds labels, so they were taken from the curves' names: {quote_all(counts)}."
            context.warn(
                "labels_from_names", f"{detail} If that is wrong, send a `labels_file`, or set `label` to none."
            )
            return [*stems]
    return None


def samples_of(ids: list[str], labels: list[Label] | None, context: Context) -> list[Label] | None:
    """The sample of each curve, if ids repeat or end like "S01_rep2", and are more than other names for the classes."""
    samples: list[Label] = [_REPLICATE.sub("", name) if len(name) < 100 else name for name in ids]
    if context.found.get("format") == "zip":
        # OPUS numbers the repeats of one sample in the file's ending.
        samples = [re.sub(r"\.\d{1,3}$", "", str(name)) for name in samples]
    are_classes = labels and is_one_to_one(samples, labels)
    return samples if FEWEST_GROUPS <= len(set(samples)) < len(ids) and not are_classes else None
