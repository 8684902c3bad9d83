"""Choosing a model's members: screen the families, stack them, and finish those that carry weight."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from curvewise.engine.arrays import Indices, Matrix, Vector
from curvewise.engine.ensemble.family import Candidate, Member, Posterior, Training
from curvewise.engine.ensemble.pooling import pool_of, pooled
from curvewise.engine.families import FAMILIES
from curvewise.engine.run import Run
from curvewise.engine.settings import FamilyName, Settings
from curvewise.engine.training.stacking import Stack, stack


@dataclass(frozen=True)
class Screened:
    """Candidate i is of the family `owners[i]`."""

    owners: list[FamilyName]
    candidates: list[Candidate]
    stacked: Stack


@dataclass(frozen=True)
class Ensemble:
    """`tried` names every family that was screened. The other fields are the model's own."""

    tried: list[FamilyName]
    members: tuple[Member, ...]
    weights: Vector
    temperature: float
    held_out: Matrix
    offsets: Vector | None = None

    @property
    def posterior(self) -> Posterior:
        return pool_of(self.members, self.weights, self.temperature, self.offsets)


def fit_ensemble(training: Training, settings: Settings, run: Run, only_to_predict: bool = False) -> Ensemble:
    """With `only_to_predict`, no regression is finished merely for its β(t)."""
    if settings.family == "one_class":
        return Ensemble([], (), np.empty(0), 1.0, np.ones((len(training.labels), 1)))
    names = _families(training, settings)
    share = 0.3 if len(names) == 1 else 0.6
    screened = screen(names, training, settings, run.part("screen", share))
    weights = screened.stacked.weights
    kept = _kept(screened.owners, screened.candidates, weights, None if only_to_predict else training.labels)
    finishing = run.part("finish", 0.97 - share)
    branches = [
        partial(_finish, [screened.candidates[i] for i in own], weights[own], finishing.part(name, 1 / len(kept)))
        for name, own in kept.items()
    ]
    members, totals = tuple(run.together(branches)), np.array([weights[own].sum() for own in kept.values()])
    stacked = screened.stacked
    return Ensemble(names, members, totals, stacked.temperature, stacked.held_out, stacked.offsets)


def screen(names: list[FamilyName], training: Training, settings: Settings, run: Run) -> Screened:
    found = run.together(
        [partial(FAMILIES[name].family.screen, training, settings, run.part(name, 1 / len(names))) for name in names]
    )
    owners = [name for name, own in zip(names, found, strict=True) for _ in own]
    candidates = [candidate for own in found for candidate in own]
    run.progress.advance(0.0, "weighing the members")
    held_out = np.array([candidate.held_out for candidate in candidates])
    shares = np.array([FAMILIES[owner].share / owners.count(owner) for owner in owners])
    return Screened(owners, candidates, stack(held_out, shares, training))


def _families(training: Training, settings: Settings) -> list[FamilyName]:
    if settings.family != "auto" and settings.family != "one_class":
        return [settings.family]
    if settings.members:
        return [name for name in FAMILIES if name in settings.members]
    return [name for name, entry in FAMILIES.items() if entry.suits(training, settings)]


def _kept(
    owners: Sequence[FamilyName], candidates: Sequence[Candidate], weights: Vector, labels: Indices | None
) -> dict[FamilyName, list[int]]:
    """Each family's candidates that carry weight. Given `labels`, the best regression stays too, to give a β(t)."""
    chosen = set(np.flatnonzero(weights).tolist())
    regressions = [index for index, owner in enumerate(owners) if FAMILIES[owner].regression]
    if labels is not None and regressions and chosen.isdisjoint(regressions):
        rows = np.arange(len(labels))
        chosen.add(max(regressions, key=lambda index: np.log(candidates[index].held_out[rows, labels] + 1e-12).sum()))
    kept: dict[FamilyName, list[int]] = {}
    for index in sorted(chosen):
        kept.setdefault(owners[index], []).append(index)
    return kept


def _finish(candidates: Sequence[Candidate], weights: Vector, run: Run) -> Member:
    """One member a family, however many views of the curves it has."""
    if len(candidates) == 1:
        return candidates[0].finish(run)
    views = [candidate.finish(run.part(index, 1 / len(candidates))) for index, candidate in enumerate(candidates)]
    return replace(views[weights.argmax()], posterior=pooled([view.posterior for view in views], weights))
