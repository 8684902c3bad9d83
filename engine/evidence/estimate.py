"""What every estimator of the evidence gives."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Evidence:
    """An estimate of log m(Y | J), with its Monte Carlo standard error."""

    log: float
    se: float
    method: str
