"""Who may ask for what, and which sites' pages may predict. See the CORS protocol in the Fetch standard."""

import base64
import hashlib
import hmac
import ipaddress
import re
import secrets
from collections.abc import Iterable
from functools import lru_cache

import sqlalchemy as sa
from fastapi import Response

from curvewise.app.database.connections import take_turn
from curvewise.app.database.tables import made_keys
from curvewise.app.http.errors import Problem
from curvewise.app.http.keys import NamedKeys
from curvewise.readers import quote

OPEN_PATHS = frozenset({"/healthz", "/readyz", "/v2/health/live", "/v2/health/ready", "/docs", "/openapi.json"})
DOCS_ASSETS = "/docs-assets"
PREDICTING = re.compile(r"/v1/models/[^/]+/predict|/v2/models/[^/]+(/versions/[^/]+)?/infer")
KEEPING = re.compile(r"/v1/models/[^/]+/runs")
PROTOCOL_METADATA = re.compile(r"/v2(/models/[^/]+(/versions/[^/]+)?(/ready)?)?")
"""Clients of the inference protocol ask for these before they predict."""
READING = frozenset({"GET", "OPTIONS"})
HOW = "Send it in the header `Authorization: Bearer KEY`. In a browser, give it as the password, with any user name."
PREFLIGHT_SECONDS = 600
READABLE_HEADERS = b"Curvewise-Version, Curvewise-Warnings, Inference-Header-Content-Length, Retry-After, X-Request-ID"


class Access:
    def __init__(self, full_keys: Iterable[str], predict_keys: Iterable[str], named: NamedKeys | None = None) -> None:
        self._full = [_digest(key.encode()) for key in full_keys]
        self._predict = [_digest(key.encode()) for key in predict_keys]
        self._named = named

    async def check(self, method: str, path: str, headers: dict[bytes, bytes], invited: bool) -> str | None:
        """Raise unless the request may go on, and give its key's name. One that is `invited` may be another site's."""
        if method not in READING:
            if not invited and _is_cross_origin(headers):
                advice = " To let it predict, list the site in CURVEWISE_CORS_ORIGINS." * is_prediction(path)
                raise Problem("forbidden", f"A page from another site may not send this request.{advice}")
        elif is_open(path):
            return None
        named = await self._named.current() if self._named else {}
        if not (self._full or self._predict or named):
            _require_localhost(headers)
            return None
        offered = [_digest(key) for key in _offered_keys(headers.get(b"authorization", b""))]
        if _any_match(offered, self._full):
            return None
        key = next((row for digest in offered if (row := named.get(digest.hex())) and not row.revoked_at), None)
        if key is None and not _any_match(offered, self._predict):
            # Only a Basic challenge makes a browser ask for the key.
            scheme = "Basic" if b"text/html" in headers.get(b"accept", b"") or not is_api(path) else "Bearer"
            detail = f"The key is wrong. {HOW}" if offered else f"This server needs a key. {HOW}"
            raise Problem("unauthorized", detail, headers={"WWW-Authenticate": f'{scheme} realm="curvewise"'})
        if (key is None or key.predict_only) and not _serves_prediction(method, path):
            raise Problem("forbidden", f"This key may only predict. Use one with full rights. {HOW}")
        return key.name if key else None


def is_open(path: str) -> bool:
    return path in OPEN_PATHS or path.startswith(f"{DOCS_ASSETS}/")


def is_prediction(path: str) -> bool:
    return PREDICTING.fullmatch(path) is not None


def is_api(path: str) -> bool:
    return path.startswith(("/v1", "/v2", "/metrics"))


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost" or host.lower().endswith(".localhost")


def kept_key(connection: sa.Connection) -> str:
    """The key with full rights that the server made for itself, the first time that it needed one."""
    take_turn(connection, "key")
    key = connection.scalar(sa.select(made_keys.c.secret).where(made_keys.c.role == "full"))
    if key is None:
        key = secrets.token_hex(24)
        connection.execute(made_keys.insert().values(role="full", secret=key))
    return key


def _serves_prediction(method: str, path: str) -> bool:
    allowed = {"POST": (PREDICTING, KEEPING), "GET": (PROTOCOL_METADATA,)}
    return any(pattern.fullmatch(path) for pattern in allowed.get(method, ()))


def _require_localhost(headers: dict[bytes, bytes]) -> None:
    """A hostile site can point its own name at 127.0.0.1, but the browser then sends that name."""
    if not _names_this_machine(host := headers.get(b"host", b"localhost")):
        raise Problem(
            "forbidden",
            f"With no key set, this server answers only to localhost, not to the Host "
            f"{quote(host.decode('latin-1'))}. Set CURVEWISE_API_KEYS to use another name.",
        )


@lru_cache(maxsize=64)
def _names_this_machine(host: bytes) -> bool:
    parts = re.fullmatch(r"\[(.+)\](?::\d+)?|([^:]+)(?::\d+)?", host.decode("latin-1"))
    return parts is not None and is_loopback(parts[1] or parts[2])


def _is_cross_origin(headers: dict[bytes, bytes]) -> bool:
    # The browser's own verdict holds behind a proxy that rewrites Host, but it is sent only to HTTPS and localhost.
    if (site := headers.get(b"sec-fetch-site")) is not None:
        return site not in (b"same-origin", b"none")
    origin = headers.get(b"origin")
    return origin is not None and origin.partition(b"://")[2].lower() != headers.get(b"host", b"").lower()


def _offered_keys(authorization: bytes) -> list[bytes]:
    scheme, _, credentials = authorization.partition(b" ")
    if scheme.lower() == b"bearer":
        return [credentials.strip()]
    if scheme.lower() != b"basic":
        return []
    try:
        user, _, password = base64.b64decode(credentials).partition(b":")
    except ValueError:
        return []
    return [password, user]


def _digest(key: bytes) -> bytes:
    """Digests are all equally long, so the time of a comparison does not tell a key's length either."""
    return hashlib.sha256(key).digest()


def _any_match(offered: list[bytes], known: list[bytes]) -> bool:
    return sum(hmac.compare_digest(one, other) for one in offered for other in known) > 0


class CrossOrigin:
    def __init__(self, origins: Iterable[str]) -> None:
        self._origins = {origin.encode() for origin in origins}

    def invites(self, path: str, headers: dict[bytes, bytes]) -> bool:
        """Whether the request is for a prediction, from a listed site."""
        origin = headers.get(b"origin")
        return origin is not None and bool(self._origins & {origin, b"*"}) and is_prediction(path)


def permission(headers: dict[bytes, bytes]) -> list[tuple[bytes, bytes]]:
    """The headers that let an invited page read the answer, be it a refusal.

    They admit no credentials, so the page must send a key of its own, and cannot borrow one that the browser holds.
    """
    return [
        (b"access-control-allow-origin", headers[b"origin"]),
        (b"access-control-expose-headers", READABLE_HEADERS),
        (b"vary", b"Origin"),
    ]


def preflight(headers: dict[bytes, bytes]) -> Response:
    """The answer to the question that a browser asks first, without the key."""
    allowed = {"Access-Control-Allow-Methods": "POST", "Access-Control-Max-Age": str(PREFLIGHT_SECONDS)}
    if wanted := headers.get(b"access-control-request-headers"):
        allowed["Access-Control-Allow-Headers"] = wanted.decode("latin-1")
    return Response(status_code=204, headers=allowed)
