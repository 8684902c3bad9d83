"""Bayesian classification of curves: arrays in, arrays out. The service uses only the names exported here."""

from engine.curves.curve_set import SOLE_CHANNEL, Curves, CurveSet, GridCurves, Label, RaggedCurves
from engine.notices import InputError, Notice
from engine.settings import Settings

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
]
