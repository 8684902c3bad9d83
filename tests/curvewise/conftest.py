import numpy as np
import pytest

from curvewise import Client


@pytest.fixture
def api(server):
    with Client(server.url) as client:
        yield client


@pytest.fixture(scope="session")
def waves():
    """A grid, 60 curves on it, and their classes: 0, 1 or 2 periods of a sine."""
    grid, labels = np.linspace(0, 10, 25), np.arange(60) % 3
    curves = np.sin(labels[:, None] * grid * np.pi / 5) + np.random.default_rng(0).normal(0, 0.5, (60, 25))
    return grid, curves, labels
