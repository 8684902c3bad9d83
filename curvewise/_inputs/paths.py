"""A file, a folder or a list of them, under the names that the readers should see."""

import errno
import os
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TypeAlias

from curvewise._errors import BadInputError

FilePath: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = FilePath | Sequence[FilePath]
PARTNERS = {
    ".hea": (".dat", ".mat"),
    ".dat": (".hea",),
    ".mat": (".hea",),
    ".hdr": (".sli", ""),
    ".sli": (".hdr", ".sli.hdr"),
}
"""For WFDB records and ENVI libraries, the endings that a file's partner may have."""


def is_file(curves: object) -> bool:
    """Whether `curves` names one file or folder, or several."""
    entries = curves if isinstance(curves, list | tuple) and curves else [curves]
    return all(isinstance(entry, str | os.PathLike) for entry in entries)


def find_files(paths: Paths, but: FilePath | None = None) -> list[tuple[str, Path]]:
    """Each file once, with its name. Several keep the folders from their common one down, which may name classes."""
    given = [Path(os.path.abspath(path)) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    files = list(dict.fromkeys(file for path in given for file in _within(path)))
    files = [file for file in files if but is None or not file.samefile(but)]
    if not files:
        raise BadInputError(
            "unreadable_file", f"There is no file of curves in {', '.join(map(str, given)) or 'the list'}."
        )
    if files == given[:1]:
        return [(_sendable(files[0].name), files[0])]
    try:
        root = Path(os.path.commonpath([path if path.is_dir() else path.parent for path in given])).parent
    except ValueError:
        # They lie on several drives.
        return [(_sendable("/".join(file.parts[1:])), file) for file in files]
    return [(_sendable(file.relative_to(root).as_posix()), file) for file in files]


def _within(path: Path) -> Iterator[Path]:
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    if not path.is_dir():
        yield path
        # Half of a record cannot be read without the other half, which has the same name.
        partners = (path.with_suffix(ending) for ending in PARTNERS.get(path.suffix.lower(), ()))
        yield from islice(filter(Path.is_file, partners), 1)
        return
    for folder, folders, names in os.walk(path, onerror=_raise):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(folder, name) for name in sorted(names) if not name.startswith("."))


def _raise(error: OSError) -> None:
    """Left to itself, os.walk would pass over a class's folder that cannot be opened."""
    raise error


def _sendable(name: str) -> str:
    """A file's name need not be valid Unicode."""
    return name.encode(errors="replace").decode()
