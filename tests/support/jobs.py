"""Jobs whose length is known roughly, for tests of what surrounds a fit."""

from curvewise.app.http.examples import LABELLED, NEW, TRAINING

__all__ = ["ENDLESS", "LABELLED", "NEW", "QUICK", "TRAINING", "WITH_DRAWS"]

QUICK = {"family": "lda", "basis": {"sizes": [2]}}
WITH_DRAWS = {"family": "logistic", "basis": {"sizes": [4, 5]}, "sampler": {"draws": 100, "extend": False}}
ENDLESS = {"family": "logistic", "basis": {"sizes": [5]}, "sampler": {"chains": 30, "warmup": 1_000_000}}
"""Takes minutes, and little memory."""
