"""A curve set as the bytes that the database keeps: an .npz, with no pickle."""

import io
from typing import Any

import numpy as np
import orjson

from curvewise.app.database.tables import check_storable
from curvewise.engine import CurveSet, GridCurves, Quantities, RaggedCurves

FORMAT = 2
"""Format 1 lacks `batches` and `quantities`."""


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
        quantities={name: Quantities(**known) for name, known in facts.get("quantities", {}).items()},
    )
