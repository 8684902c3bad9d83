"""What a family of models must provide. A fit goes Training → Candidate → Member."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from curvewise.engine.arrays import Array, Indices, Matrix, Singles, Vector
from curvewise.engine.curves.layout import Layout
from curvewise.engine.notices import Notice
from curvewise.engine.run import Run
from curvewise.engine.settings import Settings


@dataclass(frozen=True)
class Training:
    """Prepared training curves.

    `values` has shape (curves, columns). `labels`, `folds` and `groups` count from 0, and a class may have no curves.
    A group lies within one fold; `groups` is None when each curve stands alone. `class_names` are only for summaries.
    """

    values: Matrix
    layout: Layout
    labels: Indices
    n_classes: int
    folds: Indices
    groups: Indices | None = None
    class_names: tuple[str, ...] = ()
    surplus_groups: int = 0
    """How many more groups there are than samples, where a sample had to be split."""
    measured: Vector | None = None
    """The values behind the labels, if the classes are `cuts` through a measured value."""
    cuts: tuple[float, ...] = ()

    @property
    def n_groups(self) -> int:
        return len(self.labels) if self.groups is None else int(self.groups.max()) + 1

    @property
    def n_samples(self) -> int:
        """How many independent things were measured."""
        return self.n_groups - self.surplus_groups

    @property
    def likelihood_weight(self) -> float:
        """What a curve counts for as evidence: between 1 if it stood alone, and 1/m if its group's m were copies."""
        return float((self.n_samples / len(self.labels)) ** 0.5)


@dataclass(frozen=True)
class Belief:
    """Class probabilities: `mean` (curves, classes), and under each posterior draw, (curves, classes, draws).

    Draws have equal weight and are in random order, so the first few are a fair sample too.
    """

    mean: Matrix
    draws: Singles | None = None


class Posterior(Protocol):
    """A fitted family: a frozen dataclass marked `@stored`."""

    def classify(self, values: Matrix, with_draws: bool) -> Belief:
        """A curve's answer depends neither on the other rows of `values` nor on `with_draws`."""


@runtime_checkable
class LinearPosterior(Protocol):
    """A posterior over β(t), with draws for each basis size."""

    def coefficient_draws(self, layout: Layout, channel: int, index: int) -> Matrix:
        """β(t) on a channel's grid in the user's units, (draws, points), for one of `n_functions`."""

    @property
    def n_functions(self) -> int:
        """One function for each class, or a single one for ordered classes."""

    def chains(self, size: int | None) -> dict[str, Array]:
        """Stored draws, each (chain, draw, ...), of a size or the most probable. KeyError if it has none."""

    def size_votes(self, values: Matrix) -> dict[int, Indices]:
        """For each stored size, the class that most of its draws choose for each curve."""


@dataclass(frozen=True)
class SizeSummary:
    """One basis size J. `scale` and `whitening` are the prior that it was given or that was learnt for it."""

    size: int
    probability: float
    log_evidence: float | None = None
    log_evidence_se: float | None = None
    evidence_method: str | None = None
    rhat: float | None = None
    ess: float | None = None
    seconds: float | None = None
    scale: float | None = None
    whitening: float | None = None


@dataclass(frozen=True)
class ParameterSummary:
    """`sd` is the posterior spread, `mcse` the Monte Carlo error of `mean`, and the interval holds 95%."""

    name: str
    mean: float
    sd: float
    mcse: float | None
    lower: float
    upper: float


@dataclass(frozen=True)
class Member:
    """A fitted family with its summaries."""

    family: str
    posterior: Posterior
    sizes: tuple[SizeSummary, ...] = ()
    parameters: tuple[ParameterSummary, ...] = ()
    warnings: tuple[Notice, ...] = ()


class Candidate(Protocol):
    """A family that has been fitted just far enough to be judged."""

    @property
    def held_out(self) -> Matrix:
        """Probabilities (curves, classes) of each training curve, from a fit without it or its group."""

    def finish(self, run: Run) -> Member:
        """Do the rest of the work, such as sampling."""


class Family(Protocol):
    def screen(self, training: Training, settings: Settings, run: Run) -> Sequence[Candidate]:
        """One candidate, or one for each view of the curves when the stack is to weigh them."""


@dataclass(frozen=True)
class ClosedForm:
    """The candidate of a family whose posterior is in closed form, so that screening leaves nothing to finish."""

    held_out: Matrix
    member: Member

    def finish(self, run: Run) -> Member:
        return self.member
