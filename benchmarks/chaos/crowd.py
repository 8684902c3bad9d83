"""Many clients that submit, revise, evaluate, predict and delete at once must never get a 5xx."""

import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx

from benchmarks.chaos.deployment import JOB, Deployment, deployed
from curvewise.app.http.examples import LABELLED, NEW, TRAINING

NAMES = ("a", "b", "c")
EXPECTED = {200, 201, 202, 204, 404, 409, 429}


def run(folder: Path, database_url: str, n_clients: int, n_workers: int, seconds: float) -> list[str]:
    """Prints what was done, and returns what went wrong."""
    with deployed(folder, database_url, n_workers) as deployment:
        deployment.train("first")
        exported, until = deployment.insist("GET", "/v1/models/first/export").content, time.monotonic() + seconds
        with ThreadPoolExecutor(n_clients) as pool:
            counts = pool.map(lambda seed: _client(deployment, exported, seed, until), range(n_clients))
            statuses = sum(counts, Counter[int]())
        faults = [
            f"{count} answers had status {status}" for status, count in statuses.items() if status not in EXPECTED
        ]
        for trouble in ("database_unavailable", "worker_failed", "job_failed"):
            faults += map(str, deployment.events(trouble))
        fits = len(deployment.events("job_succeeded"))
    answers = dict(sorted(statuses.items()))
    print(f"{n_clients} clients for {seconds} s, {fits} fits, answers {answers}: {len(faults)} faults")
    return faults


def _client(deployment: Deployment, exported: bytes, seed: int, until: float) -> Counter[int]:
    chance, statuses, job = random.Random(seed), Counter[int](), "/v1/jobs/none"
    hooks = {"response": [lambda response: statuses.update([response.status_code])]}
    with httpx.Client(base_url=deployment.client.base_url, timeout=120, trust_env=False, event_hooks=hooks) as client:
        while time.monotonic() < until:
            name = chance.choice(NAMES)
            model = f"/v1/models/{name}"
            match chance.randrange(15):
                case 0 | 1:
                    job = client.post("/v1/jobs", json=JOB | {"name": name}).headers.get("location", job)
                case 2:
                    client.post(f"{job}/cancel")
                    client.delete(job)
                case 3:
                    client.post(f"{model}/import", content=exported)
                case 4:
                    client.delete(model)
                case 5:
                    version = client.get(model).json().get("version", 1)
                    client.patch(model, json={"serving_version": version})
                    client.delete(model, params={"version": version})
                case 6:
                    client.delete(f"/v1/datasets/{client.post('/v1/datasets', json=TRAINING).json().get('id')}")
                case 7:
                    client.post(f"{model}/retrain", json={"relabel": {"1": chance.choice(["low", "high"])}})
                case 8:
                    client.delete(client.post(f"{model}/revisions", json={}).headers.get("location", "/v1/datasets/0"))
                case 9:
                    client.post(f"{model}/evaluations", json=LABELLED)
                case _:
                    client.post(f"{model}/predict", json=NEW)
    return statuses
