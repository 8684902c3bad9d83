"""Formats that come as several files: which of an upload's files belong together.

A name that is written inside a file is only ever looked up among the uploaded files, and never on a disk.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from curvewise.readers.context import Context
from curvewise.readers.refusals import quote, unreadable


class Upload(dict[PurePosixPath, bytes]):
    """The content of each file that was sent."""

    def inside(self, folders: Collection[PurePosixPath]) -> dict[PurePosixPath, list[PurePosixPath]]:
        """The files at any depth in each of the folders. A file counts for the nearest one."""
        found = defaultdict(list)
        for path in self if folders else ():
            if (folder := next((parent for parent in path.parents if parent in folders), None)) is not None:
                found[folder].append(path)
        return found


@dataclass(frozen=True)
class Bundle:
    """Files that are read as one, which goes by `path`.

    The format is told from `lead`, and its reader finds `companions` in the context under their keys. The files in
    `others` are what the instrument keeps beside them, such as logs, and are left out. With no lead, that is all.
    """

    path: PurePosixPath
    lead: PurePosixPath | None
    companions: dict[str, PurePosixPath] = field(default_factory=dict)
    others: list[PurePosixPath] = field(default_factory=list)


def companion(name: str, what: str, context: Context) -> bytes:
    if name not in context.companions:
        detail = f"This is only {what}. Its values are in {quote(name)}, which is not beside it."
        raise unreadable(f"{detail} Send both files, or the folder that holds them, or a zip of it.")
    return context.companions[name]
