"""Runs the manual. Blocks marked `sh` or `python` are run in order; `bash` and `py` mark those that are only shown."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.needs import missing
from tests.support.servers import environment

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
DEFAULT_ADDRESS = re.compile(r"(http://)?(127\.0\.0\.1|localhost):8000")
STRICT_SHELL = 'set -eu -o pipefail\ncurl() { command curl --fail-with-body --noproxy "*" "$@"; }\n'


def script(page, language):
    return "\n".join(code for marked, code in BLOCK.findall(page.read_text(encoding="utf-8")) if marked == language)


@pytest.mark.skipif(sys.platform == "win32", reason="`bash` on Windows is often another system's")
@pytest.mark.parametrize("page", [p for p in PAGES if script(p, "sh") or script(p, "python")], ids=lambda p: p.name)
def test_the_commands_run(page, start_server, tmp_path):
    shell, python = script(page, "sh"), script(page, "python")
    for tool in ("bash", "curl") if "curl " in shell else ("bash",):
        if not shutil.which(tool):
            missing(f"{tool} is not on PATH")
    # A server of its own, since a page may speak of version 1 of a name that another page uses too.
    url = start_server().url
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    variables = environment(url=url) | {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
    for program, code in (("bash", STRICT_SHELL + shell), (sys.executable, python)):
        command = [program, "-c", DEFAULT_ADDRESS.sub(url, code)]
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!\w+:|#)([^)#\s]+)", BLOCK.sub("", page.read_text(encoding="utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []
