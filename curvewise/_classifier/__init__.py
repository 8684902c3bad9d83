"""`Classifier`, which runs the engine in the caller's process. Pickles of release 0.2.0 look for it here."""

from curvewise._classifier.estimator import Classifier, load

__all__ = ["Classifier", "load"]
