"""Every refusal that a fit could make, made at once, so that no job fails later for a reason visible now."""

from curvewise.engine.curves.checks import check_curves
from curvewise.engine.curves.covariates import Covariate
from curvewise.engine.curves.curve_set import CurveSet
from curvewise.engine.curves.layout import ChannelGrid, Layout
from curvewise.engine.curves.placement import place
from curvewise.engine.families import FAMILIES
from curvewise.engine.families.machinery.regression.workload import Workload
from curvewise.engine.limits import (
    MAX_CHAINS,
    MAX_COVARIATE_COLUMNS,
    MAX_ITERATIONS,
    MAX_POINTS,
    MAX_SIZE,
    MAX_SIZES,
    MAX_STEPS,
    MAX_VALUES,
    require_within,
)
from curvewise.engine.notices import InputError, Notice
from curvewise.engine.settings import Settings
from curvewise.engine.training.classes import find_classes

__all__ = ["check_curves", "check_training", "unused_settings"]

CUBIC_SIZE = 4


def check_training(curves: CurveSet, settings: Settings) -> None:
    _check_settings(settings)
    check_curves(curves)
    classes = find_classes(curves.labels, settings)
    layout = _outline(curves, settings)
    sizes = settings.basis.sizes
    if not _has_regression(settings):
        return
    smallest = min(CUBIC_SIZE, *(len(channel.grid) for channel in layout.channels))
    if sizes and settings.basis.kind == "bspline" and min(sizes) < smallest:
        detail = f"`basis.sizes` holds {min(sizes)}, but a cubic B-spline basis has at least {CUBIC_SIZE} functions."
        raise InputError("invalid_request", detail)
    Workload(layout, len(curves), len(classes.names), settings.sampler).check(sizes or [CUBIC_SIZE + 1])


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


def _outline(curves: CurveSet, settings: Settings) -> Layout:
    """The layout that preparation will give, but for crops that follow another step."""
    channels = tuple(ChannelGrid(name, place(curves, name, settings).grid) for name in curves.channels)
    require_within(
        sum(len(channel.grid) for channel in channels), MAX_POINTS, "The points of all channels", "Thin them."
    )
    columns: list[str] = []
    for name in curves.covariates:
        columns += Covariate.learn(name, curves).columns
        what = f"With {name!r}, the number of numeric covariates and levels of categories"
        require_within(len(columns), MAX_COVARIATE_COLUMNS, what, "Check that it does not hold ids.")
    layout = Layout(channels, tuple(columns))
    require_within(len(curves) * layout.width, MAX_VALUES, "Curves × points of their common grid", "Send fewer.")
    return layout
