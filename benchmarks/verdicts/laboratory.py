"""A laboratory's questions, on real spectra: is it authentic, has the instrument moved, what is the sample?"""

from collections.abc import Iterator

import numpy as np

from benchmarks.accuracy.trial import heading, row
from benchmarks.data import FOLDER, read_set
from benchmarks.verdicts.fitting import QUICK, fit, plain
from curvewise import engine

BATCH, BATCHES = 50, 400


def one_class() -> Iterator[str]:
    split = read_set("nir_oregano_oneclass")
    unknown = engine.predict(fit(split.train.curve_set(), family="one_class"), split.test.curve_set()).unknown
    labels = np.array(split.test.labels)
    yield heading("Test curves", "Number", "`unknown`", "Share")
    kinds = {label: labels == label for label in np.unique(labels)} | {"all but target": labels != "target"}
    for kind, own in kinds.items():
        yield row(kind, str(own.sum()), str(unknown[own].sum()), unknown[own].mean())

    meats = read_set("mir_fresh_meats")
    pork = np.array(meats.train.labels) == "Pork"
    model = fit(meats.train.curve_set().select(np.flatnonzero(pork)), family="one_class")
    unknown = engine.predict(model, plain(np.vstack([meats.test.values, meats.train.values[~pork]]))).unknown
    labels = np.append(meats.test.labels, np.array(meats.train.labels)[~pork])
    for kind in np.unique(labels):
        own = labels == kind
        yield row(f"{kind}, by a model of pork", str(own.sum()), str(unknown[own].sum()), unknown[own].mean())


def drift() -> Iterator[str]:
    """Trained on the first instrument's training rows. Batches are drawn at random from each instrument's test rows."""
    with np.load(FOLDER / "more" / "lab" / "nir_tablets_2instruments.npz") as file:
        values, labels, split, instruments = (file[name] for name in ("X", "y", "split", "batch"))
    values, names, rng = values.astype(float), np.unique(instruments), np.random.default_rng(0)
    training = (split == "train") & (instruments == names[0])
    model = fit(plain(values[training], np.unique(labels, return_inverse=True)[1][training]), **QUICK)
    yield heading("Instrument", "Curves `unknown`", f"Batches of {BATCH} with `drift`")
    for name in names:
        test = values[(split == "test") & (instruments == name)]
        answers = [engine.predict(model, plain(rng.permutation(test)[:BATCH]), intervals=False) for _ in range(BATCHES)]
        warned = [any(warning.code == "drift" for warning in answer.warnings) for answer in answers]
        yield row(str(name), np.mean([answer.unknown for answer in answers]), np.mean(warned))


def pooled_samples() -> Iterator[str]:
    yield heading("Set", "Error of curves", "Of samples", "Log loss of curves", "Of samples")
    for name in ("raman_saliva_covid", "maldi_isolates"):
        split = read_set(name)
        scores = engine.evaluate(fit(split.train.curve_set()), split.test.curve_set())
        assert scores.samples is not None
        yield row(name, scores.error, scores.samples.error, scores.log_loss, scores.samples.log_loss)
