"""Load from wrk, which is light enough to leave the server a core of its own."""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import httpx

from benchmarks.speed.environments import on_cores

SECONDS = 2
_SCRIPT = """
wrk.method = "POST"
wrk.headers["Content-Type"] = "application/json"
wrk.body = io.open("body.json"):read("*a")
function done(summary, latency)
  local failed = summary.errors.status + summary.errors.timeout + summary.errors.read + summary.errors.write
  print(summary.requests / summary.duration * 1e6, latency:percentile(99) / 1e3, failed)
end
"""


class Load(NamedTuple):
    rate: float
    p99_ms: float


def apply_load(client: httpx.Client, path: str, body: dict[str, Any], connections: int, repeats: int) -> Load:
    """Medians over `repeats` runs from the second core."""
    if not shutil.which("wrk"):
        raise SystemExit("The load generator is missing: apt-get install wrk")
    client.post(path, json=body).raise_for_status()
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "body.json").write_text(json.dumps(body))
        Path(folder, "post.lua").write_text(_SCRIPT)
        options = ["-t1", f"-c{connections}", f"-d{SECONDS}s", "--timeout", "10s", "-s", "post.lua"]
        command = [*on_cores(1, first=1), "wrk", *options, str(client.base_url.join(path))]
        for _ in range(repeats):
            rate, p99, failed = map(float, subprocess.check_output(command, cwd=folder).splitlines()[-1].split())
            if failed:
                raise SystemExit(f"{failed:.0f} requests to {path} failed")
            runs.append(Load(rate, p99))
    return Load(*map(median, zip(*runs, strict=True)))
