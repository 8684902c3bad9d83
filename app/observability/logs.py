"""Logs: one JSON object a line on standard error. JSON escapes line breaks, so no user's text can forge a line."""

import json
import logging
import os
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import orjson

logger = logging.getLogger("curvewise")


def log(event: str, level: int = logging.INFO, **fields: Any) -> None:
    """Written directly, because a `logging` record would cost a tenth of a whole prediction."""
    if logger.isEnabledFor(level):
        _write(level, event, fields)


def configure_logs(level: str) -> None:
    """Libraries' warnings and errors take the same form."""
    logging.basicConfig(level=logging.WARNING, handlers=[_Handler()], force=True)
    logging.captureWarnings(True)
    logger.setLevel(level.upper())


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _write(record.levelno, record.name, {"message": self.format(record)})


def _write(level: int, event: str, fields: dict[str, Any]) -> None:
    line = {"time": datetime.now(UTC), "level": logging.getLevelName(level).lower(), "event": event, **fields}
    # A full disk or a closed pipe must not fail the work that is being logged.
    with suppress(OSError, TypeError):
        os.write(2, _as_ascii(line) + b"\n")


def _as_ascii(line: dict[str, Any]) -> bytes:
    """ASCII reads the same under every code page. orjson is quick, but escapes nothing else."""
    with suppress(orjson.JSONEncodeError):
        if (text := orjson.dumps(line)).isascii():
            return text
    return json.dumps(line, separators=(",", ":"), default=datetime.isoformat).encode()
