"""From what was sent, be it zipped or gzipped, to plain files in the order of their names."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress

from curvewise.engine import require_within
from curvewise.readers.context import Context
from curvewise.readers.folders.file import File
from curvewise.readers.formats.catalogue import recognise
from curvewise.readers.formats.zips import MAX_FILES, open_zip, read_entry
from curvewise.readers.refusals import expands_too_far, quote, unreadable

_UTF8_FLAG = 0x800


def gunzip(file: File, max_bytes: int) -> File:
    if not file.content.startswith(b"\x1f\x8b"):
        return file
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(file.content)).read(max_bytes + 1)
    except (OSError, EOFError, zlib.error):
        raise unreadable(f"The gzip file {quote(file.name)} is damaged or incomplete.") from None
    if len(content) > max_bytes:
        raise expands_too_far("The file", max_bytes)
    return File(re.sub(r"(?i)\.gz$", "", file.name), content)


def is_archive(file: File) -> bool:
    """Workbooks and NumPy's files are zips too, but not of separate files."""
    return file.content.startswith((b"PK\x03\x04", b"PK\x05\x06")) and recognise(file.content) is None


def unpack(sent: Sequence[File], context: Context) -> list[File]:
    """One of several zips counts as a folder. A zip within a zip is opened only where most files are zips."""
    files = _open(sent, context, as_folders=len(sent) > 1)
    if sum(map(is_archive, files)) > len(files) / 2:
        files = _open(files, context, as_folders=True)
    files = _open(files, context, as_folders=None)
    seen = set()
    for file in files:
        if file.path in seen:
            raise unreadable(f"Two files in one folder are called {quote(str(file.path))}. Rename one.")
        seen.add(file.path)
    return sorted(files, key=lambda file: [re.sub(r"\d+", _padded, part) for part in file.path.parts])


def _padded(digits: re.Match[str]) -> str:
    return digits[0].zfill(20)


def _open(files: Sequence[File], context: Context, as_folders: bool | None) -> list[File]:
    """Takes off one layer of wrapping. With `as_folders` None, zips stay closed."""
    opened: list[File] = []
    room = context.max_bytes
    for given in files:
        if len(files) > 1 and given.is_clutter:
            continue
        members = [file := gunzip(given, context.max_bytes)]
        if as_folders is not None and is_archive(file):
            members = _members(file, file.name.removesuffix(file.path.suffix) + "/" if as_folders else "", context)
        if (room := room - sum(len(member.content) for member in members)) < 0:
            raise expands_too_far("The zip", context.max_bytes)
        opened += members
        require_within(len(opened), MAX_FILES, "The number of files", "Send them in several parts.")
    return opened


def _members(file: File, folder: str, context: Context) -> list[File]:
    with open_zip(file.content, context.max_bytes) as archive:
        entries = [entry for entry in archive.infolist() if not entry.filename.endswith(("/", "\\"))]
        members = [File(folder + _name(entry, context), read_entry(archive, entry)) for entry in entries]
    return [member for member in members if not member.is_clutter]


def _name(entry: zipfile.ZipInfo, context: Context) -> str:
    """A name that is not marked as UTF-8 may be that all the same, or in the code page of whoever made the zip."""
    if entry.flag_bits & _UTF8_FLAG or entry.filename.isascii():
        return entry.filename
    for encoding in filter(None, ("utf-8", context.options.encoding)):
        with suppress(UnicodeError):
            return entry.filename.encode("cp437").decode(encoding)
    if not context.has_warned("encoding_guessed"):
        detail = f"The zip does not say how its names are spelt, and one was read as {quote(entry.filename)}."
        context.warn("encoding_guessed", f"{detail} If that looks wrong, name the `encoding`, such as cp850 or cp866.")
    return entry.filename
