"""The files that deploy the service agree with its source."""

import re
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from curvewise.app.config import Config

ROOT = Path(__file__).parents[1]


def test_compose_passes_on_every_setting():
    passed = re.findall(r"^ +CURVEWISE_(\w+): \$\{CURVEWISE_\1:-\}$", (ROOT / "compose.yaml").read_text(), re.M)
    assert set(Config.model_fields) - {name.lower() for name in passed} == {"database_url"}


def test_the_image_locks_an_allowed_version_of_every_dependency():
    """If this fails, run `make lock`."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [each for extra in ("postgres", "dask", "formats") for each in project["optional-dependencies"][extra]]
    locked = re.findall(r"^([\w.-]+)==(\S+)", (ROOT / "requirements.lock").read_text(), re.M)
    for wanted in map(Requirement, project["dependencies"] + extras):
        assert any(name == canonicalize_name(wanted.name) and pin in wanted.specifier for name, pin in locked), wanted
