"""python -m benchmarks.measured [NAME ...] prints a Markdown table: classes learnt from a measured value, beside the
same classes learnt from their labels, and beside tuned PLS regression. The classes are the training values' thirds.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from scipy import stats
from scipy.signal import savgol_filter
from sklearn.cross_decomposition import PLSRegression
from sklearn.model_selection import KFold

from benchmarks.data import FOLDER
from curvewise import engine
from curvewise.engine import Matrix, Vector

MOST_COMPONENTS = 25
METHODS = ("auto", "labels", "PLS", "ordered_probit")


def pretreatments(curves: Matrix) -> Iterator[Matrix]:
    """None, and the first and second derivative, each with and without SNV."""
    window = max(7, curves.shape[1] // 40 | 1)
    for order, snv in product((0, 1, 2), (False, True)):
        treated = savgol_filter(curves, window, 2, deriv=order) if order else curves
        yield stats.zscore(treated, axis=1) if snv else treated


def pls_path(curves: Matrix, values: Vector, new: Matrix) -> Matrix:
    """Predictions with each number of components, (new curves, components)."""
    pls = PLSRegression(MOST_COMPONENTS, scale=False).fit(curves / curves.std(), values)
    return values.mean() + np.cumsum(pls.transform(new / curves.std()) * pls.y_loadings_, axis=1)


def tuned_pls(curves: Matrix, values: Vector, train: Any) -> Any:
    """A Student-t about each test curve's prediction. Ten-fold cross-validation tunes it and gives its scale."""
    tried = []
    for treated in pretreatments(curves):
        own, known = treated[train], values[train]
        folds = KFold(10, shuffle=True, random_state=0).split(own)
        errors = np.vstack([pls_path(own[a], known[a], own[b]) - known[b, None] for a, b in folds])
        rmse = np.sqrt(np.mean(errors**2, axis=0))
        tried.append((rmse.min(), pls_path(own, known, treated[~train])[:, rmse.argmin()]))
    scale, predictions = min(tried, key=lambda each: each[0])
    return stats.t(5, predictions, scale)


def scored(probabilities: Matrix, truth: Any) -> dict[str, float]:
    own = np.maximum(probabilities[np.arange(len(truth)), truth], 1e-6)
    return {"error": float(np.mean(probabilities.argmax(axis=1) != truth)), "log loss": float(-np.log(own).mean())}


def trial(name: str) -> dict[str, dict[str, float]]:
    with np.load(FOLDER / "measured" / f"{name}.npz") as file:
        curves, values, train = file["X"].astype(float), file["value"].astype(float), file["split"] == "train"
        grid = file["grid"].astype(float) if "grid" in file else None
    cuts = np.quantile(values[train], [1 / 3, 2 / 3])
    classes, tested = np.digitize(values, cuts), values[~train]
    whole = engine.CurveSet({engine.SOLE_CHANNEL: engine.GridCurves(curves, grid)}, measured=values.tolist())
    training, new = whole.select(np.flatnonzero(train)), whole.select(np.flatnonzero(~train))
    jobs = {
        "auto": (training, engine.Settings()),
        "labels": (replace(training, measured=None, labels=classes[train].tolist()), engine.Settings(ordered=True)),
        "ordered_probit": (training, engine.Settings(family="ordered_probit")),
    }
    results, truth = {}, classes[~train]
    for method, job in jobs.items():
        began = time.process_time()
        model = engine.fit(*job)
        seconds, answer = time.process_time() - began, engine.predict(model, new)
        accepted = np.array(answer.verdicts) == "accepted"
        counts = {"n": len(truth), "accepted": accepted.sum(), "wrong": (answer.labels != truth)[accepted].sum()}
        results[method] = scored(answer.probabilities, truth) | counts | {"seconds": seconds}
        if estimate := answer.estimates is not None and engine.evaluate(model, new).estimate:
            results[method] |= {"rmse": estimate.rmse, "coverage": estimate.coverage}
    pls = tuned_pls(curves, values, train)
    below = pls.cdf(np.array([-np.inf, *cuts, np.inf])[:, None])
    rmse = float(np.sqrt(np.mean((pls.median() - tested) ** 2)))
    return results | {"PLS": scored(np.diff(below.T), truth) | {"rmse": rmse}}


def summary(trials: dict[str, dict[str, dict[str, float]]]) -> Iterator[str]:
    def each(method: str, figure: str) -> Vector:
        return np.array([results[method][figure] for results in trials.values()])

    means = (f"{each(method, 'error').mean():.3f} / {each(method, 'log loss').mean():.3f}" for method in METHODS)
    ratios = {method: stats.gmean(each(method, "rmse") / each("PLS", "rmse")) for method in ("auto", "ordered_probit")}
    yield f"| Mean | {' | '.join(means)} | {ratios['auto']:.2f} | {each('auto', 'coverage').mean():.3f} |\n"
    for method, ratio in ratios.items():
        n, accepted = each(method, "n"), each(method, "accepted").sum()
        yield (
            f"{method}: RMSE {ratio:.3f} of that of PLS. Of all {n.sum()} test curves, intervals hold "
            f"{each(method, 'coverage') @ n / n.sum():.1%}, and {accepted / n.sum():.1%} are accepted, "
            f"{each(method, 'wrong').sum() / max(accepted, 1):.1%} of them wrongly."
        )
    cost = each("auto", "seconds") / each("labels", "seconds")
    yield f"Processor time over that on labels: {stats.gmean(cost):.2f} as a geometric mean, {cost.max():.2f} at most."
    plain = each("labels", "error")
    is_worse = each("auto", "error") - plain > np.sqrt(plain * (1 - plain) / each("labels", "n"))
    yield f"Worse than on labels by over a standard error: {', '.join(np.array(list(trials))[is_worse]) or 'none'}."


def without_signal(n_samples: int, replicates: int, seeds: int = 8) -> str:
    """Curves and values are independent noise, so the true error is about 2/3."""
    found, groups = [], np.repeat(np.arange(n_samples), replicates)
    for rng in map(np.random.default_rng, range(seeds)):
        noise = rng.normal(size=(n_samples, 80))[groups] + rng.normal(size=(len(groups), 80))
        channels: Any = {engine.SOLE_CHANNEL: engine.GridCurves(noise)}
        curves = engine.CurveSet(
            channels, groups=[*map(int, groups)], measured=rng.normal(size=n_samples)[groups].tolist()
        )
        scores = engine.validate(engine.fit(curves, engine.Settings()))
        assert scores.estimate
        assert scores.verdicts
        found.append((scores.error, scores.estimate.r2, scores.verdicts.accepted))
    error, r2, accepted = np.array(found).T
    return (
        f"No signal, {n_samples} samples × {replicates}: validated error {error.mean():.2f} (least {error.min():.2f}), "
        f"R² {r2.mean():.2f} (greatest {r2.max():.2f}), accepted {accepted.mean():.1%}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.measured", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="the data sets to use")
    asked = parser.parse_args().names
    if not (names := asked or sorted(path.stem for path in (FOLDER / "measured").glob("*.npz"))):
        raise SystemExit(f"{FOLDER / 'measured'} is missing. Set CURVEWISE_TEST_DATA to the folder of data sets.")
    # Compilation is kept out of the timings.
    engine.fit(engine.simulate("logistic", 360, 0), engine.Settings(ordered=True))
    print(f"| Set | {' | '.join(METHODS)} | RMSE over that of PLS | Intervals hold |\n| --- |{' ---: |' * 6}")
    trials = {}
    for name in names:
        results = trials[name] = trial(name)
        cells = " | ".join(f"{results[method]['error']:.3f} / {results[method]['log loss']:.3f}" for method in METHODS)
        ratio = results["auto"]["rmse"] / results["PLS"]["rmse"]
        print(f"| `{name}` | {cells} | {ratio:.2f} | {results['auto']['coverage']:.3f} |", flush=True)
    print(*summary(trials), sep="\n")
    for size in () if asked else ((4, 15), (60, 1), (20, 4)):
        print(without_signal(*size), flush=True)


main()
