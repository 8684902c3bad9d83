"""Schemathesis against servers of its own: no request may get a server error, or an answer that is not documented."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from pathlib import Path
from xml.etree import ElementTree

from benchmarks.chaos.deployment import Deployment, deployed
from curvewise.app.http.examples import LABELLED, NAME, TRAINING

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
MOST_EXAMPLES = 200
"""For each route in one round. A round has a fixed cost of some seconds, and Hypothesis slows as one goes on."""
GENERATOR_ERROR = "Unsupported type: 'Binary'"
"""Schemathesis 4.32 can fail so while making up a bad form, before sending it. That ends the route's turn."""


def run(n_requests: int, lane: int) -> tuple[Counter[int], list[str]]:
    """The statuses of at least `n_requests` answers from one server, as its log counts them, and what went wrong."""
    statuses, faults = Counter[int](), []
    with (
        tempfile.TemporaryDirectory() as folder,
        deployed(Path(folder), f"sqlite:///{folder}/curvewise.db", 1, cold=True, max_fit_seconds=120) as deployment,
    ):
        paths = deployment.insist("GET", "/openapi.json").json()["paths"]
        n_routes = sum(map(len, paths.values()))
        for round in count():
            if (wanted := n_requests - statuses.total()) <= 0:
                break
            # Random names and ids find nothing, so two rounds in three are aimed at things that exist.
            config = _aim(deployment) if round % 3 < 2 else ""
            (Path(folder) / "schemathesis.toml").write_text(config, encoding="utf-8")
            n_examples = min(MOST_EXAMPLES, wanted // n_routes + 1, n_requests // (3 * n_routes) + 1)
            options = ["--max-examples", str(n_examples), "--seed", str(1000 * lane + round)]
            options += ["--phases", "examples,fuzzing", *(["--exclude-method", "DELETE"] if config else [])]
            before = len(deployment.events("request"))
            faults += _fuzz(deployment.url, folder, options)
            answered = deployment.events("request")[before:]
            if len(answered) < n_routes // 2:
                raise SystemExit("\n".join(["Schemathesis sent next to nothing.", *faults]))
            statuses.update(event["status"] for event in answered)
        faults += [
            str(event) for trouble in ("request_failed", "worker_failed") for event in deployment.events(trouble)
        ]
        faults += [str(event) for event in deployment.events("job_failed") if event["code"] == "fit_failed"]
    return statuses, faults


def _aim(deployment: Deployment) -> str:
    """Make a model, a job, a dataset and an evaluation, and give the configuration that names them in every path."""
    for job in deployment.listed("/v1/jobs"):
        if not job["finished_at"]:
            deployment.insist("POST", f"/v1/jobs/{job['id']}/cancel")
    job = deployment.train(NAME)
    deployment.insist("PATCH", f"/v1/models/{NAME}", json={"serving_version": job["model"]["version"]})
    dataset = deployment.insist("POST", "/v1/datasets", json=TRAINING).json()
    evaluation = deployment.insist("POST", f"/v1/models/{NAME}/evaluations", json=LABELLED).json()
    lines = ["[parameters]", f'"path.name" = "{NAME}"', f'"path.version" = "{job["model"]["version"]}"']
    for resource, made in (("jobs", job), ("datasets", dataset), ("evaluations", evaluation)):
        lines += ["[[operations]]", f'include-path-regex = "/{resource}/"', f'parameters = {{id = "{made["id"]}"}}']
    # The report takes only a version, and drawing it costs far more than any other request.
    lines += ["[[operations]]", 'include-path-regex = "/report$"', "generation.max-examples = 5"]
    return "\n".join(lines)


def _fuzz(url: str, folder: str, options: list[str]) -> list[str]:
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{url}/openapi.json", "--checks", CHECKS, *options]
    command += ["--suppress-health-check", "all", "--generation-database", "none", "--continue-on-failure"]
    (report := Path(folder) / "report.xml").unlink(missing_ok=True)
    command += ["--report", "junit", "--report-junit-path", str(report)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    findings = [
        f"{case.get('name')}, with {' '.join(options)}: {(finding.text or finding.get('message', ''))[-3000:]}"
        for case in (ElementTree.parse(report).iter("testcase") if report.exists() else ())
        for finding in case
        if finding.tag in ("failure", "error")
    ]
    return findings or ([done.stdout[-5000:] + done.stderr[-2000:]] if done.returncode else [])


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.chaos.fuzzing", description=__doc__)
    parser.add_argument("--requests", type=int, default=10_000, help="the least number to send (default: 10000)")
    parser.add_argument("--lanes", type=int, default=os.cpu_count(), help="servers side by side (default: one a core)")
    arguments, began = parser.parse_args(), time.monotonic()
    with ThreadPoolExecutor(arguments.lanes) as pool:
        results = list(pool.map(partial(run, -(-arguments.requests // arguments.lanes)), range(arguments.lanes)))
    statuses = sum((statuses for statuses, _ in results), Counter[int]())
    findings = [finding for _, found in results for finding in found]
    faults = [finding for finding in findings if GENERATOR_ERROR not in finding]
    print(
        f"{statuses.total():,} requests in {time.monotonic() - began:.0f} s, answers {dict(sorted(statuses.items()))}"
    )
    if stopped := Counter(finding.partition(",")[0] for finding in findings if GENERATOR_ERROR in finding):
        print(f"Turns cut short by an error within Schemathesis ({GENERATOR_ERROR}): {dict(stopped)}")
    print(*faults or ["No faults."], sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
