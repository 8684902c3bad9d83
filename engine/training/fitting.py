"""From labelled curves to a model."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix
from curvewise.engine.curves.curve_set import CurveSet
from curvewise.engine.curves.labels import classes_in_turn, label_key
from curvewise.engine.ensemble.family import Training
from curvewise.engine.model.model import HeldOutBatches, Model, TrainingDiagnostics
from curvewise.engine.model.novelty.score import Tempering
from curvewise.engine.notices import Notice
from curvewise.engine.run import ProgressCallback, Run
from curvewise.engine.settings import Settings
from curvewise.engine.training.checking import check_training, unused_settings
from curvewise.engine.training.classes import Classes
from curvewise.engine.training.cross_validation import assign_folds, fit_validated, refit_without
from curvewise.engine.training.stacking import Ensemble
from curvewise.engine.training.study_design import StudyDesign, replicate_warnings
from curvewise.engine.training.transfer import NewBatch, carry, learn_reference

MOST_EXEMPLARS = 150
EXEMPLAR_VALUES = 120_000


def fit(
    curves: CurveSet, settings: Settings, executor: Executor | None = None, progress: ProgressCallback | None = None
) -> Model:
    """The same curves and settings give the same model on any executor. `progress` may be called from any thread."""
    classes, outline = check_training(curves, settings)
    run = Run.start(settings.sampler.seed, executor, progress)
    run.progress.advance(0.0, "preparing curves")
    preparation = outline.learn()
    prepared = preparation.apply(curves, training=True)
    design = StudyDesign.of(curves, classes)
    groups = design.groups
    replicates = None if groups is None or groups.max() + 1 == len(groups) else groups
    folds = assign_folds(classes.codes, replicates, run.seed("folds"))
    keys = tuple(map(label_key, classes.names))
    training = Training(prepared.values, preparation.layout, classes.codes, len(keys), folds, replicates, keys)
    if curves.measured is not None:
        training = replace(training, measured=np.array(curves.measured, float), cuts=classes.cuts)

    # Only `auto` and `one_class` look for unseen classes, and are carried to other instruments.
    thorough = settings.family in ("auto", "one_class")
    each = replace(run, share=1 / (1 + (0 if design.batch_folds is None else design.batch_folds.max() + 1)))
    find_reference = partial(learn_reference, training, design.batch_names, design.batches, thorough, run)
    if design.batches is None:
        branches: list[Callable[[], Any]] = [find_reference, partial(fit_validated, training, settings, each)]
        (novelty, own_scores, new), ensemble = run.concurrently(branches)
    else:
        novelty, own_scores, new = find_reference()
        training = replace(training, values=_with_rows(training.values, new, [b.units.apply(b.sent) for b in new]))
        ensemble = fit_validated(training, settings, each)

    reference = _with_rows(np.ones(len(folds), bool), new, [False] * len(new))
    carried = [carry(batch, reference, training, ensemble, novelty, settings, each) for batch in new]
    batches = None
    if design.batches is not None:
        unseen = None
        if design.batch_folds is not None:
            as_sent = training if curves.groups else replace(training, groups=None)
            unseen, _ = refit_without(
                design.batch_folds, as_sent, settings, replace(run, share=1 - each.share), reference
            )
            unseen = _with_rows(unseen, new, [own.without_batch for own in carried])
        batches = HeldOutBatches(design.batch_names, design.batches, unseen)
    run.progress.advance(1.0, "done")

    # From here on, a new instrument's curves stand as the reference would have measured them.
    duplicates, novelty_scores = find_duplicates(training), np.empty(len(folds))
    training = replace(training, values=_with_rows(training.values, new, [own.standardized for own in carried]))
    novelty_scores[reference] = own_scores
    novelty_scores = _with_rows(novelty_scores, new, [own.novelty for own in carried])
    held_out = _with_rows(ensemble.held_out, new, [own.held_out for own in carried])
    estimates = ensemble.estimates
    estimates = None if estimates is None else _with_rows(estimates, new, [own.estimates for own in carried])
    # A single family gives its own posterior, whatever the curve.
    tempering = Tempering.learn(novelty.held_out) if len(ensemble.tried) > 1 else Tempering()
    tempering.apply(held_out, novelty_scores)
    exemplars = choose_exemplars(training, run.seed("exemplars"))
    places = novelty.places(training.values).astype(np.float32)
    warnings = (
        *classes.warnings,
        *prepared.warnings,
        *design.warnings,
        *(warning for own in carried for warning in own.warnings),
        *_member_warnings(ensemble),
        *unused_settings(settings),
        *(() if curves.groups or groups is not None else replicate_warnings(training)),
    )
    return Model(
        *class_moments(training),
        classes=classes.names,
        settings=_filled(settings, classes, ensemble),
        preparation=preparation,
        members=ensemble.members,
        weights=ensemble.weights,
        temperature=ensemble.temperature,
        novelty=novelty,
        labels=training.labels,
        held_out=held_out,
        exemplars=novelty.scaling.apply(training.values[exemplars]).astype(np.float16),
        exemplar_labels=training.labels[exemplars],
        warnings=tuple(dict.fromkeys(warnings)),
        ids=None if curves.ids is None else tuple(curves.ids),
        quantities=curves.quantities,
        folds=folds,
        groups=groups,
        batches=batches,
        footprints=TrainingDiagnostics(novelty_scores, places, duplicates),
        offsets=ensemble.offsets,
        fading=tempering,
        needs_samples=True,
        measured=training.measured,
        estimates=estimates,
        transfers=tuple(own.transfer for own in carried),
    )


def _with_rows(array: Array, batches: Sequence[NewBatch], entries: Sequence[Any]) -> Array:
    """`array`, or a copy in which each batch's rows hold its entry."""
    changed = array.copy() if batches else array
    for batch, entry in zip(batches, entries, strict=True):
        changed[batch.rows] = entry
    return changed


def _member_warnings(ensemble: Ensemble) -> Iterator[Notice]:
    """Unsettled chains cannot change an answer if their member has no weight."""
    for member, weight in zip(ensemble.members, ensemble.weights, strict=True):
        yield from (warning for warning in member.warnings if weight or warning.code != "not_converged")


def _filled(settings: Settings, classes: Classes, ensemble: Ensemble) -> Settings:
    """Settings that reproduce the model. Each member of `auto` has a ladder of its own, so its sizes stay open."""
    # Classes that are named after their ranges stay open too, so that their names follow when a limit is moved.
    update: dict[str, Any] = {"cuts": list(classes.cuts)} if classes.cuts else {"classes": list(classes.names)}
    if settings.family == "auto":
        update["members"] = ensemble.tried
    elif ensemble.members:
        sizes = settings.basis.sizes or [summary.size for summary in ensemble.members[0].sizes] or None
        update["basis"] = settings.basis.model_copy(update={"sizes": sizes})
    return settings.model_copy(update=update)


def class_moments(training: Training) -> tuple[Matrix, Matrix]:
    """Each class's mean and standard deviation. A class with no curves is given those of them all."""
    means, sds = np.empty((2, training.n_classes, training.layout.width))
    for label in range(training.n_classes):
        rows = training.values[training.labels == label] if label in training.labels else training.values
        means[label], sds[label] = rows.mean(axis=0), rows.std(axis=0)
    return means, sds


def choose_exemplars(training: Training, seed: np.random.SeedSequence) -> Indices:
    most = min(MOST_EXEMPLARS, max(10, EXEMPLAR_VALUES // training.layout.width))
    return np.sort(classes_in_turn(training.labels, np.random.default_rng(seed))[:most])


def find_duplicates(training: Training) -> Indices:
    """For each curve, another with the very same values, or −1. Covariates are not compared."""
    points = slice(training.layout.covariate_columns.start)
    twins, first_with = np.full(len(training.labels), -1), dict[bytes, int]()
    for index, row in enumerate(training.values):
        first = first_with.setdefault(hashlib.blake2b(row[points].tobytes(), digest_size=16).digest(), index)
        if first != index:
            twins[index] = first
            twins[first] = index if twins[first] < 0 else twins[first]
    return twins
