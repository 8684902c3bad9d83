"""The client of a Curvewise server. The scikit-learn classifier is in `curvewise.sklearn`."""

from curvewise._client import Client
from curvewise._connection import CurvewiseError
from curvewise._predictions import Predictions

__all__ = ["Client", "CurvewiseError", "Predictions"]
