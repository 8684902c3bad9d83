"""A file as it was sent, and what a set of them is called."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePosixPath

from curvewise.readers.cells.text import clean
from curvewise.readers.formats.catalogue import BinaryFormat, TextFormat, identify

_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^/.]|~\$|thumbs\.db$|desktop\.ini$)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class File:
    """`name` may be a relative path, whose folders may name the classes."""

    name: str
    content: bytes = field(repr=False)

    @cached_property
    def path(self) -> PurePosixPath:
        return PurePosixPath(*map(clean, self.name.replace("\\", "/").split("/")))

    @cached_property
    def format(self) -> BinaryFormat | TextFormat | None:
        return identify(self.content)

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
