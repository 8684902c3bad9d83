"""What a summary says of where a model came from, here and after a move."""

import gzip
import hashlib
import io
import json
import subprocess
import sys
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

from tests.support.files import as_text
from tests.support.jobs import QUICK, TRAINING

MOVABLE = ("source", "software", "trained_at", "inputs", "validation")


def with_description(exported, change):
    arrays = dict(np.load(io.BytesIO(exported)))
    description = json.loads(arrays["model"].tobytes())
    change(description["model"])
    np.savez(file := io.BytesIO(), **arrays | {"model": np.frombuffer(json.dumps(description).encode(), np.uint8)})
    return file.getvalue()


def test_a_model_knows_its_file_and_when_it_was_trained_wherever_it_goes(server, client):
    header = ["label", "age", *(f"{position} nm" for position in TRAINING["grid"])]
    rows = zip(TRAINING["labels"], TRAINING["curves"], strict=True)
    table = as_text([header, *([label, n, *(value or "" for value in curve)] for n, (label, curve) in enumerate(rows))])
    table = table.encode()
    dataset = client.post("/v1/datasets", files={"file": ("meat.csv", table)}, data={"covariates": "age"}).json()["id"]
    job = server.finish(server.submit("traced", dataset=dataset, **QUICK))
    client.delete(f"/v1/datasets/{dataset}")
    summary = client.get("/v1/models/traced").json()
    assert summary["source"] == {
        "dataset": dataset,
        "filename": "meat.csv",
        "sha256": hashlib.sha256(table).hexdigest(),
        "filtered": None,
    }
    assert summary["software"] == version("curvewise")
    moments = [datetime.fromisoformat(t) for t in (job["started_at"], summary["trained_at"], job["finished_at"])]
    assert moments == sorted(moments)
    assert summary["inputs"]["covariates"] == ["age"]
    assert summary["inputs"]["channels"][0].items() >= {"start": 850, "stop": 900, "n_points": 6, "unit": "nm"}.items()

    moved = client.post("/v1/models/traced/import?serve=false", content=client.get("/v1/models/traced/export").content)
    assert [moved.json()[field] for field in MOVABLE] == [summary[field] for field in MOVABLE]
    assert (moved.json()["version"], client.get("/v1/models/traced").json()["version"]) == (2, 1)


def test_an_export_of_the_first_release_is_given_no_date(client):
    exported = gzip.decompress((Path(__file__).parents[2] / "releases/0.1.0/lda.curvewise.gz").read_bytes())
    summary = client.post("/v1/models/undated/import", content=exported).json()
    assert [summary[field] for field in ("source", "software", "trained_at")] == [None] * 3
    assert [each["class"] for each in summary["validation"]["per_class"]] == summary["classes"]


@pytest.mark.parametrize(
    "change",
    [
        lambda model: model.update(classes=["\ud800", "low"]),
        lambda model: model.update(ids=["\udfff"] * 12),
        lambda model: model.update(warnings=[{"code": "odd", "detail": "\ud800"}]),
        lambda model: model["settings"].update(classes=["\ud800", "low"]),
        lambda model: model["provenance"].update(reading={"\ud800": "x"}),
        lambda model: model["provenance"].update(trained_at="yesterday"),
    ],
)
def test_text_that_could_not_be_sent_back_is_refused_on_import(client, trained, change):
    damaged = with_description(client.get("/v1/models/trained/export").content, change)
    response = client.post("/v1/models/unsendable/import", content=damaged)
    assert (response.status_code, response.json()["code"]) == (422, "invalid_model")
    assert client.get("/v1/models/unsendable").status_code == 404


def test_a_summary_is_built_without_the_service_s_libraries():
    code = "import sys, curvewise.reporting.summary; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert {"fastapi", "starlette", "sqlalchemy", "matplotlib"}.isdisjoint(loaded)
