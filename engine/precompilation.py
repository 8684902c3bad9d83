"""Compiling kernels before they are needed, on all cores.

Kernels are found by rehearsal: a tiny fit and prediction with one family. Numba compiles one function at a time in a
process, so worker processes take some of the rehearsals, and this one then loads their code from the cache.
"""

from contextlib import suppress

import numpy as np

from curvewise.engine.arrays import Matrix
from curvewise.engine.curves.curve_set import SOLE_CHANNEL, CurveSet, GridCurves
from curvewise.engine.curves.layout import ChannelGrid, Layout
from curvewise.engine.ensemble.family import Training
from curvewise.engine.families import FAMILIES
from curvewise.engine.numerics.cache import marker
from curvewise.engine.numerics.compile_pool import run_in_pool
from curvewise.engine.prediction.prediction import predict
from curvewise.engine.run import ProgressCallback
from curvewise.engine.settings import STEP_KINDS, FamilyName, Settings
from curvewise.engine.training.checking import check_training
from curvewise.engine.training.fitting import fit

STAGE = "compiling for this computer, once only"
_GAPS, _STEPS, _CLASSIC = "gaps", "steps", "-classic"
_GRID, _LABELS = np.linspace(0, 1, 64), np.arange(24) % 3


def compile_for(curves: CurveSet, settings: Settings, progress: ProgressCallback | None = None) -> None:
    """Compile what fitting these curves needs. Once this computer has done so, it returns at once."""
    # Families that share kernels are neighbours in the table, so they mostly fall to one process.
    classic = settings.sampler.kind == "classic"
    parts = [name + _CLASSIC if classic and FAMILIES[name].regression else name for name in _families(settings)]
    if any(not isinstance(each, GridCurves) or np.isnan(each.values).any() for each in curves.channels.values()):
        parts.insert(len(parts) // 2, _GAPS)
    if missing := _not_compiled(parts):
        check_training(curves, settings)
        run_in_pool(missing, _rehearse, lambda *_: progress(0.0, STAGE) if progress else None)


def warm_up() -> None:
    """Compile every kernel, as when building an image."""
    classic = [name + _CLASSIC for name, entry in FAMILIES.items() if entry.regression]
    run_in_pool(_not_compiled([*classic, _GAPS, _STEPS, *FAMILIES]), _rehearse, lambda *_: None)
    _rehearse("auto", None)


def _families(settings: Settings) -> list[FamilyName]:
    if settings.family != "auto":
        return [name for name in FAMILIES if name == settings.family]
    if settings.members:
        return [name for name in FAMILIES if name in settings.members]
    training = Training(_values(), Layout((ChannelGrid(SOLE_CHANNEL, _GRID),)), _LABELS, 3, np.arange(len(_LABELS)))
    return [name for name, entry in FAMILIES.items() if entry.suits(training, settings)]


def _not_compiled(parts: list[str]) -> list[str]:
    """With nowhere to keep code, nothing can be compiled ahead."""
    return [part for part in parts if (path := marker(part)) and not path.exists()]


def _rehearse(part: str, progress: ProgressCallback | None) -> None:
    values, family = _values(), part.removesuffix(_CLASSIC)
    sampler = {"kind": "hmc" if part == family else "classic", "chains": 2, "warmup": 20, "draws": 40, "extend": False}
    given = {"family": "lda" if part in (_GAPS, _STEPS) else family, "basis": {"sizes": [5]}, "sampler": sampler}
    if part == _GAPS:
        values[0, :20] = np.nan
    curves = CurveSet({SOLE_CHANNEL: GridCurves(values, _GRID)}, labels=_LABELS.tolist())
    settings = Settings.model_validate(given | {"preprocess": STEP_KINDS if part == _STEPS else []})
    predict(fit(curves, settings, None, progress), curves)
    if path := marker(part):
        with suppress(OSError):
            path.touch()


def _values() -> Matrix:
    noise = np.random.default_rng(0).normal(0, 0.5, (len(_LABELS), len(_GRID)))
    return np.sin(np.outer(_LABELS + 1, 3 * _GRID)) + noise
