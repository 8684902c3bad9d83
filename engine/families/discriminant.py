"""`lda` and `qda`: Bayesian discriminant analysis on functional principal components (Li and Ghosal, section 6).

On m scores, Σ ~ IW(m + 1 + c, c·D) has mean D, the diagonal of the pooled covariance, and is worth c curves;
μ | Σ ~ N(0, Σ / κ₀). The posterior on the first m scores is then a margin of that on all of them, so one
Cholesky factor serves every m: distances and determinants are running sums. The predictives are Student-t, and
posterior draws come from Bartlett's decomposition of the Wishart.

Evidences for different numbers of components describe different data and cannot be compared, so sizes are weighted
by how well they predict curves that were left out.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from scipy.special import gammaln

from curvewise.engine.arrays import Array, Indices, Matrix, Singles, Vector
from curvewise.engine.bases.principal_components import principal_components
from curvewise.engine.curves.layout import Layout, Scaling
from curvewise.engine.ensemble.calibration import N_DRAWS, average_by_prediction, normalised
from curvewise.engine.ensemble.family import Belief, ClosedForm, Member, SizeSummary, Training
from curvewise.engine.notices import Notice
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.numerics.quantization import Quantized, dequantized
from curvewise.engine.numerics.special import softmax_draws
from curvewise.engine.run import Run
from curvewise.engine.settings import Settings
from curvewise.engine.stored import Axes, stored

SPARE = 32
"""Components kept beyond those in use, so that the leading ones can be found again without some of the curves."""

MEAN_STRENGTH = 0.05
"""κ₀: the prior on a class mean is worth this many curves."""
CLASS_STRENGTH = 0.25
"""Each class's share of the Dirichlet prior on class frequencies."""

LADDER = (1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36, 48)
STRENGTHS = (0.5, 4.0, 32.0, 256.0, 2048.0)
"""How many curves the prior on a covariance may be worth."""

FEW_CURVES = 200
"""With fewer, one curve shapes the components and the prior so much that both must be learnt again without it."""
BLOCK_VALUES = 2**21


@dataclass(frozen=True)
class Components:
    """`projection` takes scaled rows to `scores` of variance 1. The first `n_fixed`, of covariates, are always used."""

    projection: Matrix
    scores: Matrix
    deviations: Array
    n_fixed: int
    rank: int

    @classmethod
    def learn(cls, scaled: Matrix, layout: Layout, most: int) -> "Components":
        split = layout.covariate_columns.start
        directions, variances = principal_components(scaled[:, :split], most + SPARE)
        if not len(variances):
            # Identical curves have no components. A score that is always 0 leaves the class frequencies to decide.
            directions, variances = np.zeros((1, split)), np.ones(1)
        projection = np.pad(directions / np.sqrt(variances)[:, None], ((0, 0), (0, len(layout.covariates))))
        if layout.covariates:
            fixed, spreads = principal_components(scaled[:, split:], len(layout.covariates))
            projection = np.vstack([np.pad(fixed / np.sqrt(spreads)[:, None], ((0, 0), (split, 0))), projection])
        n_fixed = len(projection) - len(variances)
        return cls(projection, scaled @ projection.T, np.sqrt(variances), n_fixed, min(most, len(variances)))

    def learnt_from(self, rows: Array) -> Matrix:
        """Every curve's scores on the components of `rows` alone. A component that they lack scores 0."""
        scores = self.scores - self.scores[rows].mean(axis=0)
        curves = scores[:, self.n_fixed :] * self.deviations
        directions, variances = principal_components(curves[rows], self.rank)
        scores[:, self.n_fixed :] = 0
        scores[:, self.n_fixed : self.n_fixed + len(variances)] = curves @ directions.T / np.sqrt(variances)
        return scores[:, : self.n_fixed + self.rank]


@dataclass(frozen=True)
class Conjugate:
    """`whiteners` are the inverse Cholesky factors of Λₙ: one that all classes share, or one for each."""

    counts: Annotated[Vector, Axes("classes")]
    means: Annotated[Matrix, Axes("classes", "scores")]
    whiteners: Annotated[Matrix, Axes("covariances", "scores", "scores")]
    strength: float

    def __post_init__(self) -> None:
        if len(self.whiteners) not in (1, len(self.counts)) or self.counts.min() < 0 or self.strength <= 0:
            raise ValueError("the posterior needs one covariance or one a class, and positive counts")

    @classmethod
    def fit(cls, scores: Matrix, labels: Indices, n_classes: int, strength: float, shared: bool) -> "Conjugate":
        """μₙ = Σx / κₙ, and Λₙ = c·D + Σ (x − μₙ)(x − μₙ)ᵀ + κ₀ μₙμₙᵀ, summed over the classes if `shared`."""
        counts = np.bincount(labels, minlength=n_classes).astype(np.float64)
        parts = [scores[labels == k] for k in range(n_classes)]
        means = np.array([part.sum(axis=0) for part in parts]) / (counts + MEAN_STRENGTH)[:, None]
        scatter = np.zeros((1 if shared else n_classes, scores.shape[1], scores.shape[1]))
        for k, (part, mean) in enumerate(zip(parts, means, strict=True)):
            scatter[k % len(scatter)] += (part - mean).T @ (part - mean) + MEAN_STRENGTH * np.outer(mean, mean)
        # One curve's worth of the total variance, which is 1, keeps D positive when the classes have no spread.
        pooled = (np.einsum("kii->i", scatter) + 1) / (len(labels) - np.count_nonzero(counts) + 1)
        whiteners = np.tril(np.linalg.inv(np.linalg.cholesky(scatter + strength * np.diag(pooled))))
        return cls(counts, means, whiteners, strength)

    @property
    def shared(self) -> bool:
        return len(self.whiteners) == 1

    @cached_property
    def freedom(self) -> Vector:
        """Degrees of freedom of each class's Student-t, νₙ − m + 1."""
        return self.strength + 2 + (np.full_like(self.counts, self.counts.sum()) if self.shared else self.counts)

    @cached_property
    def precision(self) -> Vector:
        """κₙ of each class."""
        return self.counts + MEAN_STRENGTH

    @cached_property
    def white_means(self) -> Matrix:
        return np.matvec(self.whiteners, self.means)

    @cached_property
    def half_log_determinants(self) -> Matrix:
        """½ log |Λₙ| on the first m scores, (covariances, scores)."""
        return -np.cumsum(np.log(np.einsum("kii->ki", self.whiteners)), axis=1)

    def distances(self, scores: Matrix, dimensions: Indices) -> Array:
        """Squared distances in the metric Λₙ⁻¹ from each class mean, (curves, classes, dimensions)."""
        return _distances(np.ascontiguousarray(scores), self.whiteners, self.white_means, dimensions)

    def student(self, dimensions: Indices) -> "Student":
        determinants = self.half_log_determinants[:, dimensions - 1]
        return Student.of(self.counts[:, None], self.freedom[:, None], dimensions, determinants)

    def leave_one_out(self, scores: Matrix, label: int, dimensions: Indices) -> Array:
        """log P(class, scores) for training curves of one class, each left out, as (curves, classes, dimensions).

        Without a curve x of class l, its mean moves away, so that x − μ_l grows by the factor a = κ_l / (κ_l − 1),
        and Λₙ loses a·rrᵀ, with r = x − μ_l. In coordinates where Λₙ = I, Sherman and Morrison's formula gives
        gᵀΛ⁻¹g = gᵀg + a (gᵀr)² / (1 − a rᵀr) for any gap g, and |Λ| falls by the factor 1 − a rᵀr.
        """
        own = np.arange(len(self.counts)) == label
        loses_curve = (own | self.shared)[:, None]
        inflation = self.precision[label] / (self.precision[label] - 1)
        gaps = np.matvec(self.whiteners, scores[:, None, :]) - self.white_means
        removed = gaps[:, own]
        gaps[:, own] *= inflation

        def dot(left: Array, right: Array) -> Array:
            """Over the first m scores, for each m in `dimensions`."""
            return np.cumsum(left * right, axis=2)[:, :, dimensions - 1]

        volume_left = np.maximum(1 - inflation * dot(removed, removed), 1e-12)
        distances = dot(gaps, gaps) + loses_curve * inflation * dot(gaps, removed) ** 2 / volume_left
        determinants = self.half_log_determinants[:, dimensions - 1] + loses_curve * np.log(volume_left) / 2
        counts, freedom = (self.counts - own)[:, None], self.freedom[:, None] - loses_curve
        return Student.of(counts, freedom, dimensions, determinants).log_joint(distances)


@dataclass(frozen=True)
class Student:
    """Class frequency times Student-t density, as a function of the squared distance d in the metric Λₙ⁻¹.

    With m scores, ν degrees of freedom and s = κₙ / (κₙ + 1), the density is
    Γ((ν + m) / 2) / Γ(ν / 2) · (s / π)^(m / 2) · |Λₙ|^−½ · (1 + s d)^−(ν + m) / 2
    (Gelman and others, Bayesian Data Analysis, section 3.6).
    """

    constant: Array
    power: Array
    shrinkage: Array

    @classmethod
    def of(cls, counts: Array, freedom: Array, dimensions: Indices, half_log_determinants: Array) -> "Student":
        shrinkage = (counts + MEAN_STRENGTH) / (counts + MEAN_STRENGTH + 1)
        power = (freedom + dimensions) / 2
        constant = gammaln(power) - gammaln(freedom / 2) + dimensions / 2 * np.log(shrinkage / np.pi)
        return cls(constant + np.log(counts + CLASS_STRENGTH) - half_log_determinants, power, shrinkage)

    def log_joint(self, distances: Array) -> Array:
        return self.constant - self.power * np.log1p(self.shrinkage * distances)


@compiled
def _distances(scores: Matrix, whiteners: Array, white_means: Matrix, dimensions: Indices) -> Array:
    n_classes, n_scores = white_means.shape
    distances = np.empty((len(scores), n_classes, len(dimensions)))
    white, running = np.empty(n_scores), np.empty(n_scores)
    for i in range(len(scores)):
        for k in range(n_classes):
            for j in range(n_scores if k < len(whiteners) else 0):
                product = 0.0
                for other in range(j + 1):
                    product += whiteners[k, j, other] * scores[i, other]
                white[j] = product
            distance = 0.0
            for j in range(n_scores):
                distance += (white[j] - white_means[k, j]) ** 2
                running[j] = distance
            for size in range(len(dimensions)):
                distances[i, k, size] = running[dimensions[size] - 1]
    return distances


@dataclass(frozen=True)
class LinearDraws:
    """With a shared covariance, a draw's class scores are linear in the curve's."""

    slopes: Annotated[Singles, Axes("scores", "classes", N_DRAWS)]
    offsets: Annotated[Singles, Axes("classes", N_DRAWS)]

    @classmethod
    def sample(cls, posterior: Conjugate, dimensions: Indices, rng: np.random.Generator) -> "LinearDraws":
        """`dimensions` holds the number of scores that each draw uses.

        With A lower triangular, √χ² on its diagonal and normals below, R = AᵀW has RᵀR ~ Wishart(νₙ, WᵀW), a draw of
        Σ⁻¹. Then Rμ_k is normal about Rμₙ with variance 1 / κₙ, and class k scores xᵀRᵀRμ_k − ½|Rμ_k|² + log π_k.
        """
        slopes = np.zeros((*posterior.means.T.shape, len(dimensions)), np.float32)
        offsets = _log_frequencies(posterior, len(dimensions), rng)
        for draw, m in enumerate(dimensions):
            bartlett = np.tril(rng.standard_normal((m, m)), -1)
            np.fill_diagonal(bartlett, np.sqrt(rng.chisquare(posterior.freedom[0] + m - 1 - np.arange(m))))
            root = bartlett.T @ posterior.whiteners[0, :m, :m]
            noise = rng.standard_normal((m, len(posterior.counts))) / np.sqrt(posterior.precision)
            white_means = root @ posterior.means[:, :m].T + noise
            slopes[:m, :, draw] = root.T @ white_means
            offsets[:, draw] -= (white_means**2).sum(axis=0) / 2
        return cls(slopes, offsets.astype(np.float32))

    def probabilities(self, scores: Matrix, distances: Array) -> Singles:
        return _linear(scores, self.slopes, self.offsets)


@dataclass(frozen=True)
class QuadraticDraws:
    """With a covariance for each class, the posterior looks the same in every whitened direction.

    Turn the first axis towards the curve: its log density is then offset − ½(stretch · distance − shift)².
    So each curve's draws have exactly the right distribution, and no matrix is drawn.
    """

    size_index: Annotated[Indices, Axes(N_DRAWS)]
    stretches: Annotated[Singles, Axes("classes", N_DRAWS)]
    shifts: Annotated[Singles, Axes("classes", N_DRAWS)]
    offsets: Annotated[Singles, Axes("classes", N_DRAWS)]

    @classmethod
    def sample(cls, posterior: Conjugate, dimensions: Indices, rng: np.random.Generator) -> "QuadraticDraws":
        stretches, shifts = np.empty((2, len(posterior.counts), len(dimensions)), np.float32)
        offsets = _log_frequencies(posterior, len(dimensions), rng)
        for draw, m in enumerate(dimensions):
            squares = rng.chisquare(posterior.freedom + m - 1 - np.arange(m)[:, None])
            noise = rng.standard_normal(squares.shape) / np.sqrt(posterior.precision)
            stretches[:, draw], shifts[:, draw] = np.sqrt(squares[0]), noise[0]
            offsets[:, draw] += (np.log(squares).sum(axis=0) - (noise[1:] ** 2).sum(axis=0)) / 2
            offsets[:, draw] -= posterior.half_log_determinants[:, m - 1]
        return cls(np.unique(dimensions, return_inverse=True)[1], stretches, shifts, offsets.astype(np.float32))

    def probabilities(self, scores: Matrix, distances: Array) -> Singles:
        return _quadratic(distances, self.size_index, self.stretches, self.shifts, self.offsets)


def _log_frequencies(posterior: Conjugate, n_draws: int, rng: np.random.Generator) -> Matrix:
    shapes = (posterior.counts + CLASS_STRENGTH)[:, None]
    return np.log(np.maximum(rng.standard_gamma(shapes, (len(shapes), n_draws)), 1e-30))


@compiled
def _linear(scores: Matrix, slopes: Singles, offsets: Singles) -> Singles:
    n_classes, n_draws = offsets.shape
    draws = np.empty((len(scores), n_classes, n_draws), np.float32)
    for i in range(len(scores)):
        for k in range(n_classes):
            for draw in range(n_draws):
                draws[i, k, draw] = offsets[k, draw]
            for j in range(len(slopes)):
                score = np.float32(scores[i, j])
                for draw in range(n_draws):
                    draws[i, k, draw] += score * slopes[j, k, draw]
        softmax_draws(draws[i])
    return draws


@compiled
def _quadratic(distances: Array, size_index: Indices, stretches: Singles, shifts: Singles, offsets: Singles) -> Singles:
    n_classes, n_draws = offsets.shape
    draws = np.empty((len(distances), n_classes, n_draws), np.float32)
    lengths = np.sqrt(distances).astype(np.float32)
    for i in range(len(distances)):
        for k in range(n_classes):
            for draw in range(n_draws):
                gap = lengths[i, k, np.uintp(size_index[draw])] * stretches[k, draw] - shifts[k, draw]
                draws[i, k, draw] = offsets[k, draw] - np.float32(0.5) * gap * gap
        softmax_draws(draws[i])
    return draws


@stored("discriminant")
@dataclass(frozen=True)
class DiscriminantPosterior:
    """`projection` takes a scaled row to its scores. `weights[i]` is the weight of the first `dimensions[i]`.

    Release 0.1.0 stored the projection in double precision.
    """

    scaling: Scaling
    projection: Quantized | Annotated[Matrix, Axes("scores", "columns")]
    dimensions: Annotated[Indices, Axes("sizes")]
    weights: Annotated[Vector, Axes("sizes")]
    conjugate: Conjugate
    draws: LinearDraws | QuadraticDraws

    def __post_init__(self) -> None:
        if not len(self.dimensions) or self.dimensions.min() < 1 or self.dimensions.max() > len(self._projection):
            raise ValueError("each size must use some of the scores")
        if len(self._projection) != self.conjugate.means.shape[1]:
            raise ValueError("the projection must give the scores that the classes have")
        if isinstance(self.draws, LinearDraws) and len(self.draws.slopes) != len(self._projection):
            raise ValueError("the draws must have a slope for each score")
        sizes = np.arange(len(self.dimensions))
        if isinstance(self.draws, QuadraticDraws) and not np.isin(self.draws.size_index, sizes).all():
            raise ValueError("each draw must be of one of the sizes")

    @cached_property
    def _student(self) -> Student:
        return self.conjugate.student(self.dimensions)

    @cached_property
    def _projection(self) -> Matrix:
        return dequantized(self.projection).astype(np.float64)

    def classify(self, values: Matrix, with_draws: bool) -> Belief:
        scores = self.scaling.project(self._projection, values)
        distances = self.conjugate.distances(scores, self.dimensions)
        by_size = normalised(self._student.log_joint(distances))
        mean = (by_size * self.weights).sum(axis=2)
        return Belief(mean, self.draws.probabilities(scores, distances) if with_draws else None)


@dataclass(frozen=True)
class Discriminant:
    """The family. `shared` says whether all classes have one covariance."""

    shared: bool

    def screen(self, training: Training, settings: Settings, run: Run) -> list[ClosedForm]:
        call = (training, settings.basis.sizes, self.shared, run.seed())
        return run.map(fit_discriminant, [call], "discriminant analysis", share=1.0)


def fit_discriminant(
    training: Training, asked: list[int] | None, shared: bool, seed: np.random.SeedSequence
) -> ClosedForm:
    started = time.perf_counter()
    scaling = Scaling.learn(training.values, training.layout)
    scaled = scaling.apply(training.values)
    components = Components.learn(scaled, training.layout, max(asked or LADDER))
    sizes = np.unique(np.minimum(asked or LADDER, components.rank))
    dimensions = sizes + components.n_fixed
    variants = held_out_variants(components, training, STRENGTHS, shared, dimensions)
    weights, held_out = average_by_prediction(np.concatenate(variants), training.labels, training.folds)
    by_strength = weights.reshape(len(STRENGTHS), len(sizes))
    best = by_strength.sum(axis=1).argmax()
    weights = by_strength[best] / by_strength[best].sum()

    rng = np.random.default_rng(seed)
    drawn = np.searchsorted(np.cumsum(weights), (rng.permutation(N_DRAWS) + 0.5) / N_DRAWS)
    kept = np.unique(drawn)
    width = dimensions[kept[-1]]
    # The projection is most of what is stored. The classes are fitted to the scores that it gives once rounded.
    projection = Quantized.of(components.projection[:width], np.int16)
    conjugate = Conjugate.fit(
        scaled @ projection.values.T, training.labels, training.n_classes, STRENGTHS[best], shared
    )
    draws = (LinearDraws if shared else QuadraticDraws).sample(conjugate, dimensions[drawn], rng)
    posterior = DiscriminantPosterior(
        scaling, projection, dimensions[kept], weights[kept] / weights[kept].sum(), conjugate, draws
    )
    seconds = (time.perf_counter() - started) / len(sizes)
    summaries = tuple(SizeSummary(int(j), float(p), seconds=seconds) for j, p in zip(sizes, weights, strict=True))
    detail = f"The curves support only {components.rank} principal components, so no more are used."
    warnings = (Notice("sizes_reduced", detail),) if asked and max(asked) > components.rank else ()
    return ClosedForm(held_out, Member("lda" if shared else "qda", posterior, summaries, warnings=warnings))


def held_out_variants(
    components: Components, training: Training, strengths: Sequence[float], shared: bool, dimensions: Indices
) -> Singles:
    """Shape (strengths, sizes, curves, classes). Each curve is left out in turn or, with groups, each fold."""
    labels, n_classes = training.labels, training.n_classes
    probabilities = np.empty((len(strengths), len(dimensions), len(labels), n_classes), np.float32)

    def blocks(chosen: Array) -> list[Indices]:
        rows = np.flatnonzero(chosen)
        return np.array_split(rows, min(len(rows), 1 + len(rows) * n_classes * dimensions[-1] // BLOCK_VALUES))

    if training.groups is None and len(labels) >= max(FEW_CURVES, 4 * dimensions[-1]):
        scores = components.scores[:, : dimensions[-1]]
        for variant, strength in zip(probabilities, strengths, strict=True):
            conjugate = Conjugate.fit(scores, labels, n_classes, strength, shared)
            for label in np.unique(labels):
                for rows in blocks(labels == label):
                    joint = conjugate.leave_one_out(scores[rows], label, dimensions)
                    variant[:, rows] = normalised(joint).transpose(2, 0, 1)
        return _without_emptied_classes(probabilities, labels, np.arange(len(labels)))

    singly = training.groups is None and len(labels) < FEW_CURVES
    parts = np.arange(len(labels)) if singly else training.folds
    for part in np.unique(parts):
        rest = parts != part
        scores = components.learnt_from(rest)
        for variant, strength in zip(probabilities, strengths, strict=True):
            conjugate = Conjugate.fit(scores[rest], labels[rest], n_classes, strength, shared)
            for rows in blocks(~rest):
                joint = conjugate.student(dimensions).log_joint(conjugate.distances(scores[rows], dimensions))
                variant[:, rows] = normalised(joint).transpose(2, 0, 1)
    return _without_emptied_classes(probabilities, labels, parts)


def _without_emptied_classes(probabilities: Singles, labels: Indices, parts: Indices) -> Singles:
    """A class that is left out whole has only its broad prior, which wins any curve that is far from the other classes.

    That would give the label away, so such a class gets only its prior frequency.
    """
    frequency = CLASS_STRENGTH / len(labels)
    for label in np.unique(labels):
        rows = np.flatnonzero(labels == label)
        if len(np.unique(parts[rows])) == 1:
            others = probabilities[:, :, rows] + 1e-30
            others[..., label] = 0
            others *= (1 - frequency) / others.sum(axis=3, keepdims=True)
            others[..., label] = frequency
            probabilities[:, :, rows] = others
    return probabilities
