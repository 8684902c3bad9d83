"""Lets the pages of listed sites predict, and do nothing else. See the CORS protocol in the Fetch standard."""

from collections.abc import Iterable

from fastapi import Response

from curvewise.app.http.access import is_prediction

PREFLIGHT_SECONDS = 600
READABLE_HEADERS = b"Curvewise-Version, Curvewise-Warnings, Inference-Header-Content-Length, Retry-After, X-Request-ID"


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
