"""Bad JSON gets the right code, a pointer and a useful message, and leaves nothing stored."""

import gzip
import json

import pytest

from tests.support.jobs import NEW, QUICK, TRAINING


def refusal(response, status, code):
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert (response.status_code, problem["status"], problem["code"]) == (status, status, code), problem
    assert {"type", "title", "detail"} <= problem.keys()
    return problem


def job(data=(), **fields):
    return {"name": "refused", "data": TRAINING | dict(data)} | fields


def with_value(text, padding=0):
    """A job whose curve 1 has `text` at index 2. Padding makes it long enough to be parsed piece by piece."""
    curves = [list(curve) for curve in TRAINING["curves"]]
    curves[1][2] = "HERE"
    return json.dumps(job({"curves": curves})).replace('"HERE"', text) + " " * padding


@pytest.fixture(autouse=True)
def nothing_is_stored(client):
    yield
    assert "refused" not in [job["name"] for job in client.get("/v1/jobs").json()["items"]]


@pytest.mark.parametrize("padding", [0, 2**20])
@pytest.mark.parametrize("text", ["NaN", "Infinity", "-Infinity", "1e999", "-1e999", "9" * 400, '"NaN"', "true", "[1]"])
def test_a_value_that_is_no_finite_number_is_located(client, text, padding):
    expected = (400, "malformed_json") if text.lstrip("-").isalpha() and text != "true" else (422, "invalid_request")
    problem = refusal(client.post("/v1/jobs", content=with_value(text, padding)), *expected)
    assert "curve 2, point 3" in problem["detail"]
    assert "null" in problem["detail"]
    assert problem["errors"][0]["pointer"] == "/data/curves/1/2"


@pytest.mark.parametrize("padding", [0, 2**20])
@pytest.mark.parametrize(
    ("body", "told"),
    [
        (b"", "position 0"),
        (b'{"name": "a",\n "data": oops}', "line 2, column 10"),
        (b'{"name": "a"} more', "position 14"),
        (b'{"name": "\\ud800"}', "position 1"),
        (b'{"name": "\xff"}', "position 10"),
        (b"[" * 100_000, "position"),
        (b"[" * 2000 + b"]" * 2000, "nested"),
        (b'{"data":' * 2000 + b"1" + b"}" * 2000, "nested"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_malformed_json_gives_the_position(client, body, told, padding):
    assert told in refusal(client.post("/v1/jobs", content=body + b" " * padding), 400, "malformed_json")["detail"]


@pytest.mark.parametrize(
    ("body", "pointer", "told"),
    [
        (job(famly="lda"), "/famly", "'family'"),
        ({"Name": "refused", "data": TRAINING}, "/Name", "'name'"),
        (job({"lables": []}), "/data/lables", "'labels'"),
        (job(sampler={"chain": 2}), "/sampler/chain", "'chains'"),
        (job(basis={"size_prior": {"kind": "poisson", "men": 3}}), "/basis/size_prior/men", "'mean'"),
        (job(preprocess=[{"kind": "snv"}, {"kind": "crop", "strt": 1}]), "/preprocess/1/strt", "'start'"),
        (job(preprocess=[{"kind": "snv", "snv": 1}]), "/preprocess/0/snv", "no field"),
        (job({"curves": [{"t": [1], "value": [1]}]}), "/data/curves/0/value", "'values'"),
        ({"name": "refused", "data": {"channels": {"a/b": {"curve": []}}}}, "/data/channels/a~1b/curve", "'curves'"),
        (job(family="logit"), "/family", "'logistic'"),
        (job(preprocess=[{"kind": "svn"}]), "/preprocess/0", "'snv'"),
        (job(classes=["low", 1.5]), "/classes/1", "text or an integer or a boolean"),
        (job(sampler={"chains": True}), "/sampler/chains", "integer"),
        (job(sampler={"seed": 10**30}), "/sampler/seed", "integer"),
        (job(name="a/b"), "/name", "64"),
        (job(name="a\n"), "/name", "64"),
        (job(name=".."), "/name", "HTTP clients"),
        ({"data": TRAINING}, "/name", "required"),
        ({"name": "refused"}, "/data", "`dataset`"),
        (job(dataset="also"), "/data", "either"),
        ([], "", "object"),
        (job({"curves": [1.0, 2.0]}), "/data/curves/0", "[[...]]"),
        (job({"curves": []}), "/data/curves", "at least one"),
        (job({"grid": [1, 2, None, 4, 5, 6]}), "/data/grid/2", "finite"),
        (job({"ids": [None] * 12}), "/data/ids/0", "text"),
        (job({"covariates": [1]}), "/data/covariates", "object"),
        (job({"covariates": {"age": [[1]] * 12}}), "/data/covariates/age/0", "number or text"),
        (job({"channels": {}}), "/data/channels", "place of"),
    ],
)
def test_a_wrong_field_is_pointed_at(client, body, pointer, told):
    problem = refusal(client.post("/v1/jobs", json=body), 422, "invalid_request")
    assert problem["errors"][0]["pointer"] == pointer
    assert told in problem["detail"]


@pytest.mark.parametrize(
    ("body", "code", "told"),
    [
        (job({"curves": [*TRAINING["curves"][:11], [1, 2]]}), "length_mismatch", ["curve 12", "2", "6", '"t"']),
        (job({"curves": [{"t": [1, 2, 3], "values": [1]}]}), "length_mismatch", ["curve 1", "1", "3"]),
        (job({"labels": ["low", "high"]}), "length_mismatch", ["12", "2"]),
        (job({"curves": [*TRAINING["curves"][:11], []]}), "empty_curve", ["curve 12"]),
        (job({"curves": [*TRAINING["curves"][:11], [None] * 6]}), "empty_curve", ["urve 12"]),
        (job({"labels": ["only"] * 12}), "too_few_classes", ["only"]),
        (job({"labels": [0, 1.5] * 6}), "invalid_labels", ["1.5"]),
        (job({"labels": [0, 10**30] * 6}), "invalid_labels", ["1e+30"]),
        (job({"labels": ["a", None] * 6}), "invalid_labels", ["curve 2", "null"]),
        (job(classes=["low", "middle"]), "invalid_labels", ["high"]),
        (job(family="ordered_probit"), "order_required", ["low", "high"]),
    ],
)
def test_unusable_curves_are_refused_at_submission(client, body, code, told):
    detail = refusal(client.post("/v1/jobs", json=body), 422, code)["detail"]
    assert [part for part in told if part not in detail] == []


@pytest.mark.parametrize(
    "path", ["/v1/jobs/none", "/v1/jobs/%00", "/v1/models/none", "/v1/models/%ff%00/versions", "/v1/nothing"]
)
def test_unknown_things_are_not_found(client, path):
    refusal(client.get(path), 404, "not_found")


def test_the_framework_refuses_in_the_same_form(client):
    response = client.put("/v1/models/any")
    refusal(response, 405, "method_not_allowed")
    assert response.headers["allow"] == "GET, HEAD, PATCH, DELETE"
    for query in ("/v1/jobs?limit=0", "/v1/jobs?cursor=x", "/v1/jobs/x?wait=nan", f"/v1/models/x?version={10**30}"):
        refusal(client.get(query), 422, "invalid_request")


@pytest.mark.parametrize(
    ("query", "change", "code", "told"),
    [
        ("", {"levl": 0.9}, "invalid_request", "'level'"),
        ("", {"level": 1}, "invalid_request", "less than 1"),
        ("?level=0.9", {}, "invalid_request", "body"),
        ("?version=x", {}, "invalid_request", "whole number"),
        ("", {"grid": [0.85, 0.86, 0.87, 0.88, 0.89, 0.9]}, "grid_mismatch", "850"),
        ("", {"ids": ["one"]}, "length_mismatch", "2"),
    ],
)
def test_prediction_refuses_too(client, trained, query, change, code, told):
    assert told in refusal(client.post(f"/v1/models/trained/predict{query}", json=NEW | change), 422, code)["detail"]


def test_compressed_bodies_are_read(client, trained):
    text, headers = json.dumps(NEW).encode(), {"Content-Encoding": "gzip"}

    def post(body):
        return client.post("/v1/models/trained/predict", content=body, headers=headers)

    plain = client.post("/v1/models/trained/predict", content=b"\xef\xbb\xbf" + text).json()
    assert post(gzip.compress(text + b" " * 3_000_000)).json() == plain
    assert post(gzip.compress(text[:20]) + gzip.compress(text[20:])).json() == plain
    refusal(post(gzip.compress(text)[:-9]), 400, "malformed_json")
    refusal(post(text), 400, "malformed_json")
    headers["Content-Encoding"] = "br"
    refusal(post(text), 415, "unsupported_encoding")


def test_awkward_text_and_numbers_come_back_as_sent(server):
    labels = ["a\x00b'; --", "\U0001f600\nc"]
    summary = server.train("awkward", TRAINING | {"labels": [labels[0]] * 6 + [labels[1]] * 6}, **QUICK)
    assert sorted(summary["classes"]) == labels
    answer = server.predict("awkward", NEW | {"ids": [2**64 - 1, "\x00"]})["predictions"]
    assert [(one["id"], one["label"]) for one in answer] == [(2**64 - 1, labels[0]), ("\x00", labels[1])]


def test_common_slips_are_told_the_remedy(client, trained):
    for sent in ({"files": {"file": b"1,2"}}, {"content": b"id,label,900\nS1,a,0.5"}):
        assert "curl -F" in refusal(client.post("/v1/jobs", **sent), 400, "malformed_json")["detail"]
    assert "no spaces" in refusal(client.post("/v1/jobs", json=job(name="a b")), 422, "invalid_request")["detail"]
    assert "Did you mean 'trained'" in refusal(client.get("/v1/models/traind"), 404, "not_found")["detail"]
