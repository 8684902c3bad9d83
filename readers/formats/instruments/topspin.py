"""Processed one-dimensional NMR spectra in Bruker TopSpin's folders.

A data set has a numbered folder for each experiment. In that, pdata/1 holds the real part of the spectrum (1r) and the
parameters that scale it and place it on its axis (procs).
"""

import re
from collections.abc import Iterator
from pathlib import PurePosixPath

import numpy as np

from curvewise.engine import MAX_POINTS, Quantities, require_within
from curvewise.readers.cells.numbers import rough_number
from curvewise.readers.context import Context
from curvewise.readers.formats.binary import Binary
from curvewise.readers.formats.bundles import Bundle, Upload, companion
from curvewise.readers.formats.measurements import Signal, no_such_block, scans_as_records, with_unit
from curvewise.readers.names import key
from curvewise.readers.records import Records
from curvewise.readers.refusals import ambiguous, quote, quote_all, unreadable

MAX_HEADER = 1 << 18
DOUBLES = 2
UNPROCESSED = (
    "There is no processed one-dimensional spectrum (pdata/1/1r) here. "
    "Process the experiment in TopSpin, and send its whole folder or a zip of it."
)
_PARAMETER = re.compile(r"^##\$(\w{1,40})=[ \t]*(.{0,200})", re.MULTILINE)


def _parameters(content: bytes) -> dict[str, str]:
    return {name: value.strip("<> \r") for name, value in _PARAMETER.findall(content[:MAX_HEADER].decode("latin-1"))}


def is_topspin(content: bytes) -> bool:
    """Its parameter files are JCAMP-DX with no table."""
    return re.match(rb"##TITLE= ?Parameter file", content) is not None


def bundle_topspin(upload: Upload, context: Context) -> Iterator[Bundle]:
    """Each experiment is one curve, from its first processing. It goes by its data set's name if that is enough."""
    processed: dict[PurePosixPath, PurePosixPath] = {}
    for folder in (path.parent for path in upload if path.name == "1r"):
        processed.setdefault(folder.parents[1] if folder.parent.name == "pdata" else folder, folder)
    if not processed:
        return
    chosen = _of_one_kind({each: upload.get(each / "acqus", b"") for each in processed}, context)
    is_one_a_set = len({each.parent for each in chosen if each.name.isdecimal() and each.parent.name}) == len(chosen)
    experiments = {path.parent for path in upload if path.name == "acqus"} | processed.keys()
    for experiment, paths in upload.inside(experiments).items():
        if experiment in chosen:
            name = experiment.parent if is_one_a_set else experiment
            yield _bundle(upload, name, experiment, processed[experiment], paths)
        else:
            yield Bundle(experiment, None, others=paths)


def _bundle(
    upload: Upload, name: PurePosixPath, experiment: PurePosixPath, folder: PurePosixPath, paths: list[PurePosixPath]
) -> Bundle:
    if folder / "procs" not in upload:
        raise unreadable(f"{quote(str(folder / '1r'))} lacks the file procs beside it. Send the whole folder.")
    wanted = {"1r": folder / "1r", "title": folder / "title", "acqus": experiment / "acqus"}
    companions = {role: path for role, path in wanted.items() if path in upload}
    return Bundle(PurePosixPath(f"{name if name.name else 'spectrum'}.1r"), folder / "procs", companions, paths)


def _of_one_kind(acquisitions: dict[PurePosixPath, bytes], context: Context) -> set[PurePosixPath]:
    """A sample is often measured for several nuclei, or by several pulse programs. `value` names either, or both."""
    kinds = {}
    for experiment, content in acquisitions.items():
        parameters = _parameters(content)
        kinds[experiment] = parameters.get("NUC1", ""), parameters.get("PULPROG", "")
    names = list(dict.fromkeys(" ".join(kind).strip() for kind in kinds.values()))
    if wanted := {key(entry) for entry in context.options.value}:
        chosen = {each for each, kind in kinds.items() if wanted & {*map(key, kind), key("".join(kind))}}
        if kinds and not chosen:
            raise no_such_block(context.options.value[0], names)
        return chosen
    if len(names := list(filter(None, names))) > 1:
        detail = f"The NMR experiments are of several kinds: {quote_all(names)}."
        raise ambiguous(f"{detail} Name one as `value`, or name a nucleus to take all of its kinds.", "value", names)
    return set(kinds)


def read_topspin(content: bytes, context: Context) -> Records:
    parameters = _parameters(content)
    if "NC_proc" not in parameters:
        raise unreadable(f"This is a file of TopSpin's parameters. {UNPROCESSED}")
    file = Binary(companion("1r", "the parameters of a TopSpin spectrum", context), "TopSpin 1r")
    size, exponent, left, width, frequency = (
        rough_number(parameters.get(name, "")) for name in ("SI", "NC_proc", "OFFSET", "SW_p", "SF")
    )
    if b"##END" not in content or not (abs(exponent) < 200 and 0 < width < 1e12 and 1e-3 < frequency < 1e6):
        raise Binary(content, "TopSpin procs").damaged("it does not give the scale and the axis of an NMR spectrum")
    is_double = rough_number(parameters.get("DTYPP", "")) == DOUBLES
    dtype = np.dtype((">" if parameters.get("BYTORDP") == "1" else "<") + ("f8" if is_double else "i4"))
    if size * dtype.itemsize != len(file) or not size.is_integer():
        raise file.damaged(f"it should have {size:,.0f} points, and has {len(file) // dtype.itemsize:,}")
    require_within(int(size), MAX_POINTS, "The length of the spectrum", "Process it with a smaller SI.")
    values = file.measured(file.array(dtype.str, 0, int(size)), 2.0**exponent)
    shifts = file.positions(left - width / frequency * np.arange(len(values)) / max(size, 1))
    acquisition = _parameters(context.companions.get("acqus", b""))
    nucleus = acquisition.get("NUC1") or parameters.get("AXNUC", "")
    title = Binary(written := context.companions.get("title", b""), "title").text(0, min(len(written), 1000))
    spectrum = Signal("spectrum", shifts, values, Quantities("Chemical shift", "ppm", with_unit("Intensity", nucleus)))
    return scans_as_records([spectrum], [acquisition | parameters | {"title": title}], context)
