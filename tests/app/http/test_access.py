import re

import httpx
import pytest
from fastapi.routing import iter_route_contexts

from curvewise.app.config import Config
from curvewise.app.database.connections import Database
from curvewise.app.factory import create_app
from curvewise.app.http.access import Access
from tests.support.servers import Server

OPEN = {"/healthz", "/readyz", "/v2/health/live", "/v2/health/ready", "/docs", "/openapi.json"}
PREDICTING = {"/v1/models/1/predict", "/v2/models/1/infer", "/v2/models/1/versions/1/infer"}


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("keyed"), worker=False, api_keys="full-1, full-2", predict_keys="limited")
    with httpx.Client(base_url=server.url, trust_env=False) as anonymous:
        yield server, anonymous
    server.stop()


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def test_every_route_needs_a_key_but_health_checks_and_docs(keyed):
    server, anonymous = keyed
    app = create_app(Config(), Database(server.database_url), Access([], []))
    routes = {
        (method, re.sub(r"\{.*?\}", "1", route.path))
        for route in iter_route_contexts(app.routes)
        for method in (getattr(route, "methods", None) or set()) - {"HEAD"}
    }
    assert {"/", "/metrics", "/v1/datasets", "/v1/models/1/report"} | OPEN | PREDICTING <= {path for _, path in routes}
    for method, path in routes:
        keys = ({}, bearer("full-"), bearer("limited"), bearer("full-2"))
        none, wrong, limited, full = (anonymous.request(method, path, headers=key).status_code for key in keys)
        assert full not in (401, 403, 500), (method, path)
        predicts = path in PREDICTING or path.startswith("/v2") or (method, path) == ("POST", "/v1/models/1/runs")
        expected = (200, 200, 200) if path in OPEN else (401, 401, full if predicts else 403)
        assert (none, wrong, limited) == expected, (method, path)
    assert not re.search("full-|limited", server.output)


def test_a_browser_is_asked_for_the_key_and_gives_it_as_a_password(keyed):
    _, anonymous = keyed
    assert anonymous.get("/").headers["www-authenticate"].startswith("Basic")
    refused = anonymous.get("/v1/jobs")
    assert refused.headers["www-authenticate"].startswith("Bearer")
    assert "Authorization: Bearer" in refused.json()["detail"]
    assert anonymous.get("/v1/jobs", auth=("anyone", "full-1")).status_code == 200
    for header in (b"Basic !", b"Basic \xff", b"Bearer \xff", b"Bearer", b"Basic Og=="):
        assert anonymous.get("/v1/jobs", headers={b"Authorization": header}).status_code == 401


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://localhost:1", "Host": "localhost:2"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Origin": "http://localhost:2", "Host": "localhost:2"}, 404),
        ({"Origin": "https://proxy.example", "Sec-Fetch-Site": "same-origin"}, 404),
    ],
)
def test_writes_from_another_origin_are_refused_with_or_without_a_key(keyed, client, headers, status):
    for sender in (client, keyed[0].client):
        assert sender.delete("/v1/models/absent", headers=headers).status_code == status


def test_a_foreign_host_is_refused_only_without_a_key(keyed, client):
    hosts = {"other.example": 403, "127.0.0.1.other.example": 403, "LOCALHOST:80": 200, "[::1]:8000": 200}
    assert {host: client.get("/v1/jobs", headers={"Host": host}).status_code for host in hosts} == hosts
    assert keyed[0].client.get("/v1/jobs", headers={"Host": "other.example"}).status_code == 200


def test_beyond_loopback_the_server_makes_a_key_and_keeps_it(start_server):
    server = start_server(worker=False, host="0.0.0.0")
    key = re.search(r"API key: (\w+)", server.output)[1]
    server.restart()
    assert f"API key: {key}" in server.output
    assert server.client.get("/v1/jobs").status_code == 401
    assert server.client.get("/v1/jobs", headers=bearer(key)).status_code == 200
