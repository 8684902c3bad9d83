"""From labelled curves to a model."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from curvewise.engine.curves.curve_set import CurveSet, Label
from curvewise.engine.curves.labels import label_key
from curvewise.engine.ensemble.family import Training
from curvewise.engine.model.model import Footprints, HeldOutBatches, Model
from curvewise.engine.model.novelty.fading import Fading
from curvewise.engine.model.novelty.novelty import Novelty
from curvewise.engine.run import ProgressCallback, Run
from curvewise.engine.settings import Settings
from curvewise.engine.training.checking import check_training, unused_settings
from curvewise.engine.training.folds import assign_folds
from curvewise.engine.training.keepsakes import choose_exemplars, class_moments, find_twins
from curvewise.engine.training.members import Ensemble
from curvewise.engine.training.refits import fit_validated, refit_without
from curvewise.engine.training.study_design import StudyDesign, replicate_warnings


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

    thorough = settings.family in ("auto", "one_class")
    refits = 0 if design.batch_folds is None else int(design.batch_folds.max()) + 1
    branches: list[Callable[[], Any]] = [
        partial(run.map, Novelty.learn, [(training, thorough, run.seed("novelty"))], "preparing curves"),
        partial(fit_validated, training, settings, replace(run, share=1 / (1 + refits))),
    ]
    ((novelty, novelty_scores),), ensemble = run.together(branches)
    batches = None
    if design.batches is not None and design.batch_folds is not None:
        as_sent = training if curves.groups else replace(training, groups=None)
        unseen = refit_without(design.batch_folds, as_sent, settings, replace(run, share=refits / (1 + refits)))
        batches = HeldOutBatches(design.batch_names, design.batches, unseen)
    run.progress.advance(1.0, "done")

    # A single family gives its own posterior, whatever the curve.
    fading = Fading.learn(novelty.held_out) if len(ensemble.tried) > 1 else Fading()
    fading.apply(ensemble.held_out, novelty_scores)
    exemplars = choose_exemplars(training, run.seed("exemplars"))
    warnings = (
        *classes.warnings,
        *prepared.warnings,
        *design.warnings,
        *(warning for member in ensemble.members for warning in member.warnings),
        *unused_settings(settings),
        *(() if curves.groups or groups is not None else replicate_warnings(training)),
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
        needs_samples=True,
    )


def _filled(settings: Settings, classes: tuple[Label, ...], ensemble: Ensemble) -> Settings:
    """Settings that reproduce the model. Each member of `auto` has a ladder of its own, so its sizes stay open."""
    update: dict[str, Any] = {"classes": list(classes)}
    if settings.family == "auto":
        update["members"] = ensemble.tried
    elif ensemble.members:
        sizes = settings.basis.sizes or [summary.size for summary in ensemble.members[0].sizes] or None
        update["basis"] = settings.basis.model_copy(update={"sizes": sizes})
    return settings.model_copy(update=update)
