"""Where a model came from, in the phrases with which its report ends."""

import json
from datetime import UTC, datetime
from typing import Any

import numpy as np

from curvewise.app.pages.classes import class_order
from curvewise.engine import Model, Quantities


def provenance(model: Model) -> dict[str, Any]:
    trained_at = model.provenance.trained_at
    return {
        "trained_at": datetime.fromisoformat(trained_at).astimezone(UTC) if trained_at else None,
        "class_counts": [(model.classes[code], model.class_counts[code]) for code in class_order(model)],
        "inputs": _inputs(model),
        "settings": json.dumps(model.settings.model_dump(mode="json", exclude_none=True), ensure_ascii=False),
        "folds": _folds(model),
        "grouped": model.groups is not None,
    }


def _inputs(model: Model) -> list[str]:
    phrases = []
    for channel in model.preparation.channels:
        known, grid = model.quantities.get(channel.name, Quantities()), channel.sent_grid
        what = channel.name or known.value or "A curve"
        phrases.append(
            f"{what} at {len(grid):,} positions from {grid.min():g} to {grid.max():g} {known.unit or ''}".strip()
        )
    return phrases + [f"the covariate {covariate.name}" for covariate in model.preparation.covariates]


def _folds(model: Model) -> str | None:
    if model.folds is None:
        return None
    together = "" if model.groups is None else f", with each of {len(np.unique(model.groups)):,} groups kept together"
    return f"{len(np.unique(model.folds))}{together}; seed {model.settings.sampler.seed}"
