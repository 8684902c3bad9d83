import json
import os
import re
import subprocess

import numpy as np
import pytest

from tests.support.jobs import NEW, QUICK, TRAINING
from tests.support.needs import missing

CURVES = {"name": "curves", "datatype": "FP64", "shape": [2, 6], "data": NEW["curves"]}


@pytest.fixture
def triton(server):
    import tritonclient.http as http

    def tensor(name, values, datatype="FP64", binary=True):
        made = http.InferInput(name, list(values.shape), datatype)
        made.set_data_from_numpy(values, binary_data=binary)
        return made

    with http.InferenceServerClient(server.url.removeprefix("http://"), network_timeout=300) as connected:
        yield connected, tensor, http


def probabilities(answer):
    return [list(one["probabilities"].values()) for one in answer["predictions"]]


@pytest.mark.parametrize("binary", [True, False])
def test_tritonclient_gets_the_probabilities_of_v1(server, trained, triton, binary):
    connected, tensor, http = triton
    inputs = [tensor("curves", np.array(NEW["curves"])[:, ::-1], binary=binary)]
    inputs.append(tensor("grid", np.array(NEW["grid"][::-1], np.int32), "INT32"))
    outputs = None if binary else [http.InferRequestedOutput(name, False) for name in ("label", "probabilities")]
    result = connected.infer("trained", inputs, "1", outputs, "mine", request_compression_algorithm="gzip")
    assert result.as_numpy("probabilities").tolist() == probabilities(server.predict("trained", NEW))
    assert result.as_numpy("label").astype(str).tolist() == ["low", "high"]
    assert result.get_response()["id"] == "mine"
    assert json.loads(result.get_response()["parameters"]["classes"]) == trained["classes"]


def test_health_metadata_gaps_and_integer_labels(server, triton):
    connected, tensor, http = triton
    server.train("numbered", TRAINING | {"labels": [-1] * 6 + [1] * 6}, **QUICK)
    assert [connected.is_server_live(), connected.is_server_ready(), connected.is_model_ready("numbered")] == [True] * 3
    assert not connected.is_model_ready("numbered", "2")
    assert connected.get_server_metadata()["extensions"] == ["binary_tensor_data"]
    metadata = connected.get_model_metadata("numbered")
    assert (metadata["versions"], metadata["outputs"][1]["datatype"]) == (["1"], "INT64")
    result = connected.infer("numbered", [tensor("curves", np.array(TRAINING["curves"][2:3], float))])
    expected = server.predict("numbered", {"curves": TRAINING["curves"][2:3]})
    assert result.as_numpy("probabilities").tolist() == probabilities(expected)
    assert result.as_numpy("label").tolist() == [-1]
    with pytest.raises(http.InferenceServerException, match="no model named 'absent'"):
        connected.infer("absent", [tensor("curves", np.ones((1, 6)))])


@pytest.mark.parametrize("binary", [True, False])
def test_the_verdict_is_sent_after_the_other_outputs_and_is_counted(server, trained, triton, binary):
    connected, tensor, http = triton
    curves = [NEW["curves"][0], [90, -70, 40, 0, 800, -3]]
    expected = [one["verdict"] for one in server.predict("trained", {"curves": curves})["predictions"]]
    assert expected[0] != expected[1] == "unknown"

    def counted():
        series = r'^curvewise_predictions_total{.*model="trained".*verdict="unknown".*} (.+)$'
        return sum(map(float, re.findall(series, server.client.get("/metrics").text, re.MULTILINE)))

    inputs, before = [tensor("curves", np.array(curves))], counted()
    unasked = connected.infer("trained", inputs).get_response()["outputs"]
    assert [output["name"] for output in unasked] == ["probabilities", "label", "verdict"]
    assert counted() == before + 1
    named = [http.InferRequestedOutput(name, binary) for name in ("verdict", "label", "probabilities")]
    assert connected.infer("trained", inputs, outputs=named).as_numpy("verdict").astype(str).tolist() == expected


KSERVE = """
import asyncio, json, sys
import numpy as np
from kserve import InferenceRESTClient, InferInput, InferRequest, RESTConfig

async def main(url, curves):
    client, answers = InferenceRESTClient(RESTConfig(protocol="v2", timeout=300)), []
    assert await client.is_server_live(url) and await client.is_server_ready(url)
    assert await client.is_model_ready(url, "trained")
    for binary in (False, True):
        tensor = InferInput("curves", list(curves.shape), "FP64")
        tensor.set_data_from_numpy(curves, binary_data=binary)
        answer = await client.infer(url, InferRequest("trained", [tensor]), model_name="trained")
        answers.append({output.name: output.data for output in answer.outputs})
    print(json.dumps(answers))

asyncio.run(main(sys.argv[1], np.array(json.loads(sys.argv[2]), float)))
"""


def test_kserves_client_gets_the_answers_of_v1(server, trained):
    # It has an environment of its own, because it holds NumPy and FastAPI back.
    python = os.environ.get("CURVEWISE_TEST_KSERVE_PYTHON") or missing("CURVEWISE_TEST_KSERVE_PYTHON is not set")
    done = subprocess.run([python, "-c", KSERVE, server.url, json.dumps(NEW["curves"])], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    answer = server.predict("trained", NEW)
    expected = {field: [each[field] for each in answer["predictions"]] for field in ("label", "verdict")}
    assert json.loads(done.stdout) == [expected | {"probabilities": np.ravel(probabilities(answer)).tolist()}] * 2


def test_nan_in_json_is_a_gap(server, trained, triton):
    connected, tensor, _ = triton
    gapped = TRAINING["curves"][2:3]
    assert None in gapped[0]
    inputs = [tensor("curves", np.array(gapped, float), binary=False)]
    result = connected.infer("trained", inputs, request_id='a "NaN" stays')
    assert result.as_numpy("probabilities").tolist() == probabilities(server.predict("trained", {"curves": gapped}))
    assert result.get_response()["id"] == 'a "NaN" stays'


@pytest.mark.parametrize(
    ("change", "binary", "told"),
    [
        ({"shape": [3, 6]}, b"", "shape"),
        ({"shape": [2**31, 2**31], "parameters": {"binary_data_size": 8}}, bytes(8), "needs"),
        ({"parameters": {"binary_data_size": 96}}, bytes(95), "needs 96 bytes"),
        ({"parameters": {"binary_data_size": 96}}, np.full(12, np.inf).tobytes(), "finite"),
        ({}, b"more", "4 bytes"),
        ({"data": [True] * 12}, b"", "not a number"),
        ({"data": [np.inf] * 12}, b"", "finite"),
        ({"name": "grid"}, b"", "`curves`"),
        ({"datatype": "BYTES"}, b"", "FP64"),
    ],
)
def test_errors_take_the_protocol_s_shape(client, trained, change, binary, told):
    text = json.dumps({"inputs": [CURVES | change]}).encode()
    headers = {"Inference-Header-Content-Length": str(len(text))}
    response = client.post("/v2/models/trained/infer", content=text + binary, headers=headers)
    assert (response.status_code, list(response.json())) == (400, ["error"])
    assert told in response.json()["error"]
