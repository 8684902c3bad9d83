"""Each limit is refused by a server that has too little memory and processor time to try the work."""

import gzip
import json
import socket
import sys

import psutil
import pytest

from curvewise.engine import limits
from curvewise.readers.json.parsing import MAX_ITEMS
from tests.support.jobs import TRAINING
from tests.support.servers import Server

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux can limit a running process")
MAX_BODY = 20_000_000


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("capped"), worker=False, max_body_bytes=MAX_BODY, max_queued_jobs=1)
    server.submit("waiting", TRAINING)
    process = psutil.Process(server.process.pid)
    process.rlimit(psutil.RLIMIT_DATA, (process.memory_info().data + 2**30,) * 2)
    process.rlimit(psutil.RLIMIT_CPU, (int(sum(process.cpu_times())) + 30,) * 2)
    yield server
    server.stop()


def job(data=(), **fields):
    return {"name": "huge", "data": TRAINING | dict(data)} | fields


def many(count, points=6, classes=2):
    return {"grid": None, "curves": [[0] * points] * count, "labels": [n % classes for n in range(count)]}


PAST_A_LIMIT = {
    "curves": lambda: job(many(limits.MAX_CURVES + 1, 1)),
    "points": lambda: job(many(2, limits.MAX_POINTS + 1)),
    "classes": lambda: job(many(1000, classes=limits.MAX_CLASSES + 1)),
    "channels": lambda: {
        "name": "huge",
        "data": {
            "channels": {str(n): {"curves": [[0, 1]] * 2} for n in range(limits.MAX_CHANNELS + 1)},
            "labels": [0, 1],
        },
    },
    "levels": lambda: job(many(2000) | {"covariates": {"site": [f"s{n // 2}" for n in range(2000)]}}),
    "label length": lambda: job({"labels": ["a", "b" * (limits.MAX_LABEL_LENGTH + 1)] * 6}),
    "steps": lambda: job(preprocess=[{"kind": "snv"}] * (limits.MAX_STEPS + 1)),
    "size": lambda: job(basis={"sizes": [10**15]}),
    "sizes": lambda: job(basis={"sizes": list(range(5, 6 + limits.MAX_SIZES))}),
    "chains": lambda: job(sampler={"chains": limits.MAX_CHAINS + 1}),
    "draws": lambda: job(sampler={"draws": 10**18}),
    "warmup": lambda: job(sampler={"warmup": limits.MAX_ITERATIONS + 1}),
    "stored draws": lambda: job(sampler={"chains": limits.MAX_CHAINS, "draws": limits.MAX_ITERATIONS}),
    "work": lambda: job(many(2000, 100, 20), basis={"sizes": [100]}, sampler={"chains": 64, "warmup": 10**6}),
    "settings": lambda: job(members=[0] * 100_000),
    "arrays": lambda: job({"curves": [[]] * (MAX_ITEMS + 1)}),
    "entries": lambda: job({"curves": [0] * (MAX_ITEMS + 2)}),
    "ids": lambda: job({"ids": [0] * (MAX_ITEMS + 2)}),
}


@pytest.mark.parametrize("what", PAST_A_LIMIT)
def test_past_a_limit(capped, what):
    problem = capped.client.post("/v1/jobs", content=json.dumps(PAST_A_LIMIT[what](), separators=",:")).json()
    assert (problem["status"], problem["code"]) == (422, "limit_exceeded"), problem
    assert "limit" in problem["detail"]


def test_a_long_body_is_refused_before_it_is_sent(capped):
    with socket.create_connection(("127.0.0.1", capped.client.base_url.port), timeout=60) as connection:
        connection.sendall(b"POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1000000000000\r\n\r\n")
        assert connection.recv(12) == b"HTTP/1.1 413"


@pytest.mark.parametrize("path", ["/v1/jobs", "/v1/datasets", "/v1/models/m/import"])
def test_a_body_of_unstated_length_is_counted(capped, path):
    expanding = gzip.compress(bytes(2**22)) * 2000
    for content, headers in ((iter([bytes(2**20)] * 20), {}), (expanding, {"Content-Encoding": "gzip"})):
        problem = capped.client.post(path, content=content, headers=headers).json()
        assert (problem["status"], problem["code"]) == (413, "too_large")
        assert str(MAX_BODY) in problem["detail"]


def test_a_full_queue_says_when_to_come_back(capped):
    response = capped.client.post("/v1/jobs", json=job())
    assert (response.status_code, response.json()["code"]) == (429, "queue_full")
    assert int(response.headers["retry-after"]) > 0


LONG = "x" * 1001


@pytest.mark.parametrize(
    "sent",
    [
        {"json": {"curves": [[1, 2]], "ids": [LONG]}},
        {"json": {"curves": [[1, 2]], "groups": [LONG]}},
        {"json": {"curves": [[1, 2]], "covariates": {"site": [LONG]}}},
        {"json": {"channels": {LONG: {"curves": [[1, 2]]}}}},
        {"files": {"file": ("a.csv", f"id,label,1,2,3\n{LONG},a,1,2,4\nb,b,2,3,1\n")}},
    ],
)
def test_a_name_has_a_limit(client, sent):
    problem = client.post("/v1/datasets", **sent).json()
    assert problem["code"] == "limit_exceeded"
    assert "1,001" in problem["detail"]
    assert len(problem["detail"]) < 300
