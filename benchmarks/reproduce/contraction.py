"""The contraction theorem in numbers: the posterior's distance from the true probabilities, against n.

β has cosine coefficients ±k^−(α + ½), so J terms miss it by about J^−α. The curves are white noise, so an error in β
costs the same at every frequency. Smoother curves would hide the fine detail, and the distance would fall faster.
"""

from functools import partial

import numpy as np
from scipy.special import ndtr

from benchmarks.reproduce.study import REGRESSIONS, Study, each, mean_and_error, table
from curvewise.engine import SOLE_CHANNEL, CurveSet, GridCurves, Settings, fit
from curvewise.engine.arrays import Matrix
from curvewise.engine.simulation import GRID, Process, Regression, logistic_link, unordered_probit_link

SMOOTHNESS = (1, 2)
SIZES = [4, 5, 7, 10, 14, 20, 28, 40]


def run(study: Study) -> str:
    counts, repeats = (100 * 2 ** np.arange(3), 1) if study.quick else (100 * 2 ** np.arange(8), 3)
    rows = []
    for family in REGRESSIONS:
        for alpha in SMOOTHNESS:
            distances = np.array(each(partial(_distances, family, alpha, counts.tolist()), range(repeats)))
            slopes = np.polyfit(np.log(counts), np.log(distances).T, 1)[0]
            means = [f"{mean:.3f}" for mean in distances.mean(axis=0)]
            rows.append([f"`{family}`", alpha, *means, mean_and_error(slopes, 2), f"{-alpha / (2 * alpha + 1):.2f}"])
    caption = f"The posterior mean of d(π, π₀) for n training curves, over {repeats} repeats, and its log-log slope."
    return table(caption, ["Family", "α", *(f"{n:,}" for n in counts), "Slope", "−α/(2α+1)"], rows)


def _ordered_link(eta: Matrix) -> Matrix:
    return np.diff(ndtr(np.array([-np.inf, 0.0, 1.0, np.inf]) - eta), axis=1)


_LINKS = {
    "ordered_probit": (_ordered_link, 1),
    "unordered_probit": (unordered_probit_link, 3),
    "logistic": (logistic_link, 3),
}


def _distances(family: str, alpha: int, counts: list[int], seed: int) -> list[float]:
    rng, (link, functions), k = np.random.default_rng(seed), _LINKS[family], np.arange(1, len(GRID))
    weights = 2 * rng.choice([-1.0, 1.0], (functions, len(k))) * k ** -(alpha + 0.5)
    beta = weights @ np.cos(np.pi * np.outer(k, GRID))
    truth = Regression(Process.of(np.zeros(len(GRID)), len(k) * np.eye(len(GRID))), beta, link)
    fresh, distances = truth.process.draw(300, rng), []
    basis = {"sizes": SIZES, "size_prior": {"kind": "geometric", "p": 0.5}}
    sampler = {"chains": 1, "warmup": 50, "draws": 100, "extend": False, "seed": seed}
    settings = Settings.model_validate({"family": family, "basis": basis, "sampler": sampler})
    for n_curves in counts:
        values, labels = truth.draw(n_curves, rng)
        model = fit(CurveSet({SOLE_CHANNEL: GridCurves(values)}, labels=labels.tolist()), settings)
        drawn = model.members[0].posterior.classify(fresh, True).draws
        assert drawn is not None
        squares = (drawn - truth.probabilities(fresh)[:, :, None]) ** 2
        distances.append(float(np.sqrt(squares.sum(axis=1).mean(axis=0)).mean()))
    return distances
