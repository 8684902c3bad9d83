import os
from contextlib import ExitStack
from pathlib import Path

import pytest

from benchmarks.chaos.postgres import scratch_database
from tests.support.needs import missing, postgres_server
from tests.support.servers import Server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A real server with a worker, shared by all tests of one process. Give each model a name of its own."""
    running = Server(tmp_path_factory.mktemp("server"))
    yield running
    running.stop()


@pytest.fixture(scope="session")
def client(server):
    return server.client


@pytest.fixture
def start_server(tmp_path):
    """Start a private server, as in `start_server(worker=False, api_keys="k")`. Those of one test share a database."""
    with ExitStack() as stack:

        def start(**settings):
            stack.callback((running := Server(tmp_path, **settings)).stop)
            return running

        yield start


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        yield f"sqlite:///{tmp_path / 'curvewise.db'}"
    else:
        with scratch_database(postgres_server()) as url:
            yield url


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real data sets, which are not distributed with the project."""
    folder = Path(os.environ.get("CURVEWISE_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not folder.is_dir():
        missing(f"there are no data sets at {folder}; set CURVEWISE_TEST_DATA")
    return folder.resolve()


def pytest_make_parametrize_id(val):
    """pytest keeps a test's name in an environment variable, and Windows limits the length of those."""
    return f"{val[:40]!a}..{len(val)}" if isinstance(val, str | bytes) and len(val) > 200 else None
