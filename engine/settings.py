"""Every setting of a fit, declared once. The service's request schema is built on these classes."""

from typing import Annotated, Any, Literal, TypeAlias, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictBool, StrictInt, StrictStr, model_validator

FamilyName: TypeAlias = Literal[
    "ordered_probit", "unordered_probit", "logistic", "lda", "qda", "kernel", "shape", "shapelet", "spectrum", "trees"
]
Number: TypeAlias = Annotated[float, Field(strict=True)]

PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "published": {
        "basis": {
            "kind": "bspline",
            "sizes": list(range(5, 16)),
            "size_prior": {"kind": "geometric", "p": 0.5},
            "quadrature": "simpson",
        },
        "prior": {"intercept": False, "standardize": False},
        "sampler": {"kind": "classic", "chains": 1, "warmup": 1000, "draws": 4000, "extend": False},
    }
}
# A classic draw is worth far less than a Hamiltonian one, so it takes more of them.
CLASSIC_RUN = {"warmup": 1000, "draws": 2000}


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class GeometricPrior(Section):
    """P(J) ∝ (1 − p)^J."""

    kind: Literal["geometric"]
    """The kind of prior."""
    p: Number = Field(0.5, gt=0, lt=1)
    """The larger it is, the more small bases are favoured."""


class PoissonPrior(Section):
    """P(J) ∝ mean^J / J!."""

    kind: Literal["poisson"]
    """The kind of prior."""
    mean: Number = Field(10.0, gt=0, le=1e6)
    """The expected number of basis functions."""


class UniformPrior(Section):
    """Every listed size is equally likely."""

    kind: Literal["uniform"]
    """The kind of prior."""


SizePrior: TypeAlias = Annotated[GeometricPrior | PoissonPrior | UniformPrior, Field(discriminator="kind")]


class BasisSettings(Section):
    """The functions that β(t) is built from."""

    kind: Literal["bspline", "fourier", "wavelet"] = "bspline"
    """Cubic B-splines, sines and cosines, or wavelets."""
    sizes: list[Annotated[StrictInt, Field(ge=1)]] | None = Field(None, min_length=1)
    """The numbers of basis functions J to average over; for `lda` and `qda`, of components. By default a ladder."""
    size_prior: SizePrior = UniformPrior(kind="uniform")
    """The prior on J."""
    quadrature: Literal["trapezoid", "simpson"] = "trapezoid"
    """The rule for integrating a curve against a basis function."""


class PriorSettings(Section):
    """The prior on the coefficients of a regression family."""

    scale: Number | None = Field(None, ge=1e-12, le=1e12)
    """The prior standard deviation of each coefficient. By default it is learnt from the data."""
    intercept: StrictBool = True
    """Whether each class has an intercept."""
    standardize: StrictBool = True
    """Centre the basis scores and scale them to total variance 1, so that units do not matter."""


class SamplerSettings(Section):
    """How the posterior is sampled."""

    kind: Literal["hmc", "classic"] = "hmc"
    """Hamiltonian Monte Carlo, or the Gibbs and Metropolis samplers of Li and Ghosal."""
    chains: StrictInt = Field(4, ge=1)
    """Independent chains for each basis size."""
    draws: StrictInt = Field(500, ge=4)
    """Kept draws in each chain (2,000 for `classic`)."""
    warmup: StrictInt = Field(100, ge=0)
    """Discarded draws in each chain, during which it is tuned (1,000 for `classic`)."""
    extend: StrictBool = True
    """Run on past `draws` while R-hat or the effective sample size fails."""
    seed: StrictInt = Field(0, ge=0, lt=2**63)
    """The same seed, settings and curves give the same model."""
    keep_draws: StrictBool = False
    """Store every draw of every sampled size, rather than about 1,000 in all."""

    @model_validator(mode="before")
    @classmethod
    def _lengthen_classic_run(cls, given: Any) -> Any:
        return CLASSIC_RUN | given if isinstance(given, dict) and given.get("kind") == "classic" else given


class Crop(Section):
    """Keep the positions from `start` to `stop`."""

    kind: Literal["crop"]
    """The kind of step."""
    start: Number | None = None
    """One end, in the grid's units. By default the first position."""
    stop: Number | None = None
    """The other end. By default the last position."""


class Derivative(Section):
    """Replace each curve with a smoothed derivative."""

    kind: Literal["derivative"]
    """The kind of step."""
    order: StrictInt = Field(1, ge=1, le=3)
    """Which derivative."""


class Normalize(Section):
    """Divide each curve by its own size."""

    kind: Literal["normalize"]
    """The kind of step."""
    by: Literal["area", "max", "length"] = "area"
    """The area under its magnitude, its largest magnitude, or its length as a vector."""


class PlainStep(Section):
    """A step with nothing to set."""

    kind: Literal["smooth", "snv", "msc", "detrend", "baseline", "despike", "register"]
    """Remove noise; standard normal variate; multiplicative scatter correction; remove a straight line; remove a
    curved baseline; remove cosmic-ray spikes; align peaks to the training mean."""


def _spell_out(step: Any) -> Any:
    return {"kind": step} if isinstance(step, str) else step


_STEPS = Crop | Derivative | Normalize | PlainStep
STEP_KINDS = tuple(kind for step in get_args(_STEPS) for kind in get_args(step.model_fields["kind"].annotation))
_STEP_NAME: Any = Annotated[str, Field(json_schema_extra={"enum": list(STEP_KINDS)})]
_StepObject: TypeAlias = Annotated[_STEPS, Field(discriminator="kind")]
Step: TypeAlias = Annotated[_StepObject, BeforeValidator(_spell_out, _StepObject | _STEP_NAME)]


class Settings(Section):
    """How a model is fitted."""

    family: Literal["auto", "one_class"] | FamilyName = "auto"
    """The model. `auto` fits those that suit the data and averages them. `one_class` learns from one class alone."""
    members: list[FamilyName] | None = Field(None, min_length=1)
    """With `auto`: the families that it may use."""
    classes: list[StrictStr | StrictInt | StrictBool] | None = None
    """All classes, in order. By default those among the labels."""
    cuts: list[Number] | None = Field(None, min_length=1)
    """With `measured`: the ascending limits between the classes. By default the thirds of the values."""
    ordered: StrictBool = False
    """With `auto`: the classes are ordered, so `ordered_probit` takes part."""
    basis: BasisSettings = BasisSettings()
    """The functions that β(t) is built from."""
    prior: PriorSettings = PriorSettings()
    """The prior on the coefficients."""
    sampler: SamplerSettings = SamplerSettings()
    """How the posterior is sampled."""
    preset: Literal["published"] | None = None
    """`published`: the settings of Li and Ghosal's paper, under any field given beside it."""
    preprocess: list[Step] = Field(default_factory=list)
    """Steps applied in order, at training and at prediction. A step's name alone takes its defaults."""
    align: Literal["stretch"] | None = None
    """`stretch`: map each curve's own span onto one common span."""

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(name := given.get("preset"), str):
            return given
        sections = PRESETS.get(name, {}).items()
        return given | {key: preset | own for key, preset in sections if isinstance(own := given.get(key, {}), dict)}
