"""Files as instruments write them, over HTTP, against what is known to be in them."""

import json
import re

import pytest

from tests.support.exports import X, lines, spectrum
from tests.support.files import as_text, as_zip
from tests.support.needs import missing


@pytest.fixture(scope="module")
def cases(shared_data):
    folder = shared_data.parent / "files"
    if not folder.is_dir():
        missing(f"there are no instruments' files at {folder}")
    return [
        case | {"content": (own / case["file"]).read_bytes()}
        for own in (folder, folder / "more")
        for case in json.loads((own / "cases.json").read_text(encoding="utf-8"))
    ]


def observe(client, name, content, case):
    """The dataset's figures under the names that the cases use, or the refusal."""
    answer = client.post("/v1/datasets", files={"file": (name, content)}, data=case["options"])
    if answer.status_code != 201:
        return {"status": answer.status_code, "detail": answer.json()["detail"]}
    dataset = answer.json()
    body = client.get(f"/v1/datasets/{dataset['id']}/curves").json()
    channel = next(iter(body.get("channels", {"": body}).values()))
    first = channel["curves"][0]
    grid, values = (first["t"], first["values"]) if isinstance(first, dict) else (channel.get("grid"), first)
    position = case.get("expected", {}).get("value_at", [None])[0]
    return dataset | {
        "classes": dataset["class_counts"],
        "n_channels": len(dataset["interpretation"]["channels"]),
        "first": grid and grid[0],
        "last": grid and grid[-1],
        "first_value": values[0],
        "value_at": [position, dict(zip(grid or (), values, strict=False)).get(position)],
    }


def faults(found, case, **changes):
    if "status" in found:
        words = case.get("or_message_contains")
        is_allowed = case.get("must_refuse") or (words and all(word in found["detail"] for word in words))
        return [] if found["status"] == 422 and is_allowed else [found["detail"]]
    warned = " ".join(warning["detail"] for warning in found["warnings"])
    expected = {"status": 422} if case.get("must_refuse") else case["expected"] | changes
    wrong = [name for name, value in expected.items() if found.get(name) != pytest.approx(value, rel=1e-6, abs=1e-9)]
    return wrong + [word for word in case.get("warning_contains", ()) if word not in warned]


def test_every_case_alone(client, cases):
    found = {case["file"]: faults(observe(client, case["file"], case["content"], case), case) for case in cases}
    assert {name: wrong for name, wrong in found.items() if wrong} == {}


def test_every_single_spectrum_in_a_zip_of_class_folders(client, cases):
    singles = [case for case in cases if case.get("expected", {}).get("n_curves") == 1]
    assert singles
    for case in singles:
        name = case["file"].rpartition("/")[2]
        content = as_zip({f"{kind}/{kind}{n} {name}": case["content"] for kind in ("ash", "elm") for n in (1, 2)})
        found = observe(client, "woods.zip", content, case)
        assert (name, faults(found, case, n_curves=4, classes={"ash": 2, "elm": 2})) == (name, [])


def test_many_files_and_their_labels_then_a_file_of_the_same_kind(client):
    def export(seed, names="Absorbance,%T"):
        return f"nm,{names}\n" + lines(X, *[spectrum(seed), spectrum(99)][: names.count(",") + 1], by=",")

    files = [("file", (f"run/s{n}.csv", export(n))) for n in range(12)]
    files.append(
        ("labels_file", ("list.csv", as_text([("file", "wood"), *((f"s{n}", "ae"[n % 2]) for n in range(12))])))
    )
    choice = client.post("/v1/datasets", files=files).json()["choices"][0]
    dataset = client.post("/v1/datasets", files=files, data={choice["field"]: choice["value"]}).json()
    assert (dataset["filename"], dataset["class_counts"]) == ("run", {"a": 6, "e": 6})
    job = client.post("/v1/jobs", json={"name": "remembered", "dataset": dataset["id"], "family": "lda"}).json()
    assert client.get(f"/v1/jobs/{job['id']}?wait=60").json()["status"] == "succeeded"

    def predict(content):
        answer = client.post("/v1/models/remembered/predict", files={"file": ("new.csv", content)}).json()
        return answer["predictions"][0]["label"], "other_units" in [warning["code"] for warning in answer["warnings"]]

    assert predict(export(21)) == predict(export(21, "Counted")) == ("e", False)
    assert predict(export(21, "Transmittance")) == ("e", True)


def test_following_advice_keeps_the_filter_and_the_model_remembers_it(client):
    rows = [[f"S{n}", "ae"[n % 2] * (n != 3), "train" if n < 13 else "test", *spectrum(n)] for n in range(16)]
    files = {"file": ("meat.csv", as_text([["id", "label", "split", *X], *rows]))}
    refusal = client.post("/v1/datasets", files=files, data={"where": "split=train"}).json()
    advice = re.search(r"`where` '(.*)'", refusal["detail"])[1]
    dataset = client.post("/v1/datasets", files=files, data={"where": advice}).json()
    assert (dataset["n_curves"], dataset["filtered"]) == (12, {"where": ["split=train; label!="], "n_left_out": 4})
    assert client.post("/v1/datasets", files=files, data={"label": "split"}).json()["filtered"] is None
    job = client.post("/v1/jobs", json={"name": "filtered", "dataset": dataset["id"], "family": "lda"}).json()
    assert client.get(f"/v1/jobs/{job['id']}?wait=60").json()["status"] == "succeeded"
    assert client.get("/v1/models/filtered").json()["source"]["filtered"] == dataset["filtered"]
