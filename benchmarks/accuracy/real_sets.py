"""The default model on real data sets, beside other classifiers' recorded results on the same splits."""

import csv
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import TypeAlias

import httpx
import numpy as np
import psutil

from benchmarks.accuracy.trial import LEVEL, NAME, Answers, ask, calibration_error, fit, heading, row
from benchmarks.data import COLLECTIONS, names_in, read_set

RESULTS = Path(__file__).with_name("results.csv")
PEERS = {
    "curvewise_0.1.0": "Curvewise 0.1.0",
    "hive_cote_2_published": "HIVE-COTE 2",
    "multirocket_hydra_published": "MultiRocket-Hydra",
    "inception_time_published": "InceptionTime",
    "minirocket": "MiniRocket",
    "snv_derivative_pls_lda": "PLS-LDA after SNV and a derivative",
    "pls_lda": "PLS-LDA",
}
"""Those in the table. All in `peers.csv`, but for the earlier release, count towards the best in hindsight."""
TIE = 0.0006
"""Some recorded errors were rounded to three places."""

Scores: TypeAlias = tuple[float, float]
"""Error and log loss."""


def recorded() -> dict[str, dict[str, Scores]]:
    """By set and peer."""
    results: dict[str, dict[str, Scores]] = defaultdict(dict)
    with Path(__file__).with_name("peers.csv").open(newline="", encoding="utf-8") as file:
        for line in csv.DictReader(file):
            results[line["set"]][line["peer"]] = float(line["error"]), float(line["log_loss"] or "nan")
    return dict(results)


def measure(client: httpx.Client, only: list[str]) -> Iterator[str]:
    """`only` may name sets and collections. A run of them all writes each set's figures to RESULTS."""
    peers, answers, lines = recorded(), {}, []
    if unknown := set(only) - {*peers, *COLLECTIONS}:
        raise SystemExit(
            f"No peers were run on {', '.join(unknown)}. Choose from: {', '.join([*COLLECTIONS, *peers])}."
        )
    yield heading("Sets", "Peer", "Compared on", "Curvewise: error / log loss", "The peer's", "Won / tied / lost")
    for collection in COLLECTIONS:
        names = [name for name in names_in(collection) if not only or name in only or collection in only]
        for name in names:
            answers[name], figures = _try_set(client, name)
            lines.append({"collection": collection, "set": name} | figures)
            print(name, figures, file=sys.stderr, flush=True)
        yield from compare(collection, {name: (answers[name].error, answers[name].log_loss) for name in names}, peers)
    yield ""
    yield from _totals(list(answers.values()))
    seconds, size = (sum(float(line[key]) for line in lines) for key in ("cpu_seconds", "stored_bytes"))
    yield f"Training took {seconds:.0f} s of CPU in all, and the models take {size / 1e6:.1f} MB."
    if not only:
        with RESULTS.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, lines[0], lineterminator="\n")
            writer.writeheader()
            writer.writerows(lines)


def compare(collection: str, ours: dict[str, Scores], peers: dict[str, dict[str, Scores]]) -> Iterator[str]:
    """A row for each peer, over the sets on which it was run. Wins and losses are by error."""
    rivals = {title: {name: peers[name][peer] for name in ours if peer in peers[name]} for peer, title in PEERS.items()}
    others = {name: [each for peer, each in peers[name].items() if not peer.startswith("curvewise")] for name in ours}
    rivals["The best on each set, in hindsight"] = {name: np.fmin.reduce(own) for name, own in others.items() if own}
    for title, theirs in rivals.items():
        if theirs:
            both = np.array([[ours[name], theirs[name]] for name in theirs])
            lead = both[:, 1, 0] - both[:, 0, 0]
            means = (f"{error:.3f} / {loss:.3f}".replace("nan", "–") for error, loss in both.mean(axis=0))
            tally = f"{np.sum(lead > TIE)} / {np.sum(abs(lead) <= TIE)} / {np.sum(lead < -TIE)}"
            yield row(collection, title, len(theirs), *means, tally)


def _try_set(client: httpx.Client, name: str) -> tuple[Answers, dict[str, float]]:
    split, before = read_set(name), _server_seconds()
    fit(client, split.train)
    seconds, answers = _server_seconds() - before, ask(client, split.test)
    accepted = answers.verdict == "accepted"
    figures = {
        "training_curves": len(split.train.labels),
        "test_curves": len(split.test.labels),
        "error": answers.error,
        "log_loss": answers.log_loss,
        "cpu_seconds": seconds,
        "stored_bytes": len(client.get(f"/v1/models/{NAME}/export").raise_for_status().content),
        **{verdict: float(np.mean(answers.verdict == verdict)) for verdict in ("accepted", "uncertain", "unknown")},
        "accepted_curves": int(accepted.sum()),
        "accepted_wrong": int(np.sum(accepted & ~answers.correct)),
        "outlier_p_under_0.05": float(np.mean(answers.outlier_p < 0.05)),
        "coverage": float(answers.covered.mean()),
        "set_size": float(answers.set_size.mean()),
    }
    return answers, {key: round(value, 4) for key, value in figures.items()}


def _server_seconds() -> float:
    """The CPU time of the server and of the process in which it fits, with any that they have outlived."""
    return sum(sum(child.cpu_times()[:4]) for child in psutil.Process().children(recursive=True))


def _totals(answers: list[Answers]) -> Iterator[str]:
    confidence, correct, verdict = (
        np.concatenate([getattr(each, field) for each in answers]) for field in ("confidence", "correct", "verdict")
    )
    accepted, gap = verdict == "accepted", calibration_error(confidence, correct)
    coverage, wrong = fmean(each.covered.mean() for each in answers), np.sum(accepted & ~correct)
    yield f"Expected calibration error over all {len(correct):,} test curves: {gap:.3f}."
    yield f"At level {LEVEL}, {accepted.sum():,} of them were accepted, and {wrong:,} of those were wrong."
    yield f"Prediction sets held the true class for {coverage:.1%}, on average over the sets."
