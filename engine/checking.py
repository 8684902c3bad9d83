"""Every refusal that a fit could make, made at once, so that no job fails later for a reason visible now."""

from engine.curves.curve_set import CurveSet
from engine.labels import find_classes
from engine.limits import MAX_CURVES, require_within
from engine.notices import InputError
from engine.settings import Settings


def check_curves(curves: CurveSet) -> None:
    require_within(len(curves), MAX_CURVES, "The number of curves", "Send them in several parts.")
    if curves.labels is not None and len(curves.labels) != len(curves):
        raise InputError("length_mismatch", f"There are {len(curves)} curves but {len(curves.labels)} labels.")


def check_training(curves: CurveSet, settings: Settings) -> None:
    check_curves(curves)
    find_classes(curves.labels, settings)
