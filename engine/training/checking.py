"""Every refusal that a fit could make, made at once, so that no job fails later for a reason visible now."""

from curvewise.engine.curves.curve_set import CurveSet, check_curves
from curvewise.engine.curves.layout import Layout
from curvewise.engine.curves.preparation import Outline
from curvewise.engine.families import FAMILIES
from curvewise.engine.limits import (
    MAX_CHAINS,
    MAX_ITERATIONS,
    MAX_SIZE,
    MAX_SIZES,
    MAX_STEPS,
    require_within,
)
from curvewise.engine.notices import InputError, Notice
from curvewise.engine.regression.budget import Workload
from curvewise.engine.settings import Settings
from curvewise.engine.training.classes import Classes, cut_into_classes, find_classes

CUBIC_SIZE = 4
TARGET = "target"
"""The class of unlabelled curves under `one_class`."""


def check_training(curves: CurveSet, settings: Settings) -> tuple[Classes, Outline]:
    """What it finds on the way is what a fit starts from."""
    _check_settings(settings)
    check_curves(curves)
    unlabelled = curves.labels is None and settings.family == "one_class"
    labels = [*(settings.classes or [TARGET])[:1]] * len(curves) if unlabelled else curves.labels
    classes = find_classes(labels, settings) if curves.measured is None else cut_into_classes(curves.measured, settings)
    outline = Outline.of(curves, settings)
    if _has_regression(settings):
        _check_regression(outline.layout, len(curves), len(classes.names), settings)
    return classes, outline


def _check_regression(layout: Layout, n_curves: int, n_classes: int, settings: Settings) -> None:
    sizes = settings.basis.sizes
    smallest = min(CUBIC_SIZE, *(len(channel.grid) for channel in layout.channels))
    if sizes and settings.basis.kind == "bspline" and min(sizes) < smallest:
        detail = f"`basis.sizes` holds {min(sizes)}, but a cubic B-spline basis has at least {CUBIC_SIZE} functions."
        raise InputError("invalid_request", detail)
    Workload(layout, n_curves, n_classes, settings.sampler).check(sizes or [CUBIC_SIZE + 1])


def unused_settings(settings: Settings) -> tuple[Notice, ...]:
    """A warning rather than a refusal, so that one request can be sent to each family in turn."""
    if _has_regression(settings):
        return ()
    plain = Settings.model_validate({"preset": settings.preset})
    changed = {
        "`basis.kind`": settings.basis.kind != plain.basis.kind,
        "`prior`": settings.prior != plain.prior,
        "`sampler.kind`": settings.sampler.kind != plain.sampler.kind,
    }
    if not any(changed.values()):
        return ()
    names = ", ".join(name for name in changed if changed[name])
    return (Notice("unused_setting", f"Only the regression families use {names}, and this model has none of them."),)


def _has_regression(settings: Settings) -> bool:
    names = settings.members or FAMILIES if settings.family == "auto" else [settings.family]
    return any(entry.regression for name, entry in FAMILIES.items() if name in names)


def _check_settings(settings: Settings) -> None:
    sampler, sizes = settings.sampler, settings.basis.sizes or []
    require_within(len(settings.preprocess), MAX_STEPS, "The length of `preprocess`", "Use fewer steps.")
    require_within(len(sizes), MAX_SIZES, "The length of `basis.sizes`", "List fewer, further apart.")
    require_within(max(sizes, default=0), MAX_SIZE, "The largest of `basis.sizes`", "Use smaller ones.")
    require_within(sampler.chains, MAX_CHAINS, "`sampler.chains`", "Use fewer, longer chains.")
    require_within(sampler.draws, MAX_ITERATIONS, "`sampler.draws`", "Use fewer.")
    require_within(sampler.warmup, MAX_ITERATIONS, "`sampler.warmup`", "Use fewer.")
    if repeated := [size for size in sizes if sizes.count(size) > 1]:
        raise InputError("invalid_request", f"`basis.sizes` lists {repeated[0]} more than once. List each size once.")
    if settings.members and settings.family != "auto":
        detail = f"`members` goes only with the family `auto`, not `{settings.family}`. Leave one of them out."
        raise InputError("invalid_request", detail)
    if settings.ordered and settings.family not in ("auto", "ordered_probit"):
        detail = (
            f"The family `{settings.family}` cannot use `ordered`. Leave it out, or use `ordered_probit` or `auto`."
        )
        raise InputError("invalid_request", detail)
