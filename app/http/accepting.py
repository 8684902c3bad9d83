"""Whether a client wants a table rather than JSON."""

from contextlib import suppress
from typing import Any

from fastapi import Request

ALSO_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}
"""The `responses` of a route that can answer in CSV, for OpenAPI."""


def prefers_csv(request: Request) -> bool:
    accept = request.headers.get("accept", "").lower()
    if "text/csv" not in accept:
        return False
    weights = {}
    for entry in accept.replace(" ", "").split(","):
        weights[kind := entry.partition(";")[0]] = 1.0
        with suppress(ValueError):
            weights[kind] = float(entry.partition(";q=")[2])
    return weights.get("text/csv", 0) > 0 and weights["text/csv"] >= weights.get("application/json", 0)
