"""Bayesian classification of curves: arrays in, arrays out. The service uses only the names exported here."""

from curvewise.engine.arrays import Indices, Matrix, Vector
from curvewise.engine.curves.curve_set import (
    SOLE_CHANNEL,
    Curves,
    CurveSet,
    GridCurves,
    Label,
    Quantities,
    RaggedCurves,
    check_curves,
)
from curvewise.engine.curves.cuts import class_codes, find_cuts
from curvewise.engine.curves.labels import clean_label, label_key, match_labels, natural_key, number_names
from curvewise.engine.ensemble.family import Member
from curvewise.engine.limits import (
    MAX_CHANNELS,
    MAX_CURVES,
    MAX_EXPLAINED,
    MAX_NAME_LENGTH,
    MAX_POINTS,
    MAX_VALUES,
    require_within,
)
from curvewise.engine.model.file import decode_model, encode_model
from curvewise.engine.model.model import Model, Provenance
from curvewise.engine.notices import InputError, Notice
from curvewise.engine.precompilation import compile_for, warm_up
from curvewise.engine.prediction.attribution import Explanation, explain
from curvewise.engine.prediction.coefficients import CoefficientFunction, coefficients, draws
from curvewise.engine.prediction.explanations import CurveExplanation
from curvewise.engine.prediction.prediction import Prediction, Rule, predict, predict_each
from curvewise.engine.prediction.verdicts import Sample, Sets, Verdict, supported_level
from curvewise.engine.run import one_blas_thread, stop_when
from curvewise.engine.settings import Settings
from curvewise.engine.simulation import simulate
from curvewise.engine.training.checking import check_training
from curvewise.engine.training.classes import find_classes, label_slips
from curvewise.engine.training.fitting import fit
from curvewise.engine.validation.batches import KnownBatch, known_batches, standards
from curvewise.engine.validation.evaluation import Evaluation, Validation, evaluate, validate
from curvewise.engine.validation.review import ReviewedCurve, principal_scores, review
from curvewise.engine.validation.scores import roc_curve, share_interval, wilson_interval

__all__ = [
    "MAX_CHANNELS",
    "MAX_CURVES",
    "MAX_EXPLAINED",
    "MAX_NAME_LENGTH",
    "MAX_POINTS",
    "MAX_VALUES",
    "SOLE_CHANNEL",
    "CoefficientFunction",
    "CurveExplanation",
    "CurveSet",
    "Curves",
    "Evaluation",
    "Explanation",
    "GridCurves",
    "Indices",
    "InputError",
    "KnownBatch",
    "Label",
    "Matrix",
    "Member",
    "Model",
    "Notice",
    "Prediction",
    "Provenance",
    "Quantities",
    "RaggedCurves",
    "ReviewedCurve",
    "Rule",
    "Sample",
    "Sets",
    "Settings",
    "Validation",
    "Vector",
    "Verdict",
    "check_curves",
    "check_training",
    "class_codes",
    "clean_label",
    "coefficients",
    "compile_for",
    "decode_model",
    "draws",
    "encode_model",
    "evaluate",
    "explain",
    "find_classes",
    "find_cuts",
    "fit",
    "known_batches",
    "label_key",
    "label_slips",
    "match_labels",
    "natural_key",
    "number_names",
    "one_blas_thread",
    "predict",
    "predict_each",
    "principal_scores",
    "require_within",
    "review",
    "roc_curve",
    "share_interval",
    "simulate",
    "standards",
    "stop_when",
    "supported_level",
    "validate",
    "warm_up",
    "wilson_interval",
]
