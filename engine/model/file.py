"""A model as one `.npz` file: arrays, and JSON with a format number. Nothing in it is pickled or trusted."""

import io
import json
import math
import zipfile
import zlib
from tokenize import TokenError
from typing import Any

import numpy as np

from curvewise.engine.arrays import Array
from curvewise.engine.ensemble.family import LinearPosterior
from curvewise.engine.families import FAMILIES, FROM_THE_VALUE
from curvewise.engine.model.model import Model
from curvewise.engine.notices import InputError
from curvewise.engine.stored import Misfit, flatten, restore

FORMAT = 3
MAX_BYTES = 2**31
MAX_ENTRIES = 100_000
_DESCRIPTION = "model"
_UNPACKING_FAULTS = (
    *(ValueError, TypeError, LookupError, OverflowError, RuntimeError, EOFError, OSError, SyntaxError),
    *(zipfile.BadZipFile, zlib.error, TokenError),
)


def encode_model(model: Model) -> bytes:
    arrays: dict[str, Array] = {}
    description = json.dumps({"format": FORMAT, "model": flatten(model, arrays)}, allow_nan=False)
    arrays[_DESCRIPTION] = np.frombuffer(description.encode(), np.uint8)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, array in arrays.items():
            # A bare ZipInfo carries no time, so a model always has the same bytes.
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as entry:
                np.lib.format.write_array(entry, np.ascontiguousarray(array), allow_pickle=False)
    return buffer.getvalue()


def decode_model(data: bytes, max_bytes: int = MAX_BYTES, try_out: bool = True) -> Model:
    """The model, checked, and with `try_out` made to classify a curve. `max_bytes` limits its unpacked size.

    Each stage blames the file only for the exceptions that a file can cause in it.
    """
    tree, arrays = _unpack(data, max_bytes)
    try:
        model = restore(Model, tree, arrays, {})
    except (Misfit, RecursionError) as error:
        raise _invalid(error) from error
    try:
        if try_out:
            _try_out(model)
    except (ValueError, IndexError, ArithmeticError) as error:
        raise _invalid(error) from error
    return model


def _unpack(data: bytes, max_bytes: int) -> tuple[Any, dict[str, Array]]:
    try:
        arrays = _read_arrays(data, max_bytes)
        description = json.loads(arrays.pop(_DESCRIPTION).tobytes(), parse_int=_integer)
        _check_format(description["format"])
        # JSON can spell half a surrogate pair, which no answer could then be encoded with.
        json.dumps(description, ensure_ascii=False).encode()
        return description["model"], arrays
    except InputError:
        raise
    except _UNPACKING_FAULTS as error:
        raise _invalid(error) from error


def _integer(digits: str) -> int:
    """JSON has no bound on integers, but answers and databases do."""
    if not -(2**63) <= (number := int(digits)) < 2**64:
        raise ValueError(f"the integer {digits} has more than 64 bits")
    return number


def _invalid(error: Exception) -> InputError:
    cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
    return InputError("invalid_model", f"This is not a model that curvewise exported, or it is damaged: {cause[:300]}")


def _check_format(number: object) -> None:
    if type(number) is not int or number < 1:
        raise ValueError("its format number is not a positive integer")
    if number > FORMAT:
        detail = f"The model is in format {number}, and this version reads up to format {FORMAT}. Upgrade curvewise."
        raise InputError("newer_format", detail)


def _read_arrays(data: bytes, max_bytes: int) -> dict[str, Array]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = archive.infolist()
        if (size := sum(entry.file_size for entry in entries)) > max_bytes:
            raise InputError("too_large", f"The model unpacks to {size:,} bytes, and the limit is {max_bytes:,}.")
        if len(entries) > MAX_ENTRIES:
            raise ValueError(f"it has more than {MAX_ENTRIES:,} arrays")
        return {entry.filename.removesuffix(".npy"): _read_array(archive, entry) for entry in entries}


def _read_array(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Array:
    # Python bounds what it unpacks at a time only for these two methods.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{entry.filename} is compressed in an unknown way")
    with archive.open(entry) as stream:
        if np.lib.format.read_magic(stream) != (1, 0):
            raise ValueError(f"{entry.filename} is not a version 1 array")
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        if dtype.kind not in "biuf" or math.prod(shape) * dtype.itemsize != entry.file_size - stream.tell():
            raise ValueError(f"{entry.filename} does not hold the numbers that its header describes")
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)


def _try_out(model: Model) -> None:
    """Kernels' own invariants are checked as they are restored. This catches what is merely inconsistent."""
    rows = model.class_means[:2]
    with np.errstate(all="ignore"):
        for member in model.members:
            if member.family not in (*FAMILIES, *FROM_THE_VALUE):
                raise ValueError(f"its family {member.family!r} is unknown")
            belief = member.posterior.classify(rows, True)
            if belief.draws is None or not belief.mean.shape == belief.draws.shape[:2] == (2, len(model.classes)):
                raise ValueError(f"its {member.family} member has other classes than the model")
            if isinstance(member.posterior, LinearPosterior):
                if not member.posterior.size_votes(rows).keys() <= {size.size for size in member.sizes}:
                    raise ValueError(f"its {member.family} member has draws of a size that it does not list")
                member.posterior.coefficient_draws(model.preparation.layout, 0, 0)
        trial = model.posterior.classify(rows, True)
        model.novelty.scores(rows)
        if not all(np.isfinite(transfer.standardization.apply(rows)).all() for transfer in model.transfers):
            raise ValueError("it does not standardise curves")
        if model.footprints and model.footprints.places.shape[1] != model.novelty.places(rows).shape[1]:
            raise ValueError("its training curves have other components than it has")
    bounded = trial.draws is not None and np.isfinite(trial.draws).all() and trial.mean.min() >= 0
    if not bounded or not np.allclose(trial.mean.sum(axis=1), 1):
        raise ValueError("it does not give probabilities")
