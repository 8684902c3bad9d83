"""Opening a zip, be it a workbook or a folder of spectra, without trusting it."""

import io
import lzma
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from curvewise.engine import InputError, require_within
from curvewise.readers.refusals import expands_too_far, unreadable

MAX_FILES = 50_000
_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    struct.error,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
    OverflowError,
)


@contextmanager
def open_zip(content: bytes, max_bytes: int | None = None) -> Iterator[zipfile.ZipFile]:
    """With `max_bytes`, the entries may be read. zipfile stops each at its declared size, so their sum is a bound."""
    require_within(content.count(b"PK\x01\x02"), MAX_FILES, "The number of files in the zip", "Send several zips.")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if max_bytes is not None:
                _check_entries(archive.infolist(), max_bytes)
            yield archive
    except InputError:
        raise
    except _FAULTS:
        raise unreadable("The zip or workbook is damaged or incomplete. Save it again, and send that.") from None


def member_names(content: bytes) -> list[str]:
    """Empty if this is not a zip. Bio-Rad's software starts one with the mark of a split archive."""
    if not content.startswith((b"PK\x03\x04", b"PK\x07\x08PK")):
        return []
    with open_zip(content) as archive:
        return archive.namelist()


def read_entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    # Without a size, zipfile would inflate everything first and cut it to the declared size afterwards.
    with archive.open(entry) as file:
        return file.read(entry.file_size + 1)


def _check_entries(entries: list[zipfile.ZipInfo], max_bytes: int) -> None:
    if sum(entry.file_size for entry in entries) > max_bytes:
        raise expands_too_far("The zip or workbook", max_bytes)
    if any(entry.flag_bits & 1 for entry in entries):
        raise unreadable("The zip is protected by a password. Send it without one.")
    # zipfile cannot limit how much the other methods put out at once.
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise unreadable("The zip uses an unusual kind of compression. Make it again with the usual one, deflate.")
