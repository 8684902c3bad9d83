import re
import subprocess
import sys

import pytest


@pytest.fixture(scope="module")
def document(client):
    return client.get("/openapi.json").json()


def operations(document):
    return [(method, path, item) for path, methods in document["paths"].items() for method, item in methods.items()]


def undescribed(node, place=""):
    if isinstance(node, dict):
        fields = node.get("properties", {}) | {
            p["name"]: p for p in node.get("parameters", ()) if isinstance(p, dict) and "in" in p
        }
        yield from (f"{place}.{name}" for name, field in fields.items() if not field.keys() & {"description", "$ref"})
        for key, child in node.items():
            yield from undescribed(child, f"{place}/{key}")


def test_every_route_and_field_is_described(document):
    assert [(method, path) for method, path, item in operations(document) if not item.get("description")] == []
    assert list(undescribed(document)) == []
    assert [name for name, schema in document["components"]["schemas"].items() if "description" not in schema] == []
    assert set(re.findall(r"#/components/schemas/([\w-]+)", str(document))) <= document["components"]["schemas"].keys()


def test_every_example_runs_as_it_stands(server, client, document):
    ran = []
    for method, path, item in operations(document):
        if media := item.get("requestBody", {}).get("content", {}).get("application/json"):
            response = client.request(method, path.format(name="example", version=1), json=media["example"])
            assert response.is_success, (path, response.text)
            if response.status_code == 202:
                assert server.finish(response.json())["status"] == "succeeded"
            ran.append(path)
    assert {"/v1/jobs", "/v1/datasets", "/v1/models/{name}/predict", "/v2/models/{name}/infer"} <= set(ran)


def test_the_docs_load_nothing_from_outside(client):
    addresses = re.findall(r'(?:src|href)="(.*?)"', client.get("/docs").text)
    assert [(address[:2], client.get(address).status_code) for address in addresses] == [("/d", 200)] * 3


def test_schemathesis_finds_no_server_error_and_no_undocumented_answer(server, start_server, trained, tmp_path):
    fuzzed = start_server(worker=False)
    fuzzed.client.post("/v1/models/example/import", content=server.client.get("/v1/models/trained/export").content)
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{fuzzed.url}/openapi.json", "--checks", checks]
    options = ["--phases", "examples,fuzzing", "--max-examples", "5", "--seed", "0", "--suppress-health-check", "all"]
    result = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout[-5000:] + result.stderr[-2000:]
    assert fuzzed.events("request_failed") == []
