"""Heavy requests, on a server whose requests may hold 400 MiB together."""

import csv
import gzip
import io
import select
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import httpx
import numpy as np
import orjson
import psutil
import pytest

from curvewise import Classifier, Client, CurvewiseError
from tests.support.jobs import TRAINING
from tests.support.needs import posix_signals
from tests.support.servers import Server, wait_until

BUDGET = 400 * 2**20
PREDICT = "/v1/models/m/predict"
CURVES = np.random.default_rng(0).normal(1, 2, (30_000, 6)).round(3)
SLOW = orjson.dumps({"curves": [{"t": [850 + n / 1e5, 872, 900], "values": [0, 1, 2]} for n in range(100_000)]})
"""Each curve has positions of its own, so they take minutes."""


@pytest.fixture(scope="module")
def tight(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("tight"), worker=False, max_work_bytes=BUDGET)
    with Client(server.url) as client:
        client.import_model("m", Classifier("lda").fit(TRAINING))
    yield server
    server.stop()


def begin(server, length, body=b""):
    """A prediction on a connection of its own, with as much of its body as is given."""
    connection = socket.create_connection(("127.0.0.1", httpx.URL(server.url).port), timeout=120)
    connection.sendall(
        f"POST {PREDICT} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\n".encode() + body
    )
    return closing(connection)


def busiest_process(server):
    """The request process that is computing. Only those run at a lower priority than the server."""
    own, before = psutil.Process(server.process.pid), {}

    def find():
        for child in own.children(recursive=True):
            with suppress(psutil.Error):
                if child.nice() != own.nice():
                    seconds = child.cpu_times().user
                    if seconds > before.setdefault(child, seconds) + 1:
                        return child
        return None

    return wait_until(find, 120)


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_a_large_answer_is_streamed_whole_and_is_counted_and_logged(tight):
    body = {"curves": CURVES.tolist(), "groups": [row % 7 for row in range(len(CURVES))]}
    response = tight.client.post(PREDICT, json=body, headers={"X-Request-ID": "large"})
    assert response.headers["transfer-encoding"] == "chunked"
    answers = response.json()["predictions"]
    assert (len(answers), len(response.json()["samples"])) == (30_000, 7)
    counts = [
        line for line in tight.client.get("/metrics").text.splitlines() if line.startswith("curvewise_predictions_t")
    ]
    assert sum(float(line.split()[-1]) for line in counts) == 30_000
    (line,) = wait_until(lambda: [line for line in tight.events("request") if line["request_id"] == "large"])
    assert (line["model"], line["status"]) == ("m", 200)

    table = tight.client.post(PREDICT, json=body, headers={"Accept": "text/csv"}).text
    rows = list(csv.DictReader(io.StringIO(table)))
    assert [row["id"] for row in rows] == [str(number) for number in range(1, 30_001)]
    for row in (0, 9_999, 10_000, 29_999):
        (alone,) = tight.predict("m", {"curves": [CURVES[row].tolist()]})["predictions"]
        assert answers[row]["probabilities"] == pytest.approx(alone["probabilities"], abs=1e-6)
        assert float(rows[row]["p_low"]) == answers[row]["probabilities"]["low"]


def test_a_small_archive_of_many_curves_is_stored_once_and_streamed_back(tight):
    curves = np.tile(np.arange(500.0), (1000, 1))
    np.save(file := io.BytesIO(), curves)
    packed = gzip.compress(file.getvalue())
    assert len(packed) < 100_000
    dataset = tight.client.post("/v1/datasets", files={"file": ("many.npy.gz", packed)}).raise_for_status().json()
    assert len(tight.client.get("/v1/datasets").json()["items"]) == 1
    response = tight.client.get(f"/v1/datasets/{dataset['id']}/curves")
    assert response.headers["transfer-encoding"] == "chunked"
    np.testing.assert_array_equal(response.json()["curves"], curves)


def test_work_that_could_never_fit_gets_413(tight):
    with begin(tight, BUDGET // 2) as unsent:
        assert unsent.recv(100).startswith(b"HTTP/1.1 413")
    # Its size is known only once it is opened.
    packed = gzip.compress(bytes(BUDGET // 4), 1)
    refused = tight.client.post("/v1/datasets", files={"file": ("zeros.csv.gz", packed)})
    assert (refused.status_code, refused.json()["code"]) == (413, "too_large")
    assert "CURVEWISE_MAX_WORK_BYTES" in refused.json()["detail"]


def test_a_full_server_is_busy_but_for_small_requests_and_a_client_waits(tight):
    with ThreadPoolExecutor(1) as thread, Client(tight.url) as patient:
        with begin(tight, BUDGET // 12), begin(tight, BUDGET // 61):
            tight.client.get("/readyz").raise_for_status()
            waiting = thread.submit(patient.predict, "m", CURVES[:8000])
            refused = tight.client.post(PREDICT, json={"curves": CURVES[:8000].tolist()})
            assert (refused.status_code, refused.json()["code"], refused.headers["retry-after"]) == (503, "busy", "2")
            assert len(tight.predict("m", {"curves": CURVES[:3].tolist()})["predictions"]) == 3
            with pytest.raises(CurvewiseError, match="busy"):
                Client(tight.url, timeout=3.9).predict("m", CURVES[:8000])
        assert len(waiting.result()) == 8000


def test_work_stops_when_its_client_goes(tight):
    with begin(tight, len(SLOW), SLOW) as waiting:
        process = busiest_process(tight)
        assert not select.select([waiting], [], [], 0)[0]
    wait_until(lambda: has_ended(process), 20)


def test_the_server_outlives_a_process_that_is_killed_for_its_memory(tight):
    threading.Thread(target=lambda: busiest_process(tight).kill()).start()
    assert tight.client.post(PREDICT, content=SLOW).status_code == 413
    assert len(tight.predict("m", {"curves": CURVES[:8000].tolist()})["predictions"]) == 8000


@posix_signals
def test_a_server_that_is_stopped_says_so_and_leaves_no_process(tight):
    """This comes last, because it stops the module's server."""
    with begin(tight, len(SLOW), SLOW) as waiting:
        busiest_process(tight)
        family = psutil.Process(tight.process.pid).children(recursive=True)
        tight.process.terminate()
        assert waiting.recv(100).startswith(b"HTTP/1.1 503")
    assert tight.process.wait(15) == 0
    wait_until(lambda: all(map(has_ended, family)), 20)
