"""An `Idempotency-Key`, with which a request can be sent again without being done again."""

import hashlib
from dataclasses import dataclass
from typing import Any

import orjson


@dataclass(frozen=True)
class Idempotency:
    """Digests of an `Idempotency-Key` and of the body that came with it."""

    key_digest: str
    body_digest: str

    @classmethod
    def of(cls, key: str, body: Any) -> "Idempotency":
        canonical = orjson.dumps(body, option=orjson.OPT_SORT_KEYS | orjson.OPT_SERIALIZE_NUMPY)
        return cls(hashlib.sha256(key.encode()).hexdigest(), hashlib.sha256(canonical).hexdigest())
