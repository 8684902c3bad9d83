"""The files of the latest uploads from the pages, kept so that they can be read again with other options."""

from itertools import accumulate, pairwise
from typing import NamedTuple

import sqlalchemy as sa

from curvewise.app.database.tables import MAX_BLOB_BYTES, datasets, originals
from curvewise.app.datasets.upload import Files
from curvewise.app.workload import MEMORY_PER_BYTE, need
from curvewise.readers import File

KEPT_UPLOADS = 10
"""A file is read again soon after its upload or never, and keeping every one would double the room that curves take."""


class Original(NamedTuple):
    """`typed` has the options as they stood in the form. `first` is the dataset that the files first became."""

    typed: dict[str, str]
    labels_name: str | None
    first: str


def keep_original(connection: sa.Connection, id: str, files: Files, typed: dict[str, str], first: str) -> None:
    parts = [*files.curves, *filter(None, [files.labels])]
    if sum(sizes := [len(part.content) for part in parts]) > MAX_BLOB_BYTES:
        return
    facts = Original(typed, files.labels.name if files.labels else None, first)._asdict()
    listing = {"names": [part.name for part in parts], "sizes": sizes}
    content = b"".join(part.content for part in parts)
    connection.execute(originals.insert().values(dataset_id=id, facts=facts, listing=listing, content=content))
    latest = sa.select(datasets.c.id).join_from(originals, datasets).order_by(datasets.c.serial.desc())
    connection.execute(originals.delete().where(originals.c.dataset_id.in_(latest.offset(KEPT_UPLOADS))))


def find_original(connection: sa.Connection, id: str) -> Original | None:
    facts = connection.scalar(sa.select(originals.c.facts).where(originals.c.dataset_id == id))
    return facts and Original(**facts)


def load_files(connection: sa.Connection, id: str) -> Files:
    """Of a dataset that has an original."""
    own = originals.c.dataset_id == id
    facts, listing = connection.execute(sa.select(originals.c.facts, originals.c.listing).where(own)).one()
    need(MEMORY_PER_BYTE * sum(listing["sizes"]))
    content = connection.execute(sa.select(originals.c.content).where(own)).scalar_one()
    spans = pairwise(accumulate(listing["sizes"], initial=0))
    parts = [File(name, content[start:stop]) for name, (start, stop) in zip(listing["names"], spans, strict=True)]
    return Files(parts, None) if facts["labels_name"] is None else Files(parts[:-1], parts[-1])
