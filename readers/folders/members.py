"""Which of many files hold the curves, and reading each. The others are named as left out."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import PurePosixPath

from curvewise.engine import InputError, require_within
from curvewise.readers.context import Context, Findings
from curvewise.readers.folders.template import Template
from curvewise.readers.folders.uploads import File
from curvewise.readers.formats.catalogue import is_read_apart, read_single
from curvewise.readers.records import Records
from curvewise.readers.refusals import count, expands_too_far, in_file, quote, quote_all, unreadable

TABLES = {".csv", ".tsv", ".txt", ".dat", ".asc", ".dpt", ".xy", ".prn", ".xlsx", ".xls", ".ods", ".ts", ".arff", ""}
MAX_WORKBOOKS = 500
_NUMBERS = re.compile(rb"\d[\s\0,;|]+[-+.\0]*\d")
_ABOUT = re.compile(r"readme|licen[cs]e|notes?$|metadata|info$|description", re.IGNORECASE)
MOST_MISSES = 10


def ending(file: File) -> str:
    """Instruments that number their files, as in a.0 and a.1, write one kind."""
    return re.sub(r"\d+", "0", file.path.suffix.lower())


def is_spectrum(file: File) -> bool:
    """Whether the file is in a format that holds nothing but measurements."""
    return file.format is not None and file.format.is_spectrum


def choose(files: list[File], context: Context) -> list[File]:
    """Instruments' own files, the usual tables, and whatever most files are, whichever its ending."""
    if not files:
        raise unreadable("The zip or folder holds no files.")
    spectra = set(filter(is_spectrum, files))
    taken = _likely_curves(files, spectra)
    # A table beside the class folders describes the samples.
    depth = max((len(file.path.parts) for file in spectra or taken), default=0)
    chosen = [file for file in files if file in spectra or (file in taken and len(file.path.parts) == depth)]
    chosen = chosen or _commonest_kind(files)
    slow = sum(is_read_apart(file.format, file.content) for file in chosen)
    require_within(slow, MAX_WORKBOOKS, "The number of workbooks, Parquet and MATLAB 7.3 files", "Use CSV.")
    return chosen


def _likely_curves(files: list[File], spectra: set[File]) -> set[File]:
    others = [file for file in files if file not in spectra and not _ABOUT.match(file.path.stem)]
    readable = list(filter(_may_read, others))
    usual = spectra | _without_notes({file for file in readable if ending(file) in TABLES})
    readable = [file for file in readable if file in usual or ending(file) not in TABLES]
    taken = usual | _common_among([file for file in readable if file not in usual], usual)
    # A damaged file among its kind is refused, not skipped.
    kinds = set(map(ending, taken)) - TABLES
    return taken | {file for file in others if ending(file) in kinds}


def _without_notes(tables: set[File]) -> set[File]:
    """Beside tables of another kind, a text file with next to no numbers in its second half is a note."""
    texts = {file for file in tables if ending(file) == ".txt"}
    if texts == tables:
        return tables
    return tables - {file for file in texts if not (_ends_in_numbers(file) and _NUMBERS.search(file.content[-4000:]))}


def _common_among(unusual: list[File], usual: set[File]) -> set[File]:
    """The files of numbers whose unknown ending is too common to be clutter."""
    # Each usual file may come with a file of settings, so a copy does not count towards what most files are.
    stems = {file.path.with_suffix("") for file in usual}
    unusual = [file for file in unusual if file.path.with_suffix("") not in stems]
    endings = Counter(map(ending, unusual))
    most = max([len(usual), *endings.values()])
    return {file for file in unusual if 3 * endings[ending(file)] > most and _ends_in_numbers(file)}


def _commonest_kind(files: list[File]) -> list[File]:
    """These are read where no file looks like curves, so that the refusal says what is wrong with them."""
    commonest = Counter(map(ending, files)).most_common(1)[0][0]
    return [file for file in files if ending(file) == commonest]


def _may_read(file: File) -> bool:
    """A table's ending promises curves, so such a file is refused, not skipped, if it has none."""
    return ending(file) in TABLES - {""} or file.format is not None


def _ends_in_numbers(file: File) -> bool:
    """Logs, scripts and settings are mostly words."""
    found = file.format
    middle = file.content[len(file.content) // 2 :][:4000].replace(b"\0", b"")
    return (found is not None and found.name != "text") or len(re.findall(rb"\d", middle)) > len(middle) / 4


def warn_of_unread(paths: list[PurePosixPath], context: Context) -> None:
    if paths:
        context.warn("skipped_files", f"{count(len(paths), 'file')} went unread: {quote_all(map(str, paths))}.")


@dataclass(frozen=True)
class Part:
    """One file's curves."""

    path: PurePosixPath
    records: Records
    findings: Findings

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
        self.last: tuple[Template, Findings] | None = None
        self.misses = 0

    def read(self, file: File) -> Part:
        if self.last and (records := self.last[0].read(file.content)):
            self.misses = 0
            return Part(file.path, records, self.last[1])
        own = self.context.apart(filename=file.path.name, companions=file.companions)
        try:
            records = read_single(file.content, own)
        except InputError as error:
            raise in_file(str(file.path), error) from None
        for warning in own.warnings:
            if not self.context.has_warned(warning.code):
                self.context.warn(
                    warning.code, f"In {quote(str(file.path))}, and perhaps other files: {warning.detail}"
                )
        # Where every file has a heading of its own, none is a template.
        self.misses += 1
        if self.misses <= MOST_MISSES:
            template = Template.of(file.content, records, own.findings.separator, own.options.decimal)
            self.last = (template, own.findings) if template else self.last
        return Part(file.path, records, own.findings)


def _read_copies(files: list[File], reader: _Reader) -> list[Part]:
    spectra = [file for file in files if is_spectrum(file)] if len(files) > 1 else []
    if not spectra:
        return [reader.read(file) for file in files]
    kinds: dict[str | None, list[Part]] = defaultdict(list)
    for part in (reader.read(file) for file in spectra):
        kinds[part.findings.format].append(part)
    if "jcamp" in kinds:
        return kinds["jcamp"]
    # An export is what its owner meant to share, unless it is only a list of peaks or of settings.
    own = next(iter(kinds.values()))
    try:
        exports = [reader.read(file) for file in files if file not in spectra]
    except InputError:
        return own
    return exports if 2 * sum(part.size for part in exports) > sum(part.size for part in own) else own
