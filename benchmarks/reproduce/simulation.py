"""Table 1: each family on each generator, beside a linear support vector machine and the true parameters."""

from functools import partial

import numpy as np

from benchmarks.reproduce.study import PAPER_FAMILIES, Study, each, mean_and_error, papers_error, table
from curvewise.engine import SOLE_CHANNEL, CurveSet, Settings, evaluate, fit, simulate
from curvewise.engine.simulation import CLASSES, generators

PUBLISHED = {
    "ordered_probit": (7.69, 30.56, 28.33, 38.89, 48.89, 15.00),
    "unordered_probit": (38.96, 7.22, 7.78, 21.11, 21.11, 10.56),
    "logistic": (49.44, 4.75, 3.89, 32.22, 36.11, 7.78),
    "lda": (26.32, 25.69, 26.11, 5.00, 5.00, 7.78),
    "qda": (24.28, 21.95, 21.67, 10.56, 9.44, 8.33),
}


def run(study: Study) -> str:
    repeats, n_test = (1, 300) if study.quick else (4, 3000)
    grid, matching = [], []
    for kind, published in PUBLISHED.items():
        *columns, default, truth = 100 * np.array(each(partial(_errors, study, kind, n_test), range(repeats))).T
        cells = [f"{mean_and_error(ours)} ({theirs:.2f})" for ours, theirs in zip(columns, published, strict=True)]
        grid.append([f"`{kind}`", *cells])
        own = columns[PAPER_FAMILIES.index(kind)]
        matching.append([f"`{kind}`", *map(mean_and_error, (truth, own - truth, default - truth))])
    caption = (
        f"Test error in percent with `preset: published`: mean ± standard error over {repeats} sets of 720 training "
        f"and {n_test:,} test curves. The paper's figure is in brackets."
    )
    header = ["Generator", "True parameters", "Excess, `published`", "Excess, default settings"]
    families = table(caption, ["Generator", *(f"`{family}`" for family in PAPER_FAMILIES), "Linear SVM"], grid)
    return families + "\n" + table("The matching family against the true parameters, in points.", header, matching)


def _errors(study: Study, kind: str, n_test: int, seed: int) -> list[float]:
    training, test = simulate(kind, 720, 2 * seed, balanced=True), simulate(kind, n_test, 2 * seed + 1, balanced=True)
    errors = [papers_error(study.published(training, family, seed), test) for family in PAPER_FAMILIES]
    default = evaluate(fit(training, Settings.model_validate({"family": kind})), test).error
    best = np.array(CLASSES)[generators()[kind].probabilities(test.channels[SOLE_CHANNEL].values).argmax(axis=1)]
    return [*errors, _svm_error(training, test), default, float(np.mean(best != np.array(test.labels)))]


def _svm_error(training: CurveSet, test: CurveSet) -> float:
    """On the standardised principal components that hold 99% of the variance, at a cost of 1."""
    from sklearn.decomposition import PCA
    from sklearn.pipeline import make_pipeline
    from sklearn.svm import SVC

    machine = make_pipeline(PCA(0.99, whiten=True), SVC(kernel="linear"))
    machine.fit(training.channels[SOLE_CHANNEL].values, training.labels)
    return 1 - machine.score(test.channels[SOLE_CHANNEL].values, test.labels)
