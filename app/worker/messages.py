"""What passes between a worker and its child, pickled over pipes that only those two hold."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Task:
    settings: dict[str, Any]
    curves: bytes
    source: dict[str, Any]
    """Where the curves came from, to be kept with the model."""
    threads: int | None
    dask_scheduler: str | None


@dataclass(frozen=True)
class Progressed:
    fraction: float
    stage: str


@dataclass(frozen=True)
class ClusterSize:
    workers: int


@dataclass(frozen=True)
class Failed:
    code: str
    detail: str
    traceback: str | None = None


@dataclass(frozen=True)
class Died:
    cause: str
