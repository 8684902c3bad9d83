"""The logistic family on real curves that are sparse, have gaps, have channels or need a derivative."""

from dataclasses import replace

import numpy as np
import pytest

from curvewise._file_options import FileOptions
from curvewise.engine import SOLE_CHANNEL, Settings, coefficients, evaluate, fit, match_labels, predict
from curvewise.readers.files import read_file
from tests.support.curve_sets import with_gaps


def read(path):
    options = (FileOptions(where=[f"split={side}"]) for side in ("train", "test"))
    return [read_file(path.read_bytes(), path.name, chosen, 2**28).curves for chosen in options]


def train(curves, **given):
    return fit(curves, Settings(family="logistic", sampler={"chains": 2, "extend": False}, **given))


@pytest.mark.parametrize("name", ["bone", "pbcseq"])
def test_sparse_curves_beat_the_class_frequencies(shared_data, name):
    training, test = read(shared_data / f"{name}.long.csv")
    model = train(training)
    frequencies = np.bincount(model.labels) / len(training)
    assert evaluate(model, test).log_loss < -np.log(frequencies[match_labels(test.labels, model.classes)]).mean() - 0.03
    prediction, counts = predict(model, test), np.diff(test.channels[SOLE_CHANNEL].offsets)
    widths = (prediction.upper - prediction.lower)[:, 0]
    assert widths[counts == 1].mean() > widths[counts >= 3].mean()


def test_each_channel_has_its_own_coefficients(shared_data):
    training, test = read(shared_data / "basic_motions.long.csv")
    model = train(training)
    assert len({function.channel for function in coefficients(model)}) == 6
    assert evaluate(model, test).error < 0.3


def test_losing_a_third_of_the_points_costs_little(shared_data):
    def thin(curves, seed):
        channel = curves.channels[SOLE_CHANNEL]
        return replace(curves, channels={SOLE_CHANNEL: replace(channel, values=with_gaps(channel.values, 0.3, seed))})

    training, test = read(shared_data / "phoneme_npfda.csv")
    assert evaluate(train(thin(training, 0)), thin(test, 1)).error <= evaluate(train(training), test).error + 0.025


def test_a_second_derivative_raises_the_evidence_for_spectra(shared_data):
    training, _ = read(shared_data / "tecator.csv")
    models = train(training), train(training, preprocess=[{"kind": "derivative", "order": 2}])
    raw, derived = (max(size.log_evidence for size in model.members[0].sizes) for model in models)
    assert derived > raw + 10
