"""Empty PostgreSQL databases."""

import os
import uuid
from contextlib import contextmanager

import sqlalchemy as sa

from tests.support.needs import missing


@contextmanager
def postgres_database():
    """The URL of a new database on the server at CURVEWISE_TEST_POSTGRES_URL, whose user must be able to make one."""
    if not (url := os.environ.get("CURVEWISE_TEST_POSTGRES_URL")):
        missing("CURVEWISE_TEST_POSTGRES_URL names no PostgreSQL server")
    address, name = sa.make_url(url).set(drivername="postgresql+psycopg"), f"curvewise_{uuid.uuid4().hex}"
    server = sa.create_engine(address, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
    with server.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    try:
        yield address.set(drivername="postgresql", database=name).render_as_string(hide_password=False)
    finally:
        with server.connect() as connection:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
