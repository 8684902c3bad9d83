"""Reading each of many files."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from curvewise.engine import InputError
from curvewise.readers.context import Context
from curvewise.readers.folders.choosing import is_spectrum
from curvewise.readers.folders.file import File
from curvewise.readers.folders.precedent import Precedent
from curvewise.readers.formats.catalogue import read_single
from curvewise.readers.records import Records
from curvewise.readers.refusals import expands_too_far, in_file, quote

MOST_MISSES = 10


@dataclass(frozen=True)
class Part:
    """One file's curves. `found` says how it was read."""

    path: PurePosixPath
    records: Records
    found: dict[str, Any]

    @property
    def size(self) -> int:
        return sum(channel.values.size for channel in self.records.channels.values())


def read_parts(files: list[File], context: Context) -> list[Part]:
    """Of a spectrum and its export under the same name, only one is read."""
    copies: dict[PurePosixPath, list[File]] = defaultdict(list)
    paths = {file.path for file in files}
    for file in files:
        stem = file.path.with_suffix("")
        # "a.0.dpt" is a copy of "a.0", while "a.1" is another measurement.
        copies[stem.with_suffix("") if stem in paths and stem.name else stem].append(file)
    parts, room, reader = {}, context.max_bytes, _Reader(context)
    for alike in copies.values():
        for part in _read_copies(alike, reader):
            parts[part.path] = part
            if (room := room - 8 * part.size) < 0:
                raise expands_too_far("The zip", context.max_bytes)
    return [parts[file.path] for file in files if file.path in parts]


class _Reader:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.last: tuple[Precedent, dict[str, Any]] | None = None
        self.misses = 0

    def read(self, file: File) -> Part:
        if self.last and (records := self.last[0].read(file.content)):
            self.misses = 0
            return Part(file.path, records, self.last[1])
        own = self.context.apart(filename=file.path.name)
        try:
            records = read_single(file.content, own)
        except InputError as error:
            raise in_file(str(file.path), error) from None
        for warning in own.warnings:
            if not self.context.has_warned(warning.code):
                self.context.warn(
                    warning.code, f"In {quote(str(file.path))}, and perhaps other files: {warning.detail}"
                )
        # Where every file has a heading of its own, none is a precedent.
        self.misses += 1
        if self.misses <= MOST_MISSES:
            precedent = Precedent.of(file.content, records, own.found.get("separator"), own.options.decimal)
            self.last = (precedent, own.found) if precedent else self.last
        return Part(file.path, records, own.found)


def _read_copies(files: list[File], reader: _Reader) -> list[Part]:
    spectra = [file for file in files if is_spectrum(file)] if len(files) > 1 else []
    if not spectra:
        return [reader.read(file) for file in files]
    kinds: dict[str, list[Part]] = defaultdict(list)
    for part in (reader.read(file) for file in spectra):
        kinds[part.found["format"]].append(part)
    if "jcamp" in kinds:
        return kinds["jcamp"]
    # An export is what its owner meant to share, unless it is only a list of peaks or of settings.
    own = next(iter(kinds.values()))
    try:
        exports = [reader.read(file) for file in files if file not in spectra]
    except InputError:
        return own
    return exports if 2 * sum(part.size for part in exports) > sum(part.size for part in own) else own
