"""Covariates as columns of numbers, centred and scaled on the training curves."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from curvewise.engine.arrays import Matrix, Vector
from curvewise.engine.curves.curve_set import CurveSet
from curvewise.engine.limits import MAX_MAGNITUDE
from curvewise.engine.notices import InputError, Notice

Entry: TypeAlias = float | str | None
_MOST_DEVIATIONS = 1e6


@dataclass(frozen=True)
class Covariate:
    """A category with `levels` and their `shares`, or, without levels, a number. A missing entry is an average one.

    `scale` is 0 for a covariate that never varied in training, and so can say nothing.
    """

    name: str
    scale: float
    centre: float = 0.0
    levels: tuple[str, ...] = ()
    shares: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if len(self.levels) != len(self.shares) or self.scale < 0:
            raise ValueError("a covariate needs one share for each level, and a scale of at least 0")

    @classmethod
    def learn(cls, name: str, curves: CurveSet) -> "Covariate":
        known = [entry for entry in curves.covariates[name] if not _missing(entry)]
        texts = [entry for entry in known if isinstance(entry, str | bool)]
        if texts and len(texts) < len(known):
            number = next(entry for entry in known if not isinstance(entry, str | bool))
            detail = (
                f"The covariate {name!r} mixes numbers, such as {number!r}, with text, such as {texts[0]!r}. "
                "Send only numbers or only text, and null where it is unknown."
            )
            raise InputError("invalid_request", detail)
        if texts:
            levels, counts = zip(*sorted(Counter(map(_level, texts)).items()), strict=True)
            shares = np.array(counts) / len(texts)
            return cls(name, float(np.sqrt(shares @ (1 - shares))), levels=levels, shares=tuple(shares.tolist()))
        numbers = _numbers(name, curves)
        numbers = numbers[~np.isnan(numbers)]
        if len(numbers) == 0 or numbers.min() == numbers.max():
            return cls(name, 0.0)
        return cls(name, float(numbers.std()), float(numbers.mean()))

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(f"{self.name}={level}" for level in self.levels) or (self.name,)

    def encode(self, curves: CurveSet) -> tuple[Matrix, list[Notice]]:
        """The columns, (curves, columns), with warnings about entries that could not be used."""
        entries, notices = curves.covariates[self.name], []
        if absent := [index for index, entry in enumerate(entries) if _missing(entry)]:
            detail = f"The covariate {self.name!r} is missing for {curves.names_of(absent)}. Its average is used."
            notices.append(Notice("missing_covariate", detail))
        if self.levels:
            centred, unseen = self._indicators(entries)
            if unseen:
                detail = (
                    f"The covariate {self.name!r} has a value that no training curve had, such as "
                    f"{entries[unseen[0]]!r}, for {curves.names_of(unseen)}. It is treated as missing."
                )
                notices.append(Notice("unseen_level", detail))
        elif self.scale:
            centred = np.nan_to_num(_numbers(self.name, curves) - self.centre)[:, None]
        if not self.scale:
            return np.zeros((len(entries), len(self.columns))), notices
        return np.clip(centred, -_MOST_DEVIATIONS * self.scale, _MOST_DEVIATIONS * self.scale) / self.scale, notices

    def _indicators(self, entries: Sequence[Entry]) -> tuple[Matrix, list[int]]:
        places, size = {level: place for place, level in enumerate(self.levels)}, len(self.levels)
        codes = np.array([size if _missing(entry) else places.get(_level(entry), -1) for entry in entries], np.int64)
        rows = np.vstack([np.eye(size) - self.shares, np.zeros(size)])
        return rows[codes], np.flatnonzero(codes < 0).tolist()


def _missing(entry: Entry) -> bool:
    return entry is None or entry != entry or (isinstance(entry, str) and not entry.strip())


def _level(entry: Entry) -> str:
    """A file cannot tell the level "3" from the number 3."""
    if isinstance(entry, bool):
        return str(entry).lower()
    return str(int(entry) if isinstance(entry, float) and entry.is_integer() else entry).strip()


def _numbers(name: str, curves: CurveSet) -> Vector:
    numbers = np.full(len(curves), np.nan)
    for index, entry in enumerate(curves.covariates[name]):
        if entry is None or _missing(entry):
            continue
        if isinstance(entry, str) or not abs(entry) <= MAX_MAGNITUDE:
            detail = (
                f"The covariate {name!r} is {entry!r} for {curves.name_of(index)}. "
                f"It must be a number within ±{MAX_MAGNITUDE:g}, or null where it is unknown."
            )
            raise InputError("invalid_request", detail)
        numbers[index] = entry
    return numbers
