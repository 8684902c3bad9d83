"""HTTP to one server, with every failure turned into a `CurvewiseError`."""

import os
from typing import Any

import httpx

from curvewise._errors import BadInputError, CurvewiseError
from curvewise._fields import Json, given

DEFAULT_URL = "http://127.0.0.1:8000"
LOOPBACK = ("127.0.0.1", "localhost", "::1")
BAD_INPUT = (400, 413, 422)


class Connection:
    def __init__(self, url: str | None, key: str | None, timeout: float) -> None:
        url = url or os.environ.get("CURVEWISE_URL") or DEFAULT_URL
        self.url = (url if "://" in url else f"http://{url}").rstrip("/")
        key = (key or os.environ.get("CURVEWISE_API_KEY", "")).strip()
        if not key.isprintable():
            raise CurvewiseError("unauthorized", "The key holds a line break or another control character.")
        try:
            self.http = httpx.Client(
                base_url=self.url,
                headers={b"Authorization": f"Bearer {key}".encode()} if key else {},
                timeout=httpx.Timeout(timeout, connect=10),
                # A proxy set for the outside world cannot reach this machine's loopback.
                trust_env=httpx.URL(self.url).host not in LOOPBACK,
            )
        except httpx.InvalidURL as error:
            raise CurvewiseError("unreachable", f"{url!r} is not an address like {DEFAULT_URL}: {error}.") from None

    def send(self, method: str, path: str, params: Json | None = None, **request: Any) -> httpx.Response:
        try:
            response = self.http.request(method, path, params=given(params or {}), **request)
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.UnsupportedProtocol) as error:
            detail = f"No server answers at {self.url}: {error}. Start one with `curvewise serve`."
            raise CurvewiseError("unreachable", detail) from None
        except httpx.TransportError as error:
            detail = f"The server at {self.url} stopped answering: {str(error) or type(error).__name__}"
            raise CurvewiseError("unreachable", detail) from None
        if not response.is_success:
            raise self._refusal(response)
        return response

    def ask(self, method: str, path: str, params: Json | None = None, **request: Any) -> Json:
        response = self.send(method, path, params, **request)
        try:
            return response.json()
        except ValueError:
            raise self._stranger(response) from None

    def list_all(self, path: str, params: Json | None = None) -> list[Json]:
        items, cursor = [], None
        while True:
            page = self.ask("GET", path, {**(params or {}), "cursor": cursor})
            items += page["items"]
            if (cursor := page["next"]) is None:
                return items

    def _refusal(self, response: httpx.Response) -> CurvewiseError:
        try:
            problem = response.json()
            code, detail = problem["code"], problem["detail"]
        except (ValueError, KeyError, TypeError):
            return self._stranger(response)
        further = [f"{e['pointer']}: {e['detail']}" for e in problem.get("errors") or () if e["detail"] not in detail]
        kind = BadInputError if response.status_code in BAD_INPUT else CurvewiseError
        return kind(code, " ".join([detail, *further]), response.status_code)

    def _stranger(self, response: httpx.Response) -> CurvewiseError:
        detail = f"{self.url} answered with status {response.status_code}, but not as a Curvewise server does."
        return CurvewiseError("unreachable", detail, response.status_code)
