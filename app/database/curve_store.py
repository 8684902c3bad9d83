"""Curves in the database, each set under the digest of its bytes, for as long as any row refers to it."""

import hashlib
from dataclasses import dataclass

import sqlalchemy as sa

from curvewise.app.database.connections import take_turn
from curvewise.app.database.curve_codec import decode_curves, encode_curves
from curvewise.app.database.tables import curve_sets, datasets, job_inputs, training_data
from curvewise.engine import CurveSet

_USERS = (datasets, job_inputs, training_data)
_UNUSED = sa.and_(*(~sa.exists().where(user.c.curves_digest == curve_sets.c.digest) for user in _USERS))


@dataclass(frozen=True)
class StoredCurves:
    digest: str
    encoded: bytes

    @classmethod
    def of(cls, curves: CurveSet) -> "StoredCurves":
        encoded = encode_curves(curves)
        return cls(hashlib.sha256(encoded).hexdigest(), encoded)

    def decode(self) -> CurveSet:
        return decode_curves(self.encoded)


def keep_curves(connection: sa.Connection, curves: StoredCurves) -> str:
    """Store them unless they are there. The caller must refer to the digest before its transaction ends."""
    _take_turn(connection)
    if connection.scalar(sa.select(curve_sets.c.digest).where(curve_sets.c.digest == curves.digest)) is None:
        connection.execute(curve_sets.insert().values(digest=curves.digest, curves=curves.encoded))
    return curves.digest


def release_curves(connection: sa.Connection, *digests: str) -> None:
    """Delete those that nothing refers to any more."""
    for digest in digests:
        _take_turn(connection)
        connection.execute(curve_sets.delete().where(curve_sets.c.digest == digest, _UNUSED))


def _take_turn(connection: sa.Connection) -> None:
    """Otherwise two transactions could each leave a set to the other. Taken after any other turn, against deadlock."""
    take_turn(connection, "curves")
