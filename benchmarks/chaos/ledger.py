"""The requests of the kill trial, what the server promised in answer, and whether it kept its word."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from typing import Any

import sqlalchemy as sa

from benchmarks.chaos.deployment import JOB, Deployment
from curvewise.app.database import tables
from curvewise.app.database.connections import Database
from curvewise.app.http.examples import LABELLED, NEW, TRAINING

NAMES = ("a", "b", "c")
RETRAINED = "retrained"
"""Its version 1 is trained like the others, and each later one is that version with a curve excluded."""
EXCLUSION = {"exclude": [1]}
MODEL = f"/v1/models/{RETRAINED}"
EVALUATIONS = f"{MODEL}/evaluations"


class Ledger:
    def __init__(self, deployment: Deployment) -> None:
        """Does each thing once, undisturbed, to learn the right result."""
        self._deployment, self._ask = deployment, deployment.insist
        self._dataset = self._ask("POST", "/v1/datasets", json=TRAINING).json()["id"]
        self.jobs = [deployment.train(RETRAINED)["id"]]
        self.revisions: dict[str, str] = {}
        """By id, the name that each gave to a class."""
        self.evaluations: list[str] = []
        self.runs: dict[int, dict[str, Any]] = {}
        """By turn, as each was answered."""
        self.referenced: set[int] = set()
        self._retrain(-1)
        undisturbed = deployment.finish(self.jobs[-1])
        self._predictions = [self._predict(RETRAINED, version) for version in (1, undisturbed["model"]["version"])]
        self._scores = self._ask("POST", f"/v1/models/{RETRAINED}/evaluate?version=1", json=LABELLED).json()

    def requests(self, turn: int) -> list[Callable[[], None]]:
        return [partial(send, turn) for send in (self._train, self._retrain, self._revise, self._evaluate, self._keep)]

    def _train(self, turn: int) -> None:
        body, key = JOB | {"name": NAMES[turn % len(NAMES)]}, {"Idempotency-Key": f"train {turn}"}
        self.jobs.append(self._ask("POST", "/v1/jobs", json=body, headers=key).json()["id"])

    def _retrain(self, turn: int) -> None:
        route, key = f"/v1/models/{RETRAINED}/retrain?version=1", {"Idempotency-Key": f"retrain {turn}"}
        self.jobs.append(self._ask("POST", route, json=EXCLUSION, headers=key).json()["id"])

    def _revise(self, turn: int) -> None:
        """Each makes curves of its own, so that they have to be stored."""
        changes = {"rename": {"low": (name := f"low {turn}")}}
        self.revisions[self._ask("POST", f"/v1/datasets/{self._dataset}/revisions", json=changes).json()["id"]] = name

    def _evaluate(self, turn: int) -> None:
        self.evaluations.append(self._ask("POST", f"{EVALUATIONS}?version=1", json=LABELLED).json()["id"])

    def _keep(self, turn: int) -> None:
        """A run, and then a reference for one of its curves. Either may be sent again after a kill."""
        body, key = NEW | {"ids": [f"first {turn}", f"second {turn}"]}, {"Idempotency-Key": f"run {turn}"}
        self.runs[turn] = self._ask("POST", f"{MODEL}/runs?version=1", json=body, headers=key).json()
        self._ask("POST", f"{MODEL}/references", json={"labels": {f"first {turn}": "low"}})
        self.referenced.add(turn)

    def audit(self, database_url: str) -> list[str]:
        """What went wrong. This ends by deleting everything."""
        jobs = [self._deployment.finish(job_id) for job_id in self.jobs]
        audits = (self._audit_jobs(jobs), self._audit_versions(jobs), self._audit_datasets(), self._audit_evaluations())
        faults = [fault for audit in (*audits, self._audit_runs(), self._audit_events()) for fault in audit]
        return [*faults, *self._audit_leftovers(database_url)]

    def _audit_jobs(self, jobs: list[dict[str, Any]]) -> Iterator[str]:
        yield from (f"job {job['id']} is {job['status']}: {job['error']}" for job in jobs if not job["model"])
        if sorted(self.jobs) != sorted(stored := [job["id"] for job in self._deployment.listed("/v1/jobs")]):
            yield f"{len(self.jobs)} jobs were accepted, and {len(stored)} stored"
        endings = Counter(event["job_id"] for event in self._deployment.events("job_succeeded"))
        yield from (f"job {job_id} ended {count} times" for job_id, count in endings.items() if count > 1)

    def _audit_versions(self, jobs: list[dict[str, Any]]) -> Iterator[str]:
        for name in {job["name"] for job in jobs}:
            promised = sorted(job["model"]["version"] for job in jobs if job["model"] and job["name"] == name)
            kept = sorted(version["version"] for version in self._deployment.listed(f"/v1/models/{name}/versions"))
            if not promised == kept == list(range(1, len(kept) + 1)):
                yield f"the jobs of {name} name versions {promised}, and it has {kept}"
            for version in kept:
                if self._predict(name, version) != self._predictions[name == RETRAINED and version > 1]:
                    yield f"version {version} of {name} predicts otherwise"
                if not self._ask("GET", f"/v1/models/{name}?version={version}").json()["revisable"]:
                    yield f"version {version} of {name} has lost its curves"

    def _audit_datasets(self) -> Iterator[str]:
        """A revision whose answer was lost is made again, so there may be more than were promised. Each is whole."""
        datasets = {dataset["id"]: dataset for dataset in self._deployment.listed("/v1/datasets")}
        renamings = {id: each["changes"]["rename"]["low"] for id, each in datasets.items() if each["parent"]}
        yield from (f"revision {id} is lost" for id, name in self.revisions.items() if renamings.get(id) != name)
        for id, name in renamings.items():
            labels = [name if label == "low" else label for label in TRAINING["labels"]]
            if self._ask("GET", f"/v1/datasets/{id}/curves").json() != TRAINING | {"labels": labels}:
                yield f"revision {id} has other curves"
        sources = {each["source"]["dataset"] for each in self._deployment.listed(f"/v1/models/{RETRAINED}/versions")}
        if sources - {None} != {id for id, each in datasets.items() if each["changes"] == EXCLUSION}:
            yield "the retrained versions and their datasets do not match one for one"

    def _audit_evaluations(self) -> Iterator[str]:
        stored = {each["id"]: each for each in self._deployment.listed(EVALUATIONS, version=1)}
        yield from (f"evaluation {id} is lost" for id in self.evaluations if id not in stored)
        for id, evaluation in stored.items():
            if {field: evaluation[field] for field in self._scores} != self._scores:
                yield f"evaluation {id} has other scores"

    def _audit_runs(self) -> Iterator[str]:
        stored = [run["id"] for run in self._deployment.listed(f"{MODEL}/runs")]
        if sorted(stored) != sorted(run["id"] for run in self.runs.values()):
            yield f"{len(self.runs)} runs were acknowledged, and {len(stored)} stored"
        for run in self.runs.values():
            if run["id"] in stored and self._ask("GET", f"{MODEL}/runs/{run['id']}").json() != run:
                yield f"run {run['id']} is not as it was answered"
        found = Counter((each["id"], each["reference"]) for each in self._deployment.listed(f"{MODEL}/results"))
        expected = [(f"first {turn}", "low" if turn in self.referenced else None) for turn in self.runs]
        if found != Counter([*expected, *((f"second {turn}", None) for turn in self.runs)]):
            yield "the results and their references are not those that were acknowledged"
        periods = self._ask("GET", f"{MODEL}/monitoring").json()["periods"]
        totals = [sum(period[field] for period in periods) for field in ("n_curves", "n_references")]
        if totals != [2 * len(self.runs), len(self.referenced)]:
            yield f"monitoring counts {totals[0]} curves and {totals[1]} references"

    def _audit_events(self) -> Iterator[str]:
        """Each change that was stored has one event, and each event has its change."""
        for name in (model["name"] for model in self._deployment.listed("/v1/models")):
            versions = self._deployment.listed(f"/v1/models/{name}/versions")
            changes = Counter(("trained", version["version"]) for version in versions)
            if name == RETRAINED:
                changes["evaluated", 1] = len(self._deployment.listed(EVALUATIONS, version=1))
                changes["referenced", 1] = len(self.referenced)
            events = self._deployment.listed(f"/v1/models/{name}/events")
            if Counter((event["action"], event["version"]) for event in events) != changes:
                yield f"the events of {name} are not those of its changes"

    def _audit_leftovers(self, database_url: str) -> Iterator[str]:
        for kind, query in (("runs", {}), ("evaluations", {"version": 1})):
            for each in self._deployment.listed(f"{MODEL}/{kind}", **query):
                self._ask("DELETE", f"{MODEL}/{kind}/{each['id']}")
        for dataset in self._deployment.listed("/v1/datasets"):
            self._ask("DELETE", f"/v1/datasets/{dataset['id']}")
        for model in self._deployment.listed("/v1/models"):
            self._ask("DELETE", f"/v1/models/{model['name']}")
        with closing(Database(database_url)) as database, database.read() as connection:
            of_runs = (tables.run_contents, tables.results, tables.reference_labels)
            for table in (tables.curve_sets, tables.job_inputs, tables.training_data, tables.evaluations, *of_runs):
                if left := connection.scalar(sa.select(sa.func.count()).select_from(table)):
                    yield f"{left} rows are left in {table.name}"
            if database.file and (found := connection.exec_driver_sql("PRAGMA integrity_check").scalar()) != "ok":
                yield f"the database is corrupt: {found}"

    def _predict(self, name: str, version: int) -> Any:
        return self._ask("POST", f"/v1/models/{name}/predict?version={version}", json=NEW).json()["predictions"]
