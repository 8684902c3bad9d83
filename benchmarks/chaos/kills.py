"""Every accepted job must end exactly once, with one whole model, whichever processes are killed."""

import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from benchmarks.chaos.deployment import JOB, PATIENCE_SECONDS, Deployment, deployed
from curvewise.app.http.examples import NEW

NAMES = ("a", "b", "c", "d")
VICTIMS = ("worker", "child", "api", "worker", "child")


def run(folder: Path, database_url: str, n_jobs: int, n_workers: int, n_kills: int, seed: int = 0) -> list[str]:
    """Prints what was done, and returns what went wrong."""
    chance, kills, orphans = random.Random(seed), Counter[str](), []
    with deployed(folder, database_url, n_workers, lease_seconds=3, max_tries=n_kills + 1) as deployment:
        _finish(deployment, _submit(deployment, "undisturbed", -1))
        accepted: list[str] = []
        with ThreadPoolExecutor(4) as clients:
            for turn in range(n_kills):
                numbers = range(turn * n_jobs // n_kills, (turn + 1) * n_jobs // n_kills)
                # Sent while the kill happens, so that the API can die between storing a job and answering.
                sending = [clients.submit(_submit, deployment, NAMES[n % len(NAMES)], n) for n in numbers]
                victim = VICTIMS[turn % len(VICTIMS)]
                time.sleep(chance.uniform(0, 0.05 if victim == "api" else 0.5))
                orphans += _kill(deployment, victim, chance)
                kills[victim] += 1
                accepted += [future.result() for future in sending]
                # Otherwise the kills would all land on processes that are still starting.
                _finish(deployment, accepted[-1])
        jobs = [_finish(deployment, job_id) for job_id in accepted]
        faults = _audit(deployment, jobs, n_jobs)
        retaken = len(deployment.events("job_started")) - n_jobs - 1
    faults += [f"child {child.pid} outlived its worker" for child in orphans if _is_running(child)]
    print(
        f"{n_jobs} jobs, {n_workers} workers, SIGKILLs {dict(kills)}, {retaken} fits begun again: {len(faults)} faults"
    )
    return faults


def _submit(deployment: Deployment, name: str, number: int) -> str:
    body = JOB | {"name": name, "sampler": {"warmup": 10_000, "draws": 100, "extend": False}}
    return deployment.insist("POST", "/v1/jobs", json=body, headers={"Idempotency-Key": str(number)}).json()["id"]


def _finish(deployment: Deployment, job_id: str) -> dict[str, Any]:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        job = deployment.insist("GET", f"/v1/jobs/{job_id}?wait=10").json()
        if job["finished_at"] or time.monotonic() > deadline:
            return job


def _kill(deployment: Deployment, victim: str, chance: random.Random) -> list[psutil.Process]:
    """Kill one process, and start it again unless that is its worker's task. Returns the children that it leaves."""
    role = "api" if victim == "api" else chance.choice([role for role in deployment.processes if role != "api"])
    process = deployment.processes[role]
    if victim == "child":
        while not (children := list(filter(_is_running, psutil.Process(process.pid).children()))):
            if process.poll() is not None:
                raise RuntimeError(f"{role} ended by itself")
            time.sleep(0.05)
        children[0].kill()
        return []
    children = psutil.Process(process.pid).children()
    process.kill()
    process.wait()
    deployment.start(role)
    return children


def _is_running(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def _audit(deployment: Deployment, jobs: list[dict[str, Any]], n_jobs: int) -> list[str]:
    def listed(path: str) -> list[dict[str, Any]]:
        return deployment.insist("GET", path, params={"limit": 1000}).json()["items"]

    def predictions(name: str, version: int) -> Any:
        return deployment.insist("POST", f"/v1/models/{name}/predict?version={version}", json=NEW).json()["predictions"]

    faults = [f"job {job['id']} is {job['status']}: {job['error']}" for job in jobs if job["status"] != "succeeded"]
    if (stored := len(listed("/v1/jobs")) - 1) != n_jobs or len({job["id"] for job in jobs}) != n_jobs:
        faults.append(f"{n_jobs} jobs were sent, and {stored} stored")
    endings = Counter(event["job_id"] for event in deployment.events("job_succeeded"))
    faults += [f"job {job_id} ended {count} times" for job_id, count in endings.items() if count > 1]
    expected = predictions("undisturbed", 1)
    for name in NAMES:
        promised = sorted(job["model"]["version"] for job in jobs if job["model"] and job["name"] == name)
        kept = sorted(version["version"] for version in listed(f"/v1/models/{name}/versions"))
        if not promised == kept == list(range(1, len(kept) + 1)):
            faults.append(f"the jobs of {name} name versions {promised}, and it has {kept}")
        faults += [f"version {n} of {name} predicts otherwise" for n in kept if predictions(name, n) != expected]
    return faults
