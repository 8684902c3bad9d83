"""Proxies, monitors and other sites' pages."""

import re

import httpx
import pytest
from pydantic import ValidationError

from curvewise.app.config import Config
from tests.support.jobs import NEW, TRAINING
from tests.support.servers import Server

PREFIX = "/lab/curves"
LISTED = "https://lims.example"
PREDICT = "/v1/models/trained/predict"


@pytest.fixture(scope="module")
def proxied(tmp_path_factory, client, trained):
    settings = {"root_path": f"{PREFIX}/", "cors_origins": "http://other.example:3000, HTTPS://lims.example:443/"}
    server = Server(tmp_path_factory.mktemp("proxied"), worker=False, api_keys="full", predict_keys="page", **settings)
    server.client.post("/v1/models/trained/import", content=client.get("/v1/models/trained/export").content)
    with httpx.Client(base_url=server.url, timeout=600, trust_env=False) as anonymous:
        yield server.client, anonymous
    server.stop()


@pytest.mark.parametrize("kept", ["", PREFIX], ids=["the proxy strips the prefix", "the proxy passes it on"])
def test_addresses_carry_the_prefix(proxied, kept):
    client, anonymous = proxied
    job = client.post(f"{kept}/v1/jobs", json={"name": "queued", "data": TRAINING})
    assert job.headers["location"] == f"{PREFIX}/v1/jobs/{job.json()['id']}"
    assert client.post(f"{kept}/jobs/{job.json()['id']}/cancel").headers["location"].startswith(f"{PREFIX}/jobs/")
    assert client.post(kept + PREDICT, json=NEW).status_code == 200
    assert client.get(kept or "/").status_code == 200

    docs = anonymous.get(f"{kept}/docs").text
    addresses = re.findall(r"""(?:src="|href="|url: ')(.*?)["']""", docs)
    assert len(addresses) == 4
    for address in addresses:
        assert address.startswith(f"{PREFIX}/")
        assert anonymous.get(kept + address.removeprefix(PREFIX)).status_code == 200
    assert anonymous.get(f"{kept}/openapi.json").json()["servers"] == [{"url": PREFIX}]


def test_keys_and_errors_are_the_same_under_the_prefix(proxied):
    client, anonymous = proxied
    assert anonymous.get(f"{PREFIX}/v1/jobs").status_code == 401
    assert anonymous.post(PREFIX + PREDICT, json=NEW, auth=("", "page")).status_code == 200
    assert list(client.get(f"{PREFIX}/v2/models/absent").json()) == ["error"]
    assert client.put(f"{PREFIX}/v1/jobs").headers["allow"] == "GET, HEAD, POST"
    assert client.delete(f"{PREFIX}/v1/models/trained?verison=2").status_code == 422


@pytest.mark.parametrize("path", ["/", "/healthz", "/readyz", "/v1/models/trained/export", "/v1/models/absent", "/v2"])
def test_head_is_get_without_the_body(proxied, path):
    client, _ = proxied
    head, get = client.head(path), client.get(path)
    assert (head.status_code, head.content) == (get.status_code, b"")
    assert head.headers["content-type"] == get.headers["content-type"]
    assert int(head.headers["content-length"]) == len(get.content)


def test_head_needs_the_key_that_get_needs(proxied):
    _, anonymous = proxied
    assert [anonymous.head(path).status_code for path in ("/healthz", "/v1/models")] == [200, 401]


def test_a_listed_site_may_predict_with_a_key(proxied):
    _, anonymous = proxied
    page = {"Origin": LISTED, "Sec-Fetch-Site": "cross-site"}
    asking = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization,content-type"}
    preflight = anonymous.options(PREDICT, headers=page | asking)
    assert preflight.headers["access-control-allow-headers"] == "authorization,content-type"
    answered = anonymous.post(PREDICT, json=NEW, headers=page | {"Authorization": "Bearer page"})
    refused = anonymous.post(PREDICT, json=NEW, headers=page)
    for response, status in ((preflight, 204), (answered, 200), (refused, 401)):
        assert (response.status_code, response.headers["access-control-allow-origin"]) == (status, LISTED)
        assert "access-control-allow-credentials" not in response.headers


@pytest.mark.parametrize(
    ("origin", "method", "path", "status"),
    [
        (f"{LISTED}.other.example", "POST", PREDICT, 403),
        ("http://lims.example", "POST", PREDICT, 403),
        (LISTED, "POST", "/v1/jobs", 403),
        (LISTED, "DELETE", "/v1/models/trained", 403),
        (LISTED, "OPTIONS", "/v1/models/trained", 405),
        (LISTED, "GET", "/v1/models/trained/export", 200),
    ],
)
def test_no_other_site_or_route_is_opened(proxied, origin, method, path, status):
    response = proxied[0].request(method, path, headers={"Origin": origin})
    assert response.status_code == status
    assert "access-control-allow-origin" not in response.headers


@pytest.mark.parametrize(
    "setting",
    [
        {"root_path": "https://lab.example/curves"},
        {"root_path": '/a"b'},
        {"root_path": "/a/.."},
        {"cors_origins": "lims.example"},
        {"cors_origins": f"{LISTED}/page"},
    ],
)
def test_a_setting_that_could_never_match_is_refused(setting):
    with pytest.raises(ValidationError, match="such as"):
        Config(**setting)
