from contextlib import closing

import pytest

from curvewise.app.database.connections import Database
from curvewise.app.database.migration import migrate
from tests.support.jobs import TRAINING, WITH_DRAWS


@pytest.fixture
def database(database_url):
    with closing(Database(database_url)) as opened:
        migrate(opened)
        yield opened


@pytest.fixture(scope="session")
def trained(server):
    """The summary of a logistic model on the shared server, which tests only read."""
    return server.train("trained", TRAINING, **WITH_DRAWS)
