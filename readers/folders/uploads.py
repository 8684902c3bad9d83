"""Files as they were sent, be they zipped or gzipped, and what a set of them is called."""

import gzip
import hashlib
import io
import re
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePosixPath

from curvewise.engine import InputError, require_within
from curvewise.readers.cells.text import clean
from curvewise.readers.context import Context
from curvewise.readers.formats.bundles import Upload
from curvewise.readers.formats.catalogue import DELIMITED, BinaryFormat, TextFormat, find_bundles, identify
from curvewise.readers.formats.zips import MAX_FILES, open_zip, read_entry
from curvewise.readers.refusals import expands_too_far, in_file, quote, unreadable

_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^/.]|~\$|thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
_UTF8_FLAG = 0x800


@dataclass(frozen=True, eq=False)
class File:
    """`name` may be a relative path, whose folders may name the classes."""

    name: str
    content: bytes = field(repr=False)
    companions: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    """Where this stands for a format's several files, the others."""

    @cached_property
    def path(self) -> PurePosixPath:
        return PurePosixPath(*map(clean, self.name.replace("\\", "/").split("/")))

    @cached_property
    def format(self) -> BinaryFormat | TextFormat | None:
        try:
            return identify(self.content)
        except InputError as error:
            raise in_file(str(self.path), error) from None

    @cached_property
    def is_clutter(self) -> bool:
        """What operating systems and editors leave in folders."""
        return not self.path.parts or _CLUTTER.search(str(self.path)) is not None


def name_of(files: Sequence[File]) -> str:
    """The file's name; or, of several, their folder's, or else the first one's and a count."""
    first = files[0].path
    if len(files) == 1:
        name = first.name
    elif len(first.parts) > 1 and all(file.path.parts[:1] == first.parts[:1] for file in files):
        name = first.parts[0]
    else:
        name = f"{first.name[:200]} and {len(files) - 1:,} more"
    return "".join(filter(str.isprintable, name))[:255]


def digest(files: Sequence[File]) -> str:
    """The file's SHA-256; or, of several, that of the lines which `sha256sum` prints for them in order of name."""
    sums = sorted((str(file.path), hashlib.sha256(file.content).hexdigest()) for file in files)
    listing = "".join(f"{own}  {name}\n" for name, own in sums)
    return sums[0][1] if len(sums) == 1 else hashlib.sha256(listing.encode(errors="replace")).hexdigest()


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
    is_zip = file.content.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    return is_zip and (file.format is None or file.format is DELIMITED)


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


def join_bundles(files: list[File], context: Context) -> tuple[list[File], list[PurePosixPath]]:
    """The files of each record or run as one, in the place of the first. Also gives those that it leaves out."""
    upload = Upload({file.path: file.content for file in files})
    joined, used, others = {}, set[PurePosixPath](), set[PurePosixPath]()
    for bundle in find_bundles(upload, context):
        others.update(bundle.others)
        if bundle.lead:
            used.update((bundle.lead, *bundle.companions.values()))
            companions = {name: upload[path] for name, path in bundle.companions.items()}
            joined[bundle.lead] = File(str(bundle.path), upload[bundle.lead], companions)
    gone, left_out = (used | others) - joined.keys(), others - used
    kept = [joined.get(file.path, file) for file in files if file.path not in gone]
    return kept, [file.path for file in files if file.path in left_out]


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
