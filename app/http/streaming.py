"""Answers that are sent while they are being written, so that a large one is never held whole."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

from fastapi import Response
from fastapi.responses import StreamingResponse

BLOCK_BYTES = 2**20


def streamed(pieces: Iterable[bytes | str], media_type: str, headers: Mapping[str, str] | None = None) -> Response:
    """An answer of under one block is sent whole, with its length."""
    blocks = _blocks(pieces)
    if len(first := next(blocks)) < BLOCK_BYTES:
        return Response(first, media_type=media_type, headers=headers)
    return StreamingResponse(chain([first], blocks), media_type=media_type, headers=headers)


def _blocks(pieces: Iterable[bytes | str]) -> Iterator[bytes]:
    held, size = [], 0
    for piece in pieces:
        held.append(piece.encode() if isinstance(piece, str) else piece)
        if (size := size + len(held[-1])) >= BLOCK_BYTES:
            yield b"".join(held)
            held, size = [], 0
    yield b"".join(held)
