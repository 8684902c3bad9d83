"""Bayesian classification of curves: arrays in, arrays out. The service uses only the names exported here."""

from engine.archive import decode_model, encode_model
from engine.arrays import Indices, Matrix, Vector
from engine.checking import check_curves, check_training
from engine.curves.curve_set import SOLE_CHANNEL, Curves, CurveSet, GridCurves, Label, RaggedCurves
from engine.evaluation import Evaluation, evaluate
from engine.explanation import Explanation, explain
from engine.families.family import Member
from engine.fitting import fit
from engine.inspection import CoefficientFunction, coefficients, draws
from engine.labels import find_classes, label_key, match_labels
from engine.limits import MAX_CHANNELS, MAX_CURVES, MAX_POINTS, MAX_VALUES, require_within
from engine.model import Model
from engine.notices import InputError, Notice
from engine.prediction import Prediction, Rule, predict
from engine.settings import Settings
from engine.simulation import simulate
from engine.warming import warm_up

__all__ = [
    "MAX_CHANNELS",
    "MAX_CURVES",
    "MAX_POINTS",
    "MAX_VALUES",
    "SOLE_CHANNEL",
    "CoefficientFunction",
    "CurveSet",
    "Curves",
    "Evaluation",
    "Explanation",
    "GridCurves",
    "Indices",
    "InputError",
    "Label",
    "Matrix",
    "Member",
    "Model",
    "Notice",
    "Prediction",
    "RaggedCurves",
    "Rule",
    "Settings",
    "Vector",
    "check_curves",
    "check_training",
    "coefficients",
    "decode_model",
    "draws",
    "encode_model",
    "evaluate",
    "explain",
    "find_classes",
    "fit",
    "label_key",
    "match_labels",
    "predict",
    "require_within",
    "simulate",
    "warm_up",
]
