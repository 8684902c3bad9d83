"""Whatever is killed, each accepted job must end once with a whole model, and nothing stored be lost or torn."""

import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from statistics import median

import psutil

from benchmarks.chaos.deployment import PATIENCE_SECONDS, Deployment, deployed
from benchmarks.chaos.ledger import Ledger

VICTIMS = ("worker", "child", "api")
BACKLOG = 20
"""The most jobs that may be unfinished. Some must be, while the lease of a killed worker runs out."""
TROUBLES = ("request_failed", "worker_failed", "database_unavailable")


def run(folder: Path, database_url: str, n_kills: int, n_workers: int, cold: bool = False, seed: int = 0) -> list[str]:
    """Prints what was done, and returns what went wrong."""
    chance, kills, orphans = random.Random(seed), Counter[str](), []
    with deployed(folder, database_url, n_workers, cold, lease_seconds=2, max_tries=n_kills + 3) as deployment:
        ledger, began = Ledger(deployment), time.monotonic()
        with ThreadPoolExecutor(5) as clients:
            for turn in range(n_kills):
                victim = VICTIMS[turn % len(VICTIMS)]
                marks = {role: deployment.log_of(role).stat().st_size for role in deployment.processes if role != "api"}
                sending = [clients.submit(request) for request in ledger.requests(turn)]
                role = "api" if victim == "api" else _next_to_start_a_job(deployment, marks)
                # Anywhere from the start of the work to a little past its usual end, where the result is stored.
                time.sleep(chance.uniform(0, 1.2 * _usual_seconds(deployment, role)))
                orphans += _kill_child(deployment, role) if victim == "child" else _kill(deployment, role)
                kills[victim] += 1
                for future in sending:
                    future.result()
                deployment.finish(ledger.jobs[max(len(ledger.jobs) - BACKLOG, 0)])
        faults = ledger.audit(database_url)
        faults += [str(event) for trouble in TROUBLES for event in deployment.events(trouble)]
        faults += [f"child {child.pid} outlived its worker" for child in orphans if _is_running(child)]
        retaken = len(deployment.events("job_started")) - len(ledger.jobs)
    print(
        f"{len(ledger.jobs)} jobs, {len(ledger.revisions)} revisions, {len(ledger.evaluations)} evaluations, "
        f"{len(ledger.runs)} runs, {len(ledger.referenced)} references, "
        f"SIGKILLs {dict(kills)}, {retaken} fits begun again, {deployment.n_cut_off} requests cut off, "
        f"{time.monotonic() - began:.0f} s: {len(faults)} faults"
    )
    return faults


def _next_to_start_a_job(deployment: Deployment, marks: dict[str, int]) -> str:
    """The first worker to log a job's start past its mark. Killing one that is idle or loading would test nothing."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        for role, mark in marks.items():
            if deployment.processes[role].poll() is not None:
                raise RuntimeError(f"{role} ended by itself")
            with deployment.log_of(role).open("rb") as log:
                log.seek(mark)
                if b'"event":"job_started"' in log.read():
                    return role
        time.sleep(0.003)
    raise RuntimeError("no worker took a job")


def _usual_seconds(deployment: Deployment, role: str) -> float:
    """What the API's last few writes took, or the workers' last few fits."""
    if role == "api":
        requests = deployment.events("request", last_bytes=20_000)
        return median([event["ms"] / 1000 for event in requests if event["method"] == "POST"] or [0.05])
    return median([event["seconds"] for event in deployment.events("job_succeeded", last_bytes=5000)] or [0.1])


def _kill(deployment: Deployment, role: str) -> list[psutil.Process]:
    """Kill a process and start it again. Returns the children that it leaves."""
    process = deployment.processes[role]
    children = psutil.Process(process.pid).children()
    process.kill()
    process.wait()
    deployment.start(role)
    return children


def _kill_child(deployment: Deployment, role: str) -> list[psutil.Process]:
    """The oldest is the one at work, and any others are spares. Replacing it is the worker's task."""
    worker = psutil.Process(deployment.processes[role].pid)
    while not (children := list(filter(_is_running, worker.children()))):
        time.sleep(0.01)
    min(children, key=lambda child: (child.create_time(), child.pid)).kill()
    return []


def _is_running(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False
