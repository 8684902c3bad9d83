"""What a model says of itself. `curvewise.Classifier` uses this too, so it imports nothing of HTTP, SQL or plots."""

from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from curvewise.app.models.schemas import Portrait
from curvewise.engine import Model, Provenance, Quantities, validate


def stamp(
    model: Model,
    dataset: str | None = None,
    filename: str | None = None,
    sha256: str | None = None,
    reading: dict[str, str] | None = None,
) -> Model:
    """A model that has just been fitted, with when, by what and from what."""
    provenance = Provenance(
        trained_at=datetime.now(UTC).isoformat(),
        software=version("curvewise"),
        dataset=dataset,
        filename=filename,
        sha256=sha256,
        reading=reading or {},
    )
    return replace(model, provenance=provenance)


def describe(model: Model) -> Portrait:
    provenance = model.provenance
    source = {"dataset": provenance.dataset, "filename": provenance.filename, "sha256": provenance.sha256}
    members = zip(model.members, model.weights, strict=True)
    return Portrait.model_validate(
        {
            "family": model.settings.family,
            "classes": model.classes,
            "class_counts": model.class_counts,
            "n_curves": model.n_curves,
            "settings": model.settings,
            "validation": validate(model),
            "warnings": model.warnings,
            "inputs": _inputs(model),
            "source": source if provenance.trained_at else None,
            "software": provenance.software,
            "trained_at": provenance.trained_at,
            "members": [vars(member) | {"weight": weight} for member, weight in members],
        }
    )


def _inputs(model: Model) -> dict[str, Any]:
    channels = [
        {
            "name": channel.name or None,
            "start": channel.sent_grid.min(),
            "stop": channel.sent_grid.max(),
            "n_points": len(channel.sent_grid),
            **vars(model.quantities.get(channel.name, Quantities())),
        }
        for channel in model.preparation.channels
    ]
    return {"channels": channels, "covariates": [covariate.name for covariate in model.preparation.covariates]}
