import pytest

from curvewise.app.models import storage
from curvewise.engine import encode_model, fit
from tests.support.storage import CURVES, SETTINGS


@pytest.fixture(scope="session")
def fitted():
    model = fit(CURVES, SETTINGS)
    return storage.Fitted.of(model, encode_model(model))


@pytest.fixture
def run(database):
    """Call a storage function in a transaction of its own."""

    def call(function, *arguments):
        with database.write() as connection:
            return function(connection, *arguments)

    return call
