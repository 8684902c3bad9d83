"""From labelled curves to a model: screen the families, stack them, and finish those that carry weight."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from curvewise.engine.arrays import Indices, Matrix, Vector
from curvewise.engine.curves.curve_set import CurveSet, Label
from curvewise.engine.curves.labels import label_key
from curvewise.engine.curves.preparation import Preparation
from curvewise.engine.families import FAMILIES
from curvewise.engine.families.machinery.family import Candidate, Member, Training
from curvewise.engine.families.machinery.pooling import pooled
from curvewise.engine.model.model import Model
from curvewise.engine.model.novelty import Novelty
from curvewise.engine.notices import Notice
from curvewise.engine.run import ProgressCallback, Run
from curvewise.engine.settings import FamilyName, Settings
from curvewise.engine.training.checking import check_training, unused_settings
from curvewise.engine.training.classes import find_classes
from curvewise.engine.training.folds import assign_folds, by_first_appearance
from curvewise.engine.training.replicates import replicate_warnings
from curvewise.engine.training.stacking import stack

MOST_EXEMPLARS = 150
EXEMPLAR_VALUES = 1_000_000


def fit(
    curves: CurveSet, settings: Settings, executor: Executor | None = None, progress: ProgressCallback | None = None
) -> Model:
    """The same curves and settings give the same model on any executor. `progress` may be called from any thread."""
    check_training(curves, settings)
    run = Run.start(settings.sampler.seed, executor, progress)
    run.progress.advance(0.0, "preparing curves")
    classes = find_classes(curves.labels, settings)
    preparation = Preparation.learn(curves, settings)
    prepared = preparation.apply(curves, training=True)
    groups, group_warnings = _number_groups(curves.groups)
    folds = assign_folds(classes.codes, groups, run.seed("folds"))
    keys = tuple(map(label_key, classes.names))
    training = Training(prepared.values, preparation.layout, classes.codes, len(keys), folds, groups, keys)

    names = _families(training, settings)
    screening = run.part("screen", 0.3 if len(names) == 1 else 0.6)
    screens: list[Callable[[], Any]] = [
        partial(FAMILIES[name].family.screen, training, settings, screening.part(name, 1 / len(names)))
        for name in names
    ]
    # Screening one family leaves cores idle, so novelty is learnt beside it.
    screens.append(partial(run.map, Novelty.learn, [(training,)], "preparing curves"))
    *screened, (novelty,) = run.together(screens)
    owners = [name for name, found in zip(names, screened, strict=True) for _ in found]
    candidates = [candidate for found in screened for candidate in found]
    run.progress.advance(0.0, "weighing the members")
    stacked = stack(np.array([candidate.held_out for candidate in candidates]), training.labels, folds)

    kept = _kept(owners, candidates, stacked.weights, training.labels)
    finishing = run.part("finish", 0.97 - screening.share)
    branches = [
        partial(
            _finish, [candidates[i] for i in indices], stacked.weights[indices], finishing.part(name, 1 / len(kept))
        )
        for name, indices in kept.items()
    ]
    members = run.together(branches)
    run.progress.advance(1.0, "done")

    exemplars = _exemplars(training, run.seed("exemplars"))
    warnings = (*classes.warnings, *prepared.warnings, *group_warnings, *(w for m in members for w in m.warnings))
    warnings += unused_settings(settings) + (() if curves.groups else replicate_warnings(training))
    return Model(
        *_class_moments(training),
        classes=classes.names,
        settings=_filled(settings, classes.names, names, members),
        preparation=preparation,
        members=tuple(members),
        weights=np.array([stacked.weights[indices].sum() for indices in kept.values()]),
        temperature=stacked.temperature,
        novelty=novelty,
        labels=training.labels,
        held_out=stacked.held_out,
        exemplars=training.values[exemplars],
        exemplar_labels=training.labels[exemplars],
        warnings=tuple(dict.fromkeys(warnings)),
        ids=None if curves.ids is None else tuple(curves.ids),
        quantities=curves.quantities,
    )


def _number_groups(groups: list[Label] | None) -> tuple[Indices | None, tuple[Notice, ...]]:
    if groups is None:
        return None, ()
    numbers: dict[tuple[type, Label], int] = {}
    codes = np.array([numbers.setdefault((type(group), group), len(numbers)) for group in groups], np.int64)
    if len(numbers) == 1:
        detail = "All curves are in one group, so validation had to split it, and says nothing about other groups."
        return None, (Notice("single_group", detail),)
    return (codes if len(numbers) < len(codes) else None), ()


def _families(training: Training, settings: Settings) -> list[FamilyName]:
    if settings.family != "auto":
        return [settings.family]
    if settings.members:
        return [name for name in FAMILIES if name in settings.members]
    return [name for name, entry in FAMILIES.items() if entry.suits(training, settings)]


def _kept(
    owners: Sequence[FamilyName], candidates: Sequence[Candidate], weights: Vector, labels: Indices
) -> dict[FamilyName, list[int]]:
    """Each family's candidates that carry weight. The best regression stays in any case, to give a β(t)."""
    chosen = set(np.flatnonzero(weights).tolist())
    regressions = [index for index, owner in enumerate(owners) if FAMILIES[owner].regression]
    if regressions and chosen.isdisjoint(regressions):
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


def _filled(
    settings: Settings, classes: Sequence[Label], names: list[FamilyName], members: Sequence[Member]
) -> Settings:
    """Settings that reproduce the model. Each member of `auto` has a ladder of its own, so its sizes stay open."""
    if settings.family == "auto":
        return settings.model_copy(update={"classes": list(classes), "members": names})
    sizes = settings.basis.sizes or [summary.size for summary in members[0].sizes] or None
    basis = settings.basis.model_copy(update={"sizes": sizes})
    return settings.model_copy(update={"classes": list(classes), "basis": basis})


def _class_moments(training: Training) -> tuple[Matrix, Matrix]:
    """A class with no curves is given the mean and spread of them all."""
    means, sds = np.empty((2, training.n_classes, training.layout.width))
    for label in range(training.n_classes):
        rows = training.values[training.labels == label] if label in training.labels else training.values
        means[label], sds[label] = rows.mean(axis=0), rows.std(axis=0)
    return means, sds


def _exemplars(training: Training, seed: np.random.SeedSequence) -> Indices:
    """A sample that takes from each class in turn."""
    labels = by_first_appearance(training.labels)
    order = np.lexsort((np.random.default_rng(seed).random(len(labels)), labels))
    turn = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    most = min(MOST_EXEMPLARS, max(10, EXEMPLAR_VALUES // training.layout.width))
    return np.sort(order[np.argsort(turn, kind="stable")[:most]])
