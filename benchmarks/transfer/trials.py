"""Each transfer, by Curvewise and by its peers, and the tables of their scores."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.accuracy.trial import LEAST_PROBABILITY, heading, row
from benchmarks.data import FOLDER, read_set
from benchmarks.transfer.standardization import tuned
from curvewise import engine

METHODS = {
    "transfer": "Curvewise, with `batches`",
    "unnamed": "The same, without `batches` at prediction",
    "appended": "The ten curves appended",
    "standardized": "Piecewise direct standardisation",
    "untouched": "No transfer",
}
Figures = dict[str, Any]


class Trial:
    """One file of samples on several instruments, and the rows that a transfer uses."""

    def __init__(self, plan: dict[str, Any]) -> None:
        with np.load(FOLDER / "transfer" / plan["file"]) as file:
            self.arrays = dict(file)
        self.plan, self.values = plan, self.arrays["X"].astype(float)
        self.groups = self.arrays.get("group", np.arange(len(self.values)))

    def curves(self, rows: Any, values: engine.Matrix | None = None) -> engine.CurveSet:
        return engine.CurveSet(
            {engine.SOLE_CHANNEL: engine.GridCurves(self.values[rows] if values is None else values)},
            labels=self.arrays["y"][rows].tolist(),
            groups=self.groups[rows].tolist(),
            batches=self.arrays["batch"][rows].tolist(),
        )

    def fit(self, added: list[int], batches: bool = True) -> tuple[engine.Model, float]:
        curves, began = self.curves(self.plan["train"] + added), time.process_time()
        model = engine.fit(curves if batches else replace(curves, batches=None), engine.Settings())
        return model, time.process_time() - began

    def partners(self, added: list[int]) -> engine.Matrix:
        source, key = np.array(self.plan["train"]), self.groups if self.plan["paired"] else self.arrays["y"]
        return np.array([self.values[source[key[source] == key[row]]].mean(axis=0) for row in added])


def score(model: engine.Model, curves: engine.CurveSet) -> list[float]:
    """Error, log loss, and the shares of curves that are accepted, accepted but wrong, and unknown."""
    answer, truth = engine.predict(model, curves, intervals=False), engine.match_labels(curves.labels, model.classes)
    wrong, accepted = answer.labels != truth, np.array(answer.verdicts) == "accepted"
    loss = -np.log(np.maximum(answer.probabilities[np.arange(len(truth)), truth], LEAST_PROBABILITY))
    return [float(np.mean(each)) for each in (wrong, loss, accepted, accepted & wrong, answer.unknown)]


def run_draws(plan: dict[str, Any], n_draws: int, with_standards: bool) -> list[Figures]:
    trial = Trial(plan)
    test, (untouched, _) = trial.curves(plan["test"]), trial.fit([], batches=False)
    unnamed = replace(test, batches=None)
    at_source = trial.curves(
        np.flatnonzero((trial.arrays["batch"] == plan["source"]) & (trial.arrays["split"] == "test"))
    )
    shared = {"untouched": score(untouched, unnamed), "source before": score(untouched, at_source)[0]}
    if with_standards and plan["paired"]:
        on_target = {trial.groups[row]: row for row in reversed(plan["recalibrate"])}
        best = (trial.groups[plan["train"][index]] for index in engine.standards(untouched, len(plan["train"])))
        shared["standards"] = score(trial.fit([on_target[group] for group in best if group in on_target][:10])[0], test)

    results = []
    for added in plan["added"][:n_draws]:
        (model, seconds), (appended, plain_seconds) = trial.fit(added), trial.fit(added, batches=False)
        target, partners = trial.values[added], trial.partners(added)
        new = trial.values[plan["test"]]
        mapped = tuned(target, partners)(new) if plan["paired"] else new - (target - partners).mean(axis=0)
        own = next(each for each in engine.known_batches(model) or () if each.batch == plan["target"])
        figures = {
            "transfer": (scores := score(model, test)),
            "unnamed": score(model, unnamed),
            "appended": score(appended, unnamed),
            "standardized": score(untouched, replace(trial.curves(plan["test"], mapped), batches=None)),
            "source after": score(model, at_source)[0],
            "source unnamed": score(model, replace(at_source, batches=None))[0],
            "covered": own.error_interval[0] <= scores[0] <= own.error_interval[1],
            "failed": any(warning.code == "failed_transfer" for warning in model.warnings),
            "foreign": [_foreign_unknown(model, curves) for curves in (at_source, test)],
            "seconds": [seconds, plain_seconds],
        }
        results.append(shared | figures)
    return results


def _foreign_unknown(model: engine.Model, curves: engine.CurveSet) -> list[float]:
    """Of noise, reversed curves and another material's spectra, each with the mean and spread of `curves`."""
    values, other = curves.channels[engine.SOLE_CHANNEL].values[:20], read_set("coffee").test.values
    other = other[: len(values), np.linspace(0, other.shape[1] - 1, values.shape[1]).astype(int)]
    noise = np.random.default_rng(0).normal(size=values.shape)
    kinds = [
        (each - each.mean()) / each.std() * values.std() + values.mean() for each in (noise, values[:, ::-1], other)
    ]
    batches = curves.batches and curves.batches[: len(values)]
    foreign = (engine.CurveSet({engine.SOLE_CHANNEL: engine.GridCurves(kind)}, batches=batches) for kind in kinds)
    return [float(engine.predict(model, each, intervals=False).unknown.mean()) for each in foreign]


def report(plans: list[dict[str, Any]], results: list[list[Figures]]) -> Iterator[str]:
    def mean(key: str, among: list[list[Figures]] = results) -> Any:
        return np.mean([draw[key] for draws in among for draw in draws], axis=0)

    yield heading("Method", "Error", "Log loss", "Accepted", "Wrong among accepted", "`unknown`")
    for key, title in METHODS.items():
        error, loss, accepted, wrong, unknown = mean(key)
        yield row(title, error, loss, accepted, wrong / max(accepted, 1e-12), unknown)
    yield "\n" + heading("Transfer", "Error", "Log loss", "Accepted", "`unknown`", "Failed", "Appended", "Standardised")
    for plan, draws in zip(plans, results, strict=True):
        name = f"{plan['file'].rpartition('/')[2].removesuffix('.npz')}, {plan['source']} to {plan['target']}"
        peers = (mean(key, [draws])[0] for key in ("appended", "standardized"))
        yield row(name, *mean("transfer", [draws])[[0, 1, 2, 4]], mean("failed", [draws]), *peers)
    before, after, unnamed = (mean(f"source {when}") for when in ("before", "after", "unnamed"))
    yield f"\nThe source's error goes from {before:.3f} to {after:.3f}, or to {unnamed:.3f} without `batches`."
    for where, shares in zip(("source", "target"), mean("foreign").round(3).tolist(), strict=True):
        yield f"On the {where}, these shares of noise, reversed curves and coffee are `unknown`: {shares}."
    yield f"The batch's `error_interval` holds its test error in {mean('covered'):.0%} of the trials."
    yield f"A fit takes {np.divide(*mean('seconds')):.2f} times the CPU time of one without batches."
    if paired := [draws for draws in results if "standards" in draws[0]]:
        chosen, drawn = (mean(key, paired)[:2].round(3).tolist() for key in ("standards", "transfer"))
        yield f"Error and log loss on the {len(paired)} paired transfers: {chosen} with standards, {drawn} at random."
