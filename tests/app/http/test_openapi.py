import importlib
import re
import subprocess
import sys

import pytest

from tests.support.jobs import NEW, QUICK, TRAINING
from tests.support.needs import program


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


def test_each_error_has_an_example_of_its_own_status(document):
    for _, path, item in operations(document):
        for status, response in item["responses"].items():
            if int(status) >= 400 and not path.startswith("/v2"):
                assert response["content"]["application/problem+json"]["example"]["status"] == int(status)


def test_every_example_runs_as_it_stands(server, client, document):
    ran, dataset = [], client.post("/v1/datasets", json=TRAINING).json()["id"]
    for method, path, item in operations(document):
        if media := item.get("requestBody", {}).get("content", {}).get("application/json"):
            response = client.request(method, path.format(name="example", version=1, id=dataset), json=media["example"])
            assert response.is_success, (path, response.text)
            if response.status_code == 202:
                assert server.finish(response.json())["status"] == "succeeded"
            ran.append(path)
    assert {"/v1/jobs", "/v1/datasets", "/v1/models/{name}/predict", "/v2/models/{name}/infer"} <= set(ran)


def test_the_docs_load_nothing_from_outside(client):
    addresses = re.findall(r'(?:src|href)="(.*?)"', client.get("/docs").text)
    assert [(address[:2], client.get(address).status_code) for address in addresses] == [("/d", 200)] * 3


def test_a_generated_client_trains_and_predicts(server, document, tmp_path, monkeypatch):
    (tmp_path / "openapi.json").write_bytes(server.client.get("/openapi.json").content)
    (tmp_path / "config.json").write_bytes(b'{"post_hooks": []}')
    options = ["--path", "openapi.json", "--config", "config.json", "--meta", "none", "--output-path", "generated"]
    command = [program("openapi-python-client"), "generate", "--fail-on-warning", *options]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert len(list(tmp_path.glob("generated/api/*/[a-z]*.py"))) == len(operations(document))

    monkeypatch.syspath_prepend(tmp_path)
    models = importlib.import_module("generated.models")
    generated = importlib.import_module("generated").Client(server.url, httpx_args={"trust_env": False})

    def call(operation, *arguments, **keywords):
        return importlib.import_module(f"generated.api.{operation}").sync(*arguments, client=generated, **keywords)

    with generated:
        # Built as a user would, so that every default that the generator found is sent too.
        request = models.CreateJobV1JobsPostJobRequest(
            name="generated",
            data=models.CurveSetBody(**TRAINING),
            members=[models.CreateJobV1JobsPostJobRequestMembersType0Item(QUICK["family"])],
            basis=models.BasisSettings(**QUICK["basis"]),
        )
        job = call("training.create_job_v1_jobs_post", body=request)
        assert server.finish({"id": job.id})["status"] == "succeeded"
        assert call("training.read_job_v1_jobs_id_get", job.id).model.version == 1
        assert call("models.read_model_v1_models_name_get", "generated").classes == ["high", "low"]
        curves = models.PredictV1ModelsNamePredictPostJsonPredictionRequest(**NEW)
        answer = call("prediction.predict_v1_models_name_predict_post", "generated", body=curves)
    assert [prediction.label for prediction in answer.predictions] == ["low", "high"]


def test_schemathesis_finds_no_server_error_and_no_undocumented_answer(server, start_server, trained, tmp_path):
    fuzzed = start_server(worker=False)
    fuzzed.client.post("/v1/models/example/import", content=server.client.get("/v1/models/trained/export").content)
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{fuzzed.url}/openapi.json", "--checks", checks]
    options = ["--phases", "examples,fuzzing", "--max-examples", "5", "--seed", "0", "--suppress-health-check", "all"]
    result = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert result.returncode == 0, result.stdout[-5000:] + result.stderr[-2000:]
    assert fuzzed.events("request_failed") == []
