"""Request bodies, decompressed, and refused as soon as they pass the limit."""

import zlib

from starlette.concurrency import run_in_threadpool
from starlette.types import Message, Receive

from curvewise.app.http.errors import Problem

PIECE_BYTES = 2**20
GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS
MAX_GZIP_MEMBERS = 10_000


def bounded(receive: Receive, headers: dict[bytes, bytes], limit: int) -> Receive:
    length = headers.get(b"content-length")
    if length is None:
        receive = _counted(receive, limit, "The body")
    elif int(length) > limit:
        raise _too_large("The body", limit)
    encoding = headers.get(b"content-encoding", b"identity").strip().lower()
    if encoding in (b"identity", b""):
        return receive
    if encoding not in (b"gzip", b"x-gzip", b"deflate"):
        raise Problem("unsupported_encoding", "Send the body uncompressed, or with `Content-Encoding: gzip`.")
    return _counted(_Inflater(receive), limit, "The decompressed body")


def _counted(receive: Receive, limit: int, what: str) -> Receive:
    total = 0

    async def counted() -> Message:
        nonlocal total
        message = await receive()
        total += len(message.get("body", b""))
        if total > limit:
            raise _too_large(what, limit)
        return message

    return counted


def _too_large(what: str, limit: int) -> Problem:
    advice = "Send less at a time, or raise CURVEWISE_MAX_BODY_BYTES on the server."
    return Problem("too_large", f"{what} is larger than the limit of {limit} bytes ({limit / 2**20:.4g} MiB). {advice}")


class _Inflater:
    """Gives the body a piece at a time, however much one message expands."""

    def __init__(self, receive: Receive) -> None:
        self._receive = receive
        self._stream = zlib.decompressobj(GZIP_OR_ZLIB)
        self._members = 1
        self._waiting = b""
        self._all_sent = False
        self._all_given = False

    async def __call__(self) -> Message:
        if self._all_given:
            return await self._receive()
        if not self._waiting and not self._all_sent:
            message = await self._receive()
            if message["type"] != "http.request":
                return message
            self._waiting, self._all_sent = message.get("body", b""), not message.get("more_body", False)
        try:
            piece = await run_in_threadpool(self._inflate)
        except zlib.error as error:
            raise Problem("malformed_json", f"The body does not match its Content-Encoding: {error}.") from None
        self._all_given = self._all_sent and not self._waiting and not piece
        if self._all_given and not self._stream.eof:
            raise Problem("malformed_json", "The compressed body ends too soon. Send it again.")
        return {"type": "http.request", "body": piece, "more_body": not self._all_given}

    def _inflate(self) -> bytes:
        while True:
            if self._stream.eof and self._waiting:
                if (members := self._members + 1) > MAX_GZIP_MEMBERS:
                    raise zlib.error(f"it joins more than {MAX_GZIP_MEMBERS:,} compressed files")
                self._stream, self._members = zlib.decompressobj(GZIP_OR_ZLIB), members
            piece = self._stream.decompress(self._waiting, PIECE_BYTES)
            self._waiting = self._stream.unused_data if self._stream.eof else self._stream.unconsumed_tail
            if piece or not self._waiting:
                return piece
