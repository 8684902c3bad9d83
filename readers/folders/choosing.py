"""Which of many files hold the curves. The others are named as left out."""

import re
from collections import Counter
from pathlib import PurePosixPath

from curvewise.engine import require_within
from curvewise.readers.context import Context
from curvewise.readers.folders.file import File
from curvewise.readers.refusals import count, quote_all, unreadable

TABLES = {".csv", ".tsv", ".txt", ".dat", ".asc", ".dpt", ".xy", ".prn", ".xlsx", ".xls", ".ods", ".ts", ".arff", ""}
MAX_WORKBOOKS = 500
_ABOUT = re.compile(r"readme|licen[cs]e|notes?$|metadata|info$|description", re.IGNORECASE)


def ending(file: File) -> str:
    """Instruments that number their files, as in a.0 and a.1, write one kind."""
    return re.sub(r"\d+", "0", file.path.suffix.lower())


def is_spectrum(file: File) -> bool:
    """Whether the file is in a format that holds nothing but measurements."""
    return file.format is not None and file.format.is_spectrum


def choose(files: list[File], context: Context) -> list[File]:
    """Instruments' own files, the usual tables, and whatever most files are, whichever its ending."""
    spectra = set(filter(is_spectrum, files))
    readable = [file for file in files if file in spectra or (not _ABOUT.match(file.path.stem) and _may_read(file))]
    # Each of these may come with a file of settings, so a copy does not count towards what most files are.
    usual = {file for file in readable if file in spectra or ending(file) in TABLES}
    stems = {file.path.with_suffix("") for file in usual}
    unusual = [file for file in readable if file not in usual and file.path.with_suffix("") not in stems]
    endings = Counter(map(ending, unusual))
    most = max([len(usual), *endings.values()])
    taken = usual | {file for file in unusual if 3 * endings[ending(file)] > most and _ends_in_numbers(file)}
    # A damaged file among its kind is refused, not skipped.
    kinds = set(map(ending, taken)) - TABLES
    taken |= {file for file in files if ending(file) in kinds and not _ABOUT.match(file.path.stem)}
    # A table beside the class folders describes the samples.
    depth = max((len(file.path.parts) for file in spectra or taken), default=0)
    chosen = [file for file in files if file in spectra or (file in taken and len(file.path.parts) == depth)]
    if not chosen and files:
        # The commonest kind of file is read all the same, so that the refusal says what is wrong with it.
        commonest = Counter(map(ending, files)).most_common(1)[0][0]
        chosen = [file for file in files if ending(file) == commonest]
    if not chosen:
        raise unreadable("The zip or folder holds no files.")
    # Each of these is read by a process of its own.
    slow = sum(file.format is not None and file.format.name in ("workbook", "parquet") for file in chosen)
    require_within(slow, MAX_WORKBOOKS, "The number of workbooks and Parquet files", "Use CSV.")
    return chosen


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
