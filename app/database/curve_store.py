"""Curves in the database, each set under the digest of its bytes, for as long as any row refers to it.

The bytes are an .npz, with no pickle.
"""

import hashlib
import io
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson
import sqlalchemy as sa

from curvewise.app.database.connections import take_turn
from curvewise.app.database.tables import check_storable, curve_sets, datasets, job_inputs, training_data
from curvewise.app.workload import need
from curvewise.engine import CurveSet, GridCurves, InputError, Quantities, RaggedCurves

FORMAT = 2
"""Format 1 lacks `batches` and `quantities`."""
_USERS = (datasets, job_inputs, training_data)
_UNUSED = sa.and_(*(~sa.exists().where(user.c.curves_digest == curve_sets.c.digest) for user in _USERS))


def encode_curves(curves: CurveSet) -> bytes:
    facts = {
        "format": FORMAT,
        "channels": list(curves.channels),
        "covariates": curves.covariates,
        "labels": curves.labels,
        "ids": curves.ids,
        "groups": curves.groups,
        "batches": curves.batches,
        "quantities": curves.quantities,
    }
    # Left out where there are none, so that the digest of labelled curves stays what it was.
    facts |= {name: entries for name in ("measured", "spare_numbers") if (entries := getattr(curves, name))}
    arrays: dict[str, Any] = {"facts": np.frombuffer(orjson.dumps(facts, option=orjson.OPT_SERIALIZE_NUMPY), np.uint8)}
    for index, channel in enumerate(curves.channels.values()):
        arrays |= {f"{index}.{field}": array for field, array in vars(channel).items() if array is not None}
    np.savez(file := io.BytesIO(), allow_pickle=False, **arrays)
    check_storable(data := file.getvalue(), "These curves", "Send fewer curves or points.")
    return data


def decode_curves(data: bytes) -> CurveSet:
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        facts = orjson.loads(arrays["facts"].tobytes())
        channels = {
            name: RaggedCurves(arrays[f"{i}.values"], arrays[f"{i}.offsets"], arrays.get(f"{i}.positions"))
            if f"{i}.offsets" in arrays.files
            else GridCurves(arrays[f"{i}.values"], arrays.get(f"{i}.grid"))
            for i, name in enumerate(facts["channels"])
        }
    return CurveSet(
        channels,
        covariates=facts["covariates"],
        labels=facts["labels"],
        ids=facts["ids"],
        groups=facts["groups"],
        batches=facts.get("batches"),
        measured=facts.get("measured"),
        spare_numbers={name: np.array(own, float).tolist() for name, own in facts.get("spare_numbers", {}).items()},
        quantities={name: Quantities(**known) for name, known in facts.get("quantities", {}).items()},
    )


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


def fetch_curves(connection: sa.Connection, digest: str) -> StoredCurves:
    """The request must first have room for them twice: as they are stored, and decoded."""
    wanted = curve_sets.c.digest == digest
    need(2 * (connection.scalar(sa.select(sa.func.length(curve_sets.c.curves)).where(wanted)) or 0))
    if (encoded := connection.scalar(sa.select(curve_sets.c.curves).where(wanted))) is None:
        raise InputError("not_found", "These curves have just been deleted.")
    return StoredCurves(digest, encoded)


def release_curves(connection: sa.Connection, *digests: str) -> None:
    """Delete those that nothing refers to any more."""
    for digest in digests:
        _take_turn(connection)
        connection.execute(curve_sets.delete().where(curve_sets.c.digest == digest, _UNUSED))


def _take_turn(connection: sa.Connection) -> None:
    """Otherwise two transactions could each leave a set to the other. Taken after any other turn, against deadlock."""
    take_turn(connection, "curves")
