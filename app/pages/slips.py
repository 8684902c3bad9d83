"""Labels that are one slip of the finger apart, such as "soybean" and "soyben"."""

import re
from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

from curvewise.engine import Model, label_key

LEAST_LETTERS = 4
MOST_LETTERS = 200
MOST_SHARE = 0.34
"""A slip is rare beside the right spelling. Two well-filled classes, such as "alkane" and "alkene", are meant."""


class Slip(NamedTuple):
    rare: str
    common: str
    rare_code: int
    common_code: int
    n_rare: int
    n_common: int


def find_slips(model: Model) -> list[Slip]:
    """Each rare label with the commonest one that it may stand for."""
    keys, counts = [label_key(label) for label in model.classes], model.class_counts
    plain = [re.sub(r"[\s_]+", " ", key).casefold() for key in keys]
    # Two words are one slip apart if dropping at most a letter from each makes them equal.
    sharing = defaultdict(set)
    for code, word in enumerate(plain):
        for shorter in {word, *_less_one_letter(word)} if counts[code] else ():
            sharing[shorter].add(code)
    found: dict[int, Slip] = {}
    for codes in sharing.values():
        for rare, common in combinations(sorted(codes, key=counts.__getitem__), 2):
            likely = plain[rare] == plain[common] or counts[rare] <= max(1, MOST_SHARE * counts[common])
            if likely and (rare not in found or counts[common] > found[rare].n_common):
                found[rare] = Slip(keys[rare], keys[common], rare, common, counts[rare], counts[common])
    return [found[code] for code in sorted(found)]


def _less_one_letter(word: str) -> list[str]:
    """Digits are never dropped: class_1 and class_2 are not a slip apart."""
    if not LEAST_LETTERS <= len(word) <= MOST_LETTERS:
        return []
    return [word[:place] + word[place + 1 :] for place, letter in enumerate(word) if not letter.isdigit()]
