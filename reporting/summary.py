"""A model's summary: what it was trained on, what it is made of, and how well it did."""

from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from curvewise.engine import Label, Model, Provenance, Quantities, Settings, known_batches, validate
from curvewise.readers import Filtered, ResponseSchema
from curvewise.reporting.batches import KnownBatch
from curvewise.reporting.scores import Caution, Validation


class Size(ResponseSchema):
    """One basis size. A figure that does not apply is null."""

    size: int
    """The number of basis functions J, or of components."""
    probability: float
    """Its weight in the average: P(J | Y)."""
    log_evidence: float | None
    """The log marginal likelihood."""
    log_evidence_se: float | None
    """The Monte Carlo error of `log_evidence`."""
    evidence_method: str | None
    """How the evidence was computed."""
    rhat: float | None
    """The largest rank-normalised split R-hat. It is near 1 when the chains agree."""
    ess: float | None
    """The smallest bulk effective sample size."""
    seconds: float | None
    """The time spent on this size."""
    scale: float | None
    """The prior scale, as given or as learnt."""
    whitening: float | None
    """How far the basis scores were whitened, as learnt with the scale."""


class Parameter(ResponseSchema):
    """The posterior of one parameter."""

    name: str
    """Which parameter."""
    mean: float
    """Its posterior mean."""
    sd: float
    """Its posterior standard deviation."""
    mcse: float | None
    """The Monte Carlo error of `mean`."""
    lower: float
    """The lower end of its 95% credible interval."""
    upper: float
    """The upper end."""


class Member(ResponseSchema):
    """One family's part in a model."""

    family: str
    """The family."""
    weight: float
    """Its weight in the model's probabilities."""
    sizes: list[Size]
    """One entry for each basis size."""
    parameters: list[Parameter]
    """The parameters at the most probable size."""


class Source(ResponseSchema):
    """Where the training curves came from."""

    dataset: str | None
    """The dataset's id on the server that trained the model. Null for inline curves. It may have been deleted since."""
    filename: str | None
    """The name of the file that was uploaded. A revision names the file that it descends from."""
    sha256: str | None
    """That file's checksum. For inline curves, a checksum of the curves themselves."""
    filtered: Filtered | None = None
    """The filter that chose the training curves from that file, if there was one."""


class InputChannel(ResponseSchema):
    """One channel, as the training curves had it before any preprocessing."""

    name: str | None
    """Null if the curves have only one channel, with no name."""
    start: float
    """The smallest position."""
    stop: float
    """The largest position."""
    n_points: int
    """The number of values that a curve without positions must have."""
    axis: str | None = None
    """What the positions are, such as Wavelength, if the file said."""
    unit: str | None = None
    """The unit of the positions."""
    value: str | None = None
    """What the values are, such as Absorbance."""


class Inputs(ResponseSchema):
    """What a new curve must come with."""

    channels: list[InputChannel]
    """The channels, with their spans."""
    covariates: list[str]
    """The names of the covariates."""
    measured: str | None = None
    """The column of the training file that held the measured value, which tests and added curves need too."""


class Description(ResponseSchema):
    """What does not depend on where a model is kept."""

    family: str
    """The family that was asked for."""
    classes: list[Label]
    """The classes, in order."""
    class_counts: list[int]
    """The number of training curves in each class."""
    n_curves: int
    """The number of training curves."""
    settings: Settings
    """Every setting, with the defaults filled in. Posting them again with the same curves reproduces the model."""
    validation: Validation
    """How well it does on curves that it has not seen."""
    warnings: list[Caution]
    """What to be wary of."""
    batches: list[KnownBatch] | None = None
    """How it does within each batch that it knows. Null if the training curves had no batches."""
    inputs: Inputs | None = None
    """What a new curve must come with."""
    source: Source | None = None
    """Where the training curves came from. Null if that was not recorded."""
    software: str | None = None
    """The release of curvewise that trained it. Null for 0.1.0, which did not record it."""
    trained_at: datetime | None = None
    """When it was trained, whichever server it has moved to since. Null for release 0.1.0."""


class ModelSummary(Description):
    """All that a model says of itself."""

    members: list[Member]
    """One entry, unless the family is `auto`."""


def stamp(
    model: Model,
    dataset: str | None = None,
    filename: str | None = None,
    sha256: str | None = None,
    reading: dict[str, str] | None = None,
    filtered: Filtered | None = None,
) -> Model:
    """A model that has just been fitted, with when, by what and from what."""
    provenance = Provenance(
        trained_at=datetime.now(UTC).isoformat(),
        software=version("curvewise"),
        dataset=dataset,
        filename=filename,
        sha256=sha256,
        reading=reading or {},
        where=tuple(filtered.where) if filtered else (),
        n_left_out=filtered.n_left_out if filtered else 0,
    )
    return replace(model, provenance=provenance)


def describe(model: Model) -> ModelSummary:
    provenance = model.provenance
    filtered = Filtered(where=list(provenance.where), n_left_out=provenance.n_left_out) if provenance.where else None
    source = Source(
        dataset=provenance.dataset, filename=provenance.filename, sha256=provenance.sha256, filtered=filtered
    )
    members = zip(model.members, model.weights, strict=True)
    return ModelSummary.model_validate(
        {
            "family": model.settings.family,
            "classes": model.classes,
            "class_counts": model.class_counts,
            "n_curves": model.n_curves,
            "settings": model.settings,
            "validation": validate(model),
            "warnings": model.warnings,
            "batches": known_batches(model),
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
    covariates = [covariate.name for covariate in model.preparation.covariates]
    return {"channels": channels, "covariates": covariates, "measured": model.provenance.reading.get("measured")}
