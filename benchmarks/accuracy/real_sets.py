"""The default model on real data sets, beside other classifiers' recorded results on the same splits."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import httpx
import numpy as np

from benchmarks.accuracy.trial import LEVEL, Answers, ask, calibration_error, fit, heading, row
from benchmarks.data import read_wide

PEERS = {
    "minirocket": "MiniRocket",
    "logistic_cv": "Logistic",
    "skfda_fpca_lda": "FPCA-LDA",
    "pls_lda": "PLS-LDA",
    "svm_rbf": "SVM",
}
PUBLISHED = {"hive_cote_2_published": "HIVE-COTE 2", "multirocket_hydra_published": "MultiRocket-Hydra"}


def recorded() -> dict[str, dict[str, tuple[float, float]]]:
    """Error and log loss, by set and peer."""
    results: dict[str, dict[str, tuple[float, float]]] = defaultdict(dict)
    with Path(__file__).with_name("peers.csv").open(newline="") as file:
        for line in csv.DictReader(file):
            results[line["set"]][line["peer"]] = float(line["error"]), float(line["log_loss"] or "nan")
    return dict(results)


def measure(client: httpx.Client, only: list[str]) -> Iterator[str]:
    peers, answers, seconds, table = recorded(), {}, {}, []
    if unknown := set(only) - peers.keys():
        raise SystemExit(f"No peers were run on {', '.join(unknown)}. The sets are: {', '.join(peers)}.")
    yield heading("Set", "curvewise", *PEERS.values(), "Best peer", "Coverage", "Set size", "Seconds")
    for name in only or peers:
        split = read_wide(name)
        seconds[name] = fit(client, split.train)
        answers[name] = ours = ask(client, split.test)
        theirs = np.array([peers[name][peer] for peer in PEERS])
        table.append(np.vstack([(ours.error, ours.log_loss), theirs, theirs.min(axis=0)]))
        yield row(name, *_cells(table[-1]), ours.covered.mean(), f"{ours.set_size.mean():.2f}", f"{seconds[name]:.1f}")
    coverage = fmean(each.covered.mean() for each in answers.values())
    set_size = fmean(each.set_size.mean() for each in answers.values())
    yield row(
        "**Mean**", *_cells(np.mean(table, axis=0)), coverage, f"{set_size:.2f}", f"{fmean(seconds.values()):.1f}"
    )
    yield ""
    yield f"Cells are test error / log loss, with the lowest of each in bold. Prediction sets are at level {LEVEL}."
    yield from _totals(answers, peers)
    yield f"Training took {sum(seconds.values()):.0f} s in all."


def _cells(scores: np.ndarray) -> list[str]:
    """The last row is the best of the peers, and is not itself a contender."""
    rounded = scores.round(3)
    bold = (rounded == rounded.min(axis=0)) & (np.arange(len(scores)) < len(scores) - 1)[:, None]
    return [
        " / ".join(f"**{value:.3f}**" if best else f"{value:.3f}" for value, best in zip(pair, marks, strict=True))
        for pair, marks in zip(rounded, bold, strict=True)
    ]


def _totals(answers: dict[str, Answers], peers: dict[str, dict[str, tuple[float, float]]]) -> Iterator[str]:
    confidence = np.concatenate([each.confidence for each in answers.values()])
    correct = np.concatenate([each.correct for each in answers.values()])
    gap = calibration_error(confidence, correct)
    yield f"Expected calibration error over all {len(correct):,} test curves: {gap:.3f}."
    for peer, title in PUBLISHED.items():
        if shared := [name for name in answers if peer in peers[name]]:
            ours, theirs = fmean(answers[name].error for name in shared), fmean(peers[name][peer][0] for name in shared)
            yield f"Mean error on the {len(shared)} sets published for {title}: {theirs:.3f}; curvewise {ours:.3f}."
