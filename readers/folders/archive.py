"""A zip of spectra whose folders name the classes, and single files that were merely compressed."""

import gzip
import io
import re
import zipfile
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePosixPath

from curvewise.engine import InputError, label_key, require_within
from curvewise.readers.context import Context
from curvewise.readers.formats.single import read_single
from curvewise.readers.formats.workbook import is_workbook
from curvewise.readers.formats.zips import open_zip, read_entry
from curvewise.readers.names import SPLITS
from curvewise.readers.quantities import agreed
from curvewise.readers.records import Records, join, split
from curvewise.readers.refusals import ambiguous, count, expands_too_far, quote, quote_all, unreadable
from curvewise.readers.tables.text import clean

SPECTRA = {".jdx", ".dx", ".jcamp", ".jcm", ".jx"}
TABLES = {".csv", ".tsv", ".txt", ".dat", ".asc", ".dpt", ".xy", ".prn", ".xlsx", ".xls", ".ods", ".ts", ".arff", ""}
MAX_WORKBOOKS = 500
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^/.]|~\$|thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
_ABOUT = re.compile(r"readme|licen[cs]e|notes?$|metadata|info$|description", re.IGNORECASE)
Entries = dict[PurePosixPath, zipfile.ZipInfo]


def gunzip(content: bytes, max_bytes: int) -> bytes:
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(max_bytes + 1)
    except (OSError, EOFError, zlib.error):
        raise unreadable("The gzip file is damaged or incomplete.") from None
    if len(content) > max_bytes:
        raise expands_too_far("The file", max_bytes)
    return content


def is_archive(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not is_workbook(content)


def read_archive(content: bytes, context: Context) -> Records:
    with open_zip(content, context.max_bytes) as archive:
        entries = _choose(archive, context)
        contents = {path: read_entry(archive, entry) for path, entry in entries.items()}
    (first, only), *others = contents.items()
    if not others and (len(first.parts) == 1 or first.suffix.lower() not in SPECTRA):
        return read_single(only, replace(context, filename=first.name))
    require_within(sum(map(is_workbook, contents.values())), MAX_WORKBOOKS, "The number of workbooks", "Use CSV.")
    parts, room = {}, context.max_bytes
    for path in entries:
        parts[path] = _read_part(path, contents.pop(path), room, context)
        if (room := room - sum(8 * channel.values.size for channel in parts[path].channels.values())) < 0:
            raise expands_too_far("The zip", context.max_bytes)
    context.found["format"] = "zip"
    return _combine(parts, context).where(context)


def _path(entry: zipfile.ZipInfo) -> PurePosixPath:
    name = entry.filename
    if not entry.flag_bits & 0x800:
        # macOS and Linux write UTF-8 without saying so, and zipfile then reads it as cp437.
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return PurePosixPath(*map(clean, name.replace("\\", "/").split("/")))


def _choose(archive: zipfile.ZipFile, context: Context) -> Entries:
    """The JCAMP-DX files if there are any, or else the tables, in the order of their names."""
    files = [(_path(entry), entry) for entry in archive.infolist() if not entry.filename.endswith(("/", "\\"))]
    files = [(path, entry) for path, entry in files if path.parts and not _CLUTTER.search(str(path))]
    if len(dict(files)) < len(files):
        raise unreadable("The zip holds two files of the same name in one folder. Rename one.")
    spectra = {path for path, _ in files if path.suffix.lower() in SPECTRA}
    tables = {path for path, _ in files if path.suffix.lower() in TABLES and not _ABOUT.match(path.stem)}
    depth = max((len(path.parts) for path in spectra or tables), default=0)
    # A table beside the class folders describes the samples, and one named like a spectrum is a copy of it.
    copies = {path.with_suffix("") for path in spectra}
    chosen = spectra | {path for path in tables if len(path.parts) == depth and path.with_suffix("") not in copies}
    if not chosen:
        raise unreadable("The zip holds no file of curves.")
    if skipped := [str(path) for path, _ in files if path not in chosen]:
        context.warn("skipped_files", f"{count(len(skipped), 'file')} in the zip went unread: {quote_all(skipped)}.")

    def natural(path: PurePosixPath) -> list[str]:
        return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), part) for part in path.parts]

    return {path: entry for path, entry in sorted(files, key=lambda file: natural(file[0])) if path in chosen}


def _read_part(path: PurePosixPath, content: bytes, max_bytes: int, context: Context) -> Records:
    options = context.options.model_copy(
        update={"label": None, "id": None, "group": None, "covariates": [], "where": []}
    )
    own = context.apart(options=options, filename=path.name, max_bytes=max_bytes, expected=None)
    try:
        records = read_single(content, own)
    except InputError as error:
        raise InputError(error.code, f"In {quote(str(path))}: {error.detail}") from None
    for warning in own.warnings:
        if all(warning.code != other.code for other in context.warnings):
            context.warn(warning.code, f"In {quote(str(path))}, and perhaps other files: {warning.detail}")
    return records


def _combine(parts: dict[PurePosixPath, Records], context: Context) -> Records:
    (first, like), *_ = parts.items()
    quantities = agreed(part.quantities for part in parts.values())
    channels = {}
    for place, name in enumerate(like.channels):
        curves = []
        for path, part in parts.items():
            if len(part.channels) != len(like.channels) or (len(like.channels) > 1 and name not in part.channels):
                raise unreadable(f"{quote(str(path))} and {quote(str(first))} do not have the same channels.")
            curves += split(part.channels[name] if name in part.channels else list(part.channels.values())[place])
            if (curves[-1][0] is None) != (curves[0][0] is None):
                raise unreadable(f"Only one of {quote(str(path))} and {quote(str(first))} gives positions.")
        channels[name] = join(curves)
    paths = [path for path, part in parts.items() for _ in range(len(part))]
    stems = [path.stem for path in parts]
    is_unique = len(set(stems)) == len(stems)
    ids = [
        (path.stem if is_unique else str(path.with_suffix(""))) + (f" {index + 1}" if len(part) > 1 else "")
        for path, part in parts.items()
        for index in range(len(part))
    ]
    folders = _folders(paths, context)
    if not folders and any(len(part) > 1 and part.noun == "column" and part.spare for part in parts.values()):
        raise ambiguous(
            f"The zip holds several tables of curves: {quote_all(map(str, parts))}. Send one as the `file`."
        )
    records = Records.of(channels, {"file": ids} | folders, [quote(str(path)) for path in paths])
    return replace(
        records, quantities=quantities, id=0, label=records.names.index("folder") if "folder" in folders else None
    )


def _folders(paths: list[PurePosixPath], context: Context) -> dict[str, list[str]]:
    """A field for each level of folders at which the files differ. A file above that level has an empty cell."""
    depth = min(max(len(path.parent.parts) for path in paths), 20)
    levels = [["".join(path.parent.parts[level : level + 1]) for path in paths] for level in range(depth)]
    classes = set(map(label_key, context.expected.classes)) if context.expected else set()
    levels = [cells for cells in levels if len(set(cells)) > 1 or cells[0] in classes]
    splits = [cells for cells in levels if {cell.lower() for cell in cells} <= SPLITS][:1]
    # A folder for each spectrum names no class.
    levels = [cells for cells in levels if cells not in splits]
    levels = [cells for cells in levels if len(set(cells)) < len(cells)] or levels[:1]
    names = ["folder"] if len(levels) == 1 else [f"folder {number}" for number in range(1, len(levels) + 1)]
    return dict(zip(names, levels, strict=True)) | dict(zip(["split"], splits, strict=False))
