"""Bayesian classification of curves: arrays in, arrays out. The service uses only the names exported here."""

from engine.checking import check_curves, check_training
from engine.curves.curve_set import SOLE_CHANNEL, Curves, CurveSet, GridCurves, Label, RaggedCurves
from engine.labels import find_classes, label_key, match_labels
from engine.notices import InputError, Notice
from engine.settings import Settings
from engine.simulation import simulate

__all__ = [
    "SOLE_CHANNEL",
    "CurveSet",
    "Curves",
    "GridCurves",
    "InputError",
    "Label",
    "Notice",
    "RaggedCurves",
    "Settings",
    "check_curves",
    "check_training",
    "find_classes",
    "label_key",
    "match_labels",
    "simulate",
]
