"""HTTP to one server: request bodies from curves or files, and every failure as a `CurvewiseError`."""

import math
import os
import random
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import httpx

from curvewise._errors import BadInputError, CurvewiseError
from curvewise._inputs.fields import CURVE_SET_FIELDS, Json, as_received, given, take, to_json
from curvewise._inputs.paths import find_files, is_file

DEFAULT_URL = "http://127.0.0.1:8000"
LOOPBACK = ("127.0.0.1", "localhost", "::1")
BAD_INPUT = (400, 413, 422)
JSON_LISTS = ("batches", "exclude", "cuts", "classes")


class Connection:
    def __init__(self, url: str | None, key: str | None, timeout: float) -> None:
        url = url or os.environ.get("CURVEWISE_URL") or DEFAULT_URL
        self.url = (url if "://" in url else f"http://{url}").rstrip("/")
        self._timeout = timeout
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
        """A busy server has done none of the work, so any request may be sent again."""
        started = time.monotonic()
        while not (response := self._exchange(method, path, params=given(params or {}), **request)).is_success:
            refusal, asked = self._refusal(response), response.headers.get("Retry-After", "")
            # Clients that were turned away together should not all come back together.
            pause = (int(asked) if asked.isdecimal() else 1) * random.uniform(1, 1.5)
            if refusal.code != "busy" or time.monotonic() + pause - started > (self._timeout or math.inf):
                raise refusal
            time.sleep(pause)
        return response

    def ask(self, method: str, path: str, params: Json | None = None, **request: Any) -> Json:
        response = self.send(method, path, params, **request)
        try:
            return response.json()
        except ValueError:
            raise self._stranger(response) from None

    def list_all(self, path: str, params: Json | None = None, limit: int | None = None) -> list[Json]:
        items, cursor = [], None
        while True:
            page = self.ask("GET", path, {**(params or {}), "cursor": cursor})
            items += page["items"]
            if (cursor := page["next"]) is None or (limit is not None and len(items) >= limit):
                return items[:limit]

    def _exchange(self, method: str, path: str, **request: Any) -> httpx.Response:
        try:
            return self.http.request(method, path, **request)
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.UnsupportedProtocol) as error:
            detail = f"No server answers at {self.url}: {error}. Start one with `curvewise serve`."
            raise CurvewiseError("unreachable", detail) from None
        except httpx.TransportError as error:
            detail = f"The server at {self.url} stopped answering: {str(error) or type(error).__name__}"
            raise CurvewiseError("unreachable", detail) from None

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


def json_body(fields: Json) -> Json:
    """The arguments of an httpx request."""
    return {"content": to_json(fields), "headers": {"Content-Type": "application/json"}}


@contextmanager
def curves_body(curves: Any, fields: Json, for_model: bool = False) -> Iterator[Json]:
    """The arguments of an httpx request that carries `curves`: arrays as JSON, files as a form."""
    fields = given(fields)
    if is_file(curves):
        with ExitStack() as stack:
            yield _form(_file_parts(curves, fields.pop("labels_file", None), stack), fields)
        return
    # Imported late so that the command line starts without NumPy.
    from curvewise._inputs.arrays import to_data

    data = to_data(curves, **take(fields, CURVE_SET_FIELDS))
    if for_model and data.placed:
        # A file is lined up with the model: if that was trained without positions, the points match by order.
        yield _form([("file", ("curves.json", to_json(data.fields)))], fields)
    else:
        yield json_body(data.fields | fields)


def _file_parts(paths: Any, labels_file: Any, stack: ExitStack) -> list[tuple[str, Any]]:
    files = find_files(paths, but=labels_file)
    # One file may be large, and is streamed. Thousands cannot all be open at once.
    parts = [
        ("file", (name, stack.enter_context(path.open("rb")) if len(files) == 1 else path.read_bytes()))
        for name, path in files
    ]
    if labels_file is not None:
        parts.append(("labels_file", (Path(labels_file).name, Path(labels_file).read_bytes())))
    return parts


def _form(parts: list[tuple[str, Any]], fields: Json) -> Json:
    data = {
        name: to_json(value).decode() if _is_json(name, value) else as_received(value) for name, value in fields.items()
    }
    return {"data": data, "files": parts, "headers": {}}


def _is_json(name: str, value: Any) -> bool:
    """Other lists are sent as a repeated field."""
    return isinstance(value, Mapping) or (name in JSON_LISTS and not isinstance(value, str))
