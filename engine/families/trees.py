"""`trees`: extremely randomised trees (Geurts, Ernst and Wehenkel 2006) on summaries of a curve's intervals.

They find sharp thresholds, which smooth models blur, but need many curves to do so. A bag of trees is grown without a
third of the groups. That gives honest answers for those, and the spread between bags stands in for a posterior's
(the "little bags" of Sexton and Laake 2009).
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from curvewise.engine.arrays import Array, Indices, Matrix, Shorts, Singles, Vector
from curvewise.engine.ensemble.calibration import N_DRAWS, normalised, scale_temperature
from curvewise.engine.ensemble.family import Belief, ClosedForm, Member, Training
from curvewise.engine.features.embeddings import Summaries
from curvewise.engine.features.feature_map import with_covariates
from curvewise.engine.gaussian_process.classification import score_noise
from curvewise.engine.numerics.compiler import compiled
from curvewise.engine.run import Run
from curvewise.engine.settings import Settings
from curvewise.engine.stored import Axes, stored

ROUNDS, PARTS, TREES_IN_BAG = 8, 3, 8
MOST_LEAVES = 256
MOST_CURVES = 8000
"""In one bag. More would hardly change a tree of that many leaves."""


class Trees:
    def screen(self, training: Training, settings: Settings, run: Run) -> list[ClosedForm]:
        return run.map(fit_forest, [(training, run.seed())], "trees", share=1.0)


@stored("forest")
@dataclass(frozen=True)
class Forest:
    """A split sends a curve down its second branch if the feature is above the threshold, and else down its first.

    A branch is a later split, or −1 − k for a leaf that votes for class k. `noise` holds standard normal draws.
    """

    summaries: Summaries
    n_covariates: int
    features: Annotated[Shorts, Axes("trees", "splits")]
    thresholds: Annotated[Singles, Axes("trees", "splits")]
    branches: Annotated[Shorts, Axes("trees", "splits", 2)]
    sharpness: float
    offsets: Annotated[Vector, Axes("classes")]
    noise: Annotated[Singles, Axes("bags", N_DRAWS)]

    def __post_init__(self) -> None:
        n_trees, n_splits = self.features.shape
        later = (np.arange(n_splits)[:, None] < self.branches) & (self.branches < n_splits)
        leaf = (-len(self.offsets) <= self.branches) & (self.branches < 0)
        if not (later | leaf).all() or self.features.min() < 0 or n_trees != TREES_IN_BAG * len(self.noise):
            raise ValueError("each branch must lead to a later split or to a class, and trees must fill their bags")

    def classify(self, values: Matrix, with_draws: bool) -> Belief:
        points = with_covariates(self.summaries.apply(values), values, self.n_covariates)
        if points.shape[1] <= self.features.max():
            raise ValueError("a tree asks for a feature that there is not")
        votes = _votes(points, self.features, self.thresholds, self.branches, len(self.offsets))
        shares = votes.mean(axis=2)
        mean = normalised(self.sharpness * _scores(shares) + self.offsets)
        if not with_draws:
            return Belief(mean)
        deviations = (votes - shares[:, :, None]) / np.sqrt(len(self.noise))
        drawn = np.maximum(shares[:, :, None] + deviations @ self.noise, 0)
        return Belief(mean, normalised(self.sharpness * _scores(drawn) + self.offsets[:, None]).astype(np.float32))


def fit_forest(training: Training, seed: np.random.SeedSequence) -> ClosedForm:
    rng, values, n_covariates = np.random.default_rng(seed), training.values, len(training.layout.covariates)
    summaries = Summaries.learn(values, training.layout)
    points = with_covariates(summaries.apply(values), values, n_covariates)
    groups = np.arange(len(values)) if training.groups is None else training.groups
    n_parts = min(PARTS, training.n_groups)
    parts = [(rng.permutation(training.n_groups) % n_parts)[groups] for _ in range(ROUNDS)]
    left_out = np.array([each == part for each in parts for part in range(n_parts)])

    trees, columns = [], _candidates(points.shape[1], n_covariates)
    for out in left_out:
        rows = rng.permutation(np.flatnonzero(~out))[:MOST_CURVES]
        own = np.asfortranarray(points[np.ix_(rows, columns)])
        trees += [_grow(own, training.labels[rows], int(rng.integers(2**31))) for _ in range(TREES_IN_BAG)]
    n_splits = 1 + max(max(int(branches.max()) for _, _, branches in trees), 0)
    features, thresholds, branches = (np.array(each)[:, :n_splits].copy() for each in zip(*trees, strict=True))
    features = columns[features]

    votes = _votes(points, features, thresholds, branches, training.n_classes)
    scaled = scale_temperature(_scores(np.vecdot(votes, left_out.T[:, None]) / ROUNDS)[None], training)
    sharpness, noise = float(scaled.gains[0]), score_noise(len(left_out), rng)
    forest = Forest(summaries, n_covariates, features, thresholds, branches, sharpness, scaled.offsets, noise)
    return ClosedForm(scaled.held_out, Member("trees", forest))


def _candidates(n_features: int, n_covariates: int) -> Shorts:
    """A split tries a few of these at random. Covariates, which come last, are repeated to make up a tenth."""
    features = np.arange(n_features, dtype=np.int16)
    covariates = features[n_features - n_covariates :]
    return np.append(features, np.tile(covariates, n_features // (10 * n_covariates) if n_covariates else 0))


def _scores(shares: Array) -> Array:
    """Log shares of the votes, scaled to span about 1. No votes at all is only so much evidence against a class."""
    return np.log(shares + 0.02) / 4


def _grow(points: Singles, labels: Indices, seed: int) -> tuple[Shorts, Singles, Shorts]:
    """One tree's rows of a `Forest`. Unused splits lead to the commonest class, as does a tree that has none."""
    from sklearn.tree import ExtraTreeClassifier  # Slow to import, and prediction never needs it.

    grown = ExtraTreeClassifier(max_leaf_nodes=MOST_LEAVES, random_state=seed).fit(points, labels)
    tree = grown.tree_
    splits = np.flatnonzero(tree.children_left >= 0)
    codes = -1 - grown.classes_[tree.value[:, 0].argmax(axis=1)]
    features, thresholds = np.zeros(MOST_LEAVES, np.int16), np.zeros(MOST_LEAVES, np.float32)
    branches = np.full((MOST_LEAVES, 2), codes[0], np.int16)
    codes[splits] = used = np.arange(len(splits))
    features[used], thresholds[used] = tree.feature[splits], tree.threshold[splits]
    branches[used] = codes[np.column_stack([tree.children_left[splits], tree.children_right[splits]])]
    return features, thresholds, branches


@compiled
def _votes(points: Singles, features: Shorts, thresholds: Singles, branches: Shorts, n_classes: int) -> Array:
    """Each bag's share of votes, (curves, classes, bags)."""
    votes = np.zeros((len(points), n_classes, len(features) // TREES_IN_BAG))
    for i in range(len(points)):
        for tree in range(len(features)):
            at = 0
            while at >= 0:
                at = branches[tree, at, int(points[i, features[tree, at]] > thresholds[tree, at])]
            votes[i, -1 - at, tree // TREES_IN_BAG] += 1 / TREES_IN_BAG
    return votes
