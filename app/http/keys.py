"""Named keys, which are kept hashed in the database, and the name of whoever made the present request."""

import asyncio
import hashlib
import re
import secrets
import time
from collections.abc import Sequence
from contextvars import ContextVar
from typing import Any

import sqlalchemy as sa
from starlette.concurrency import run_in_threadpool

from curvewise.app.database.connections import OUTAGES, Database, take_turn
from curvewise.app.database.tables import named_keys, now
from curvewise.engine import InputError
from curvewise.readers import quote

FRESH_SECONDS = 0.5
"""How long a server trusts its list of keys. A change waits this long before it returns, so that by then it holds in
every process, and yet no prediction pays for a query of its own."""

caller: ContextVar[str | None] = ContextVar("caller", default=None)
"""The name of this request's key, or None if it has no named one."""


class NamedKeys:
    """A server's view of them."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._refreshing = asyncio.Lock()
        self._read()

    async def current(self) -> dict[str, Any]:
        """Their rows by digest, the revoked among them."""
        if time.monotonic() >= self._stale_at:
            async with self._refreshing:
                if time.monotonic() >= self._stale_at:
                    await run_in_threadpool(self._refresh)
        return self._rows

    def _refresh(self) -> None:
        # In an outage the last list stands: there is then nothing but /metrics for a key to reach.
        try:
            self._read()
        except OUTAGES:
            self._stale_at = time.monotonic() + FRESH_SECONDS

    def _read(self) -> None:
        began = time.monotonic()
        self._rows = {row.digest: row for row in list_keys(self._database)}
        self._stale_at = began + FRESH_SECONDS


def add_key(database: Database, name: str, predict_only: bool) -> str:
    """Returns the key, which is not stored. It is random and long, so a plain hash is enough to protect it."""
    if not (name.isprintable() and re.fullmatch(r"\w[\w .@'-]{0,63}", name)):
        detail = f"A key cannot be called {quote(name)}. Use up to 64 letters, digits, spaces and . _ @ ' -"
        raise InputError("invalid_request", detail)
    key = secrets.token_hex(24)
    with database.write() as connection:
        take_turn(connection, "key")
        if connection.execute(named_keys.select().where(_in_use(name))).first():
            raise InputError("conflict", f"There is already a key named {quote(name)}. Revoke it, or use another name.")
        digest = hashlib.sha256(key.encode()).hexdigest()
        connection.execute(named_keys.insert().values(name=name, digest=digest, predict_only=predict_only))
    time.sleep(FRESH_SECONDS)
    return key


def revoke_key(database: Database, name: str) -> None:
    with database.write() as connection:
        revoking = named_keys.update().where(_in_use(name)).values(revoked_at=now())
        if not name.isprintable() or not connection.execute(revoking).rowcount:
            raise InputError("not_found", f"No key named {quote(name)} is in use. `curvewise keys list` lists them.")
    time.sleep(FRESH_SECONDS)


def list_keys(database: Database) -> Sequence[Any]:
    with database.read() as connection:
        return connection.execute(named_keys.select().order_by(named_keys.c.serial)).all()


def _in_use(name: str) -> sa.ColumnElement[bool]:
    return sa.and_(named_keys.c.name == name, named_keys.c.revoked_at.is_(None))
