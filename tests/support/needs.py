"""What a test may need beyond Python."""

import os
import shutil
import sys
import warnings
from importlib import import_module
from importlib.util import find_spec

import pytest


def missing(reason):
    """Skip the test, or fail it where everything is meant to be present."""
    if os.environ.get("CURVEWISE_TEST_REQUIRE_ALL") == "1":
        pytest.fail(f"{reason} (CURVEWISE_TEST_REQUIRE_ALL=1)", pytrace=False)
    pytest.skip(reason)


def program(name):
    """The path of a program on PATH."""
    return shutil.which(name) or missing(f"{name} is not on PATH")


posix_signals = pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without telling it")


def postgres_server():
    return os.environ.get("CURVEWISE_TEST_POSTGRES_URL") or missing("CURVEWISE_TEST_POSTGRES_URL names no server")


def library(name):
    """One of the `references` extra. Their own warnings, on import, are not this project's."""
    if not find_spec(name.partition(".")[0]):
        missing(f"{name} is not installed; it comes with the extra `references`")
    with warnings.catch_warnings(action="ignore"):
        return import_module(name)
