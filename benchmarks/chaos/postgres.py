"""An empty PostgreSQL database, for a while."""

import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

import sqlalchemy as sa


def administer(server_url: str) -> AbstractContextManager[sa.Connection]:
    address = sa.make_url(server_url).set(drivername="postgresql+psycopg")
    return sa.create_engine(address, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool).connect()


@contextmanager
def scratch_database(server_url: str, options: str = "") -> Iterator[str]:
    """The URL of a new database. The user in `server_url` must be allowed to make one."""
    name = f"curvewise_{uuid.uuid4().hex}"
    with administer(server_url) as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name} {options}")
    try:
        yield sa.make_url(server_url).set(database=name).render_as_string(hide_password=False)
    finally:
        with administer(server_url) as connection:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
