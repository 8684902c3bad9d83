"""From labelled curves to a model."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from curvewise.engine.arrays import Indices
from curvewise.engine.curves.curve_set import CurveSet, Label
from curvewise.engine.curves.labels import label_key, number_names
from curvewise.engine.ensemble.family import Training
from curvewise.engine.model.model import Footprints, Model
from curvewise.engine.model.novelty.fading import Fading
from curvewise.engine.model.novelty.novelty import Novelty
from curvewise.engine.notices import Notice
from curvewise.engine.run import ProgressCallback, Run
from curvewise.engine.settings import Settings
from curvewise.engine.training.batches import leave_batches_out
from curvewise.engine.training.checking import check_training, unused_settings
from curvewise.engine.training.folds import assign_folds
from curvewise.engine.training.keepsakes import choose_exemplars, class_moments, find_twins
from curvewise.engine.training.members import Ensemble, fit_ensemble
from curvewise.engine.training.replicates import replicate_warnings

BATCHES_SHARE = 0.3


def fit(
    curves: CurveSet, settings: Settings, executor: Executor | None = None, progress: ProgressCallback | None = None
) -> Model:
    """The same curves and settings give the same model on any executor. `progress` may be called from any thread."""
    classes, outline = check_training(curves, settings)
    run = Run.start(settings.sampler.seed, executor, progress)
    run.progress.advance(0.0, "preparing curves")
    preparation = outline.learn()
    prepared = preparation.apply(curves, training=True)
    groups, group_warnings = _number_groups(curves.groups)
    replicates = None if groups is None or groups.max() + 1 == len(groups) else groups
    folds = assign_folds(classes.codes, replicates, run.seed("folds"))
    keys = tuple(map(label_key, classes.names))
    training = Training(prepared.values, preparation.layout, classes.codes, len(keys), folds, replicates, keys)

    thorough = settings.family in ("auto", "one_class")
    branches: list[Callable[[], Any]] = [
        partial(run.map, Novelty.learn, [(training, thorough, run.seed("novelty"))], "preparing curves"),
        partial(fit_ensemble, training, settings, replace(run, share=1 - BATCHES_SHARE * bool(curves.batches))),
    ]
    ((novelty, novelty_scores),), ensemble = run.together(branches)
    batches, batch_warnings = None, tuple[Notice, ...]()
    if curves.batches and ensemble.members:
        used = [member.family for member, weight in zip(ensemble.members, ensemble.weights, strict=True) if weight]
        again = run.part("batches", BATCHES_SHARE)
        batches, batch_warnings = leave_batches_out(curves.batches, used, training, settings, again)
    run.progress.advance(1.0, "done")

    # A single family gives its own posterior, whatever the curve.
    fading = Fading.learn(novelty.held_out) if len(ensemble.tried) > 1 else Fading()
    fading.apply(ensemble.held_out, novelty_scores)
    exemplars = choose_exemplars(training, run.seed("exemplars"))
    warnings = (
        *classes.warnings,
        *prepared.warnings,
        *group_warnings,
        *(warning for member in ensemble.members for warning in member.warnings),
        *unused_settings(settings),
        *(() if curves.groups else replicate_warnings(training)),
        *batch_warnings,
    )
    return Model(
        *class_moments(training),
        classes=classes.names,
        settings=_filled(settings, classes.names, ensemble),
        preparation=preparation,
        members=ensemble.members,
        weights=ensemble.weights,
        temperature=ensemble.temperature,
        novelty=novelty,
        labels=training.labels,
        held_out=ensemble.held_out,
        exemplars=novelty.scaling.apply(training.values[exemplars]).astype(np.float16),
        exemplar_labels=training.labels[exemplars],
        warnings=tuple(dict.fromkeys(warnings)),
        ids=None if curves.ids is None else tuple(curves.ids),
        quantities=curves.quantities,
        folds=folds,
        groups=groups,
        batches=batches,
        footprints=Footprints(novelty_scores, novelty.places(training.values).astype(np.float32), find_twins(training)),
        offsets=ensemble.offsets,
        fading=fading,
    )


def _number_groups(groups: list[Label] | None) -> tuple[Indices | None, tuple[Notice, ...]]:
    if groups is None:
        return None, ()
    names, codes = number_names(groups)
    if len(names) == 1:
        detail = "All curves are in one group, so validation had to split it, and says nothing about other groups."
        return None, (Notice("single_group", detail),)
    return codes, ()


def _filled(settings: Settings, classes: tuple[Label, ...], ensemble: Ensemble) -> Settings:
    """Settings that reproduce the model. Each member of `auto` has a ladder of its own, so its sizes stay open."""
    update: dict[str, Any] = {"classes": list(classes)}
    if settings.family == "auto":
        update["members"] = ensemble.tried
    elif ensemble.members:
        sizes = settings.basis.sizes or [summary.size for summary in ensemble.members[0].sizes] or None
        update["basis"] = settings.basis.model_copy(update={"sizes": sizes})
    return settings.model_copy(update=update)
