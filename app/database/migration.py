"""Bringing a database up to this release's tables."""

from contextlib import nullcontext
from functools import cache
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from curvewise import migrations
from curvewise.app.database import space
from curvewise.app.database.connections import Database, take_turn

SCRIPTS = Path(migrations.__file__).parent


class NewerDatabase(Exception):
    """The database was written by a later release."""


def migrate(database: Database) -> None:
    """Apply what is missing, all or nothing. Several processes may try at once."""
    # A server must be able to start on a full disk, or nothing could be deleted there.
    with space.reserve_released(database.file) if database.file else nullcontext():
        with database.read() as connection:
            current = is_current(connection)
        database.choose_journal()
        if not current:
            with database.write() as connection:
                take_turn(connection, "migration")
                command.upgrade(_alembic(connection), "head")
            if database.file:
                space.make_shrinkable(database.file)


def is_current(connection: sa.Connection) -> bool:
    revision = MigrationContext.configure(connection).get_current_revision()
    check_revision(revision)
    return revision == _revisions()[0]


def check_revision(revision: str | None) -> None:
    if revision is not None and revision not in _revisions():
        raise NewerDatabase(
            f"The database is from a newer release of curvewise: it is at revision {revision}, and this release "
            f"knows up to {_revisions()[0]}. It has not been changed. Upgrade curvewise to use it."
        )


@cache
def _revisions() -> list[str]:
    """Newest first."""
    return [script.revision for script in ScriptDirectory(SCRIPTS).walk_revisions()]


def _alembic(connection: sa.Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
    return config
