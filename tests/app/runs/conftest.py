import uuid
from contextlib import ExitStack

import pytest

from benchmarks.chaos.postgres import scratch_database
from tests.support.needs import postgres_server
from tests.support.runs import Lab, curves
from tests.support.servers import Server


@pytest.fixture(scope="session", params=["sqlite", "postgres"])
def keeping(request, server, tmp_path_factory):
    """A server on each kind of database."""
    if request.param == "sqlite":
        yield server
        return
    with ExitStack() as stack:
        url = stack.enter_context(scratch_database(postgres_server()))
        stack.callback((running := Server(tmp_path_factory.mktemp("runs"), database_url=url)).stop)
        yield running


@pytest.fixture
def lab(keeping):
    """A model of its own, with no runs yet."""
    keeping.train(name := uuid.uuid4().hex, curves(90, seed=0, prefix="S", labelled=True), family="lda")
    return Lab(keeping, name)
