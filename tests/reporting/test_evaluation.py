"""What an external test may be said to show."""

from dataclasses import replace

import numpy as np
import pytest

from curvewise.engine import Notice
from curvewise.reporting.evaluation import Evaluation, external_test
from curvewise.reporting.options import EvaluationOptions
from curvewise.reporting.report import Record, render_report
from tests.support.pages import prose
from tests.support.waves import curve_set, fitted, waves

TRAINING = waves(300, signal=4)
VALUES, LABELS = waves(60, 1, signal=4)


@pytest.fixture(scope="module")
def model():
    return fitted(curve_set(*TRAINING), "lda")


def kept(model, values, labels, **known):
    curves = curve_set(values, labels, **known)
    result = external_test(model, curves, EvaluationOptions(), (), curve_set(*TRAINING), None)
    place = {"id": "a", "created_at": "2026-01-01T00:00:00Z", "model": "m", "version": 1}
    return Evaluation.model_validate(result | place | {"filename": None, "sha256": None})


def report(model, *tests):
    return prose(render_report(model, record=Record(1, [], tests)))


def test_the_outcome_follows_the_evidence(model):
    assert kept(model, VALUES, LABELS).outcome == "passed"
    assert kept(model, VALUES, np.roll(LABELS, 1)).outcome == "failed"
    assert kept(model, VALUES[:6], LABELS[:6]).outcome == "inconclusive"
    assert kept(model, VALUES, LABELS, groups=list(LABELS)).outcome == "inconclusive"
    half = kept(model, VALUES[:2], [LABELS[0]] * 2)
    assert (half.error, half.outcome) == (0.5, "inconclusive")
    assert "Its external test was inconclusive: 1 of 2 right." in report(model, half)


def test_an_unknown_curve_is_never_right_but_the_error_keeps_its_meaning(model):
    spiked = VALUES.copy()
    spiked[:, 0] += 3
    test = kept(model, spiked, LABELS)
    assert (test.verdicts.unknown, test.tally.n_right, test.outcome, len(test.mistakes)) == (1, 0, "failed", 50)
    assert test.error < 0.5
    assert "It failed an external test: 0 of 60 right." in report(model, kept(model, VALUES, LABELS), test)


def test_the_same_curves_count_once(model):
    once = kept(model, VALUES, LABELS)
    assert kept(model, np.tile(VALUES, (2, 1)), np.tile(LABELS, 2)).tally == once.tally
    assert f"independent curves: {once.tally.n_right} of 60 right" in report(model, once, once)


def test_trained_and_foreign_curves_are_named_and_count_in_no_score(model):
    values = np.vstack([TRAINING[0][:2], VALUES, VALUES[:4] + 50])
    labels = [*TRAINING[1][:2], *LABELS, *[9] * 4]
    mixed, clean = kept(model, values, labels, ids=[f"s{n}" for n in range(66)]), kept(model, VALUES, LABELS)
    assert (mixed.outcome, mixed.confusion, mixed.tally) == ("passed", clean.confusion, clean.tally)
    assert (mixed.foreign.n_curves, mixed.foreign.accepted, clean.foreign) == (4, 0, None)
    assert "2 of these 66 curves: 's0' and 's1'." in mixed.warnings[0].detail
    assert kept(model, *TRAINING).outcome == "inconclusive"


def test_few_samples_come_before_any_promise(model):
    text = report(replace(model, warnings=(Notice("few_samples", "Measure 7 more."),)))
    assert "trained on too few samples. Too few samples. Measure 7 more." in text
    assert (text.count("Measure 7 more."), "expect" in text.partition("Cross-validation")[0]) == (1, False)
    assert "ROC curves" in text
