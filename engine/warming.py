"""Compiling every kernel ahead of the first request."""

import numpy as np

from curvewise.engine.curves.curve_set import SOLE_CHANNEL, CurveSet, GridCurves
from curvewise.engine.families import FAMILIES
from curvewise.engine.prediction.predicting import predict
from curvewise.engine.settings import Settings
from curvewise.engine.simulation import simulate
from curvewise.engine.training.fitting import fit


def warm_up() -> None:
    """Compile each kernel, or load it from the cache, by fitting tiny models and predicting with them."""
    curves = simulate("ordered_probit", 30, 0)
    runs = [(name, "hmc") for name in ("auto", *FAMILIES)]
    runs += [(name, "classic") for name, entry in FAMILIES.items() if entry.regression]
    for family, kind in runs:
        sampler = {"kind": kind, "chains": 2, "warmup": 20, "draws": 40, "extend": False}
        settings = Settings.model_validate({"family": family, "basis": {"sizes": [5]}, "sampler": sampler})
        predict(model := fit(curves, settings), curves)
    points = len(model.preparation.layout.channels[0].grid)
    with_gap = np.where(np.arange(points) < points // 3, np.nan, model.exemplars[:1])
    predict(model, CurveSet({SOLE_CHANNEL: GridCurves(with_gap)}))
