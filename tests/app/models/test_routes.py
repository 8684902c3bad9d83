import io
import json
import subprocess

import numpy as np
import pytest

from tests.support.jobs import NEW, QUICK, TRAINING
from tests.support.servers import COMMAND, environment


def test_the_summary_s_settings_reproduce_the_model(server, trained):
    assert trained["settings"]["sampler"]["seed"] == 0
    assert (trained["family"], trained["n_curves"], np.sum(trained["validation"]["confusion"])) == ("logistic", 12, 12)
    (member,) = trained["members"]
    assert sum(size["probability"] for size in member["sizes"]) == pytest.approx(1)
    assert all(size["scale"] > 0 and size["whitening"] is not None for size in member["sizes"])
    server.train("again", TRAINING, **trained["settings"])
    assert server.predict("again", NEW)["predictions"] == server.predict("trained", NEW)["predictions"]


def test_coefficients_and_draws(client, trained):
    functions = client.get("/v1/models/trained/coefficients?level=0.9").json()["functions"]
    assert [function["class"] for function in functions] == trained["classes"]
    assert functions[0]["grid"] == TRAINING["grid"]
    edges = [functions[0][edge] for edge in ("band_lower", "lower", "mean", "upper", "band_upper")]
    assert (np.diff(edges, axis=0) >= 0).all()
    draws = np.load(io.BytesIO(client.get("/v1/models/trained/draws").content))
    assert draws["theta"].shape[0] == draws["intercept"].shape[0] == trained["settings"]["sampler"]["chains"]
    assert client.get("/v1/models/trained/draws?size=99").status_code == 404


def test_what_is_imported_is_checked(client, trained):
    exported = client.get("/v1/models/trained/export").content
    arrays = dict(np.load(io.BytesIO(exported)))

    def changed(**replaced):
        np.savez(file := io.BytesIO(), **arrays | replaced)
        return file.getvalue()

    newer = json.dumps(json.loads(arrays["model"].tobytes()) | {"format": 999}).encode()
    for body, code in (
        (b"", "invalid_model"),
        (exported[:-100], "invalid_model"),
        (changed(a0=np.array([{}], dtype=object)), "invalid_model"),
        (changed(a0=arrays["a0"][:1]), "invalid_model"),
        (changed(model=np.frombuffer(newer, np.uint8)), "newer_format"),
    ):
        response = client.post("/v1/models/damaged/import", content=body)
        assert (response.status_code, response.json()["code"]) == (422, code)
    assert client.get("/v1/models/damaged").status_code == 404
    assert client.post("/v1/models/bad%20name/import", content=exported).status_code == 422


def test_versions_pins_and_deletions_hold_at_once_in_another_process(server, start_server, trained):
    other = start_server(worker=False, database_url=server.database_url)

    def serving(**query):
        return other.predict("pinned", NEW, **query)["version"]

    server.train("pinned", TRAINING, **QUICK)
    assert serving() == 1
    imported = server.client.post(
        "/v1/models/pinned/import", content=other.client.get("/v1/models/trained/export").content
    )
    assert (imported.status_code, imported.json()["members"]) == (201, trained["members"])
    assert other.predict("pinned", NEW)["predictions"] == server.predict("trained", NEW)["predictions"]
    assert server.client.patch("/v1/models/pinned", json={"serving_version": 1}).json()["serving_version"] == 1
    assert (serving(), serving(version=2)) == (1, 2)
    assert server.client.patch("/v1/models/pinned", json={"serving_version": 3}).status_code == 404
    server.client.patch("/v1/models/pinned", json={"serving_version": None})
    assert serving() == 2
    assert [item["version"] for item in other.client.get("/v1/models/pinned/versions").json()["items"]] == [2, 1]
    server.client.delete("/v1/models/pinned?version=2")
    assert serving() == 1
    server.client.delete("/v1/models/pinned")
    assert other.client.post("/v1/models/pinned/predict", json=NEW).status_code == 404
    assert server.train("pinned", TRAINING, **QUICK)["version"] == serving() == 3


def test_a_server_started_on_a_live_backup_gives_the_very_same_predictions(server, start_server, trained, tmp_path):
    settings = environment(database_url=server.database_url)
    subprocess.run([*COMMAND, "backup", tmp_path / "curvewise.db"], env=settings, check=True)
    assert start_server(worker=False).predict("trained", NEW) == server.predict("trained", NEW)
