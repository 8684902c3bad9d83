"""Labels that are one slip of the finger apart, such as "soybean" and "soyben", or differ only in case or spacing."""

from typing import NamedTuple

from curvewise.engine import Model, label_slips


class Spelling(NamedTuple):
    code: int
    label: str
    n_curves: int


def find_slips(model: Model) -> list[tuple[Spelling, Spelling]]:
    """Each doubtful label, with the commonest one that it may stand for."""
    keys, counts = model.class_keys, model.class_counts
    commonest_first = sorted(filter(counts.__getitem__, range(len(keys))), key=lambda code: -counts[code])
    slips = set(label_slips(keys, counts))
    bare = ["".join(key.casefold().split()) for key in keys]
    found = []
    for place, rare in enumerate(commonest_first):
        meant = (
            code for code in commonest_first[:place] if bare[code] == bare[rare] or (keys[rare], keys[code]) in slips
        )
        if (common := next(meant, None)) is not None:
            found.append((Spelling(rare, keys[rare], counts[rare]), Spelling(common, keys[common], counts[common])))
    return found
