"""Datasets, and files sent for prediction, against a real server."""

import csv
import io
import json
from pathlib import Path

import pytest

from curvewise.app.datasets import storage
from curvewise.app.http.pagination import Paging
from curvewise.engine import InputError
from tests.support.files import GRID, LABELS, VALUES, as_text, as_zip, in_rows, read, sole, transposed

EXAMPLES = Path(__file__).parents[3] / "examples"
CURVE_SET = {"grid": GRID, "curves": VALUES.tolist(), "labels": LABELS}


def send(client, content, route="/v1/datasets", headers=None, **fields):
    content = (EXAMPLES / content).read_bytes() if isinstance(content, str) else as_text(content)
    return client.post(route, files={"file": ("curves.csv", content)}, data=fields, headers=headers)


def example(name):
    return list(csv.reader(io.StringIO((EXAMPLES / name).read_text())))


def probabilities(response):
    assert response.status_code == 200, response.text
    return [each["probabilities"] for each in response.json()["predictions"]]


def test_upload_read_list_and_delete(client):
    response = send(client, "spectra.csv", label="", where=["label=olive", "label=rapeseed"])
    dataset, url = response.json(), response.headers["location"]
    assert (response.status_code, dataset["n_curves"], dataset["n_points"], dataset["warnings"]) == (201, 40, 80, [])
    assert (dataset["classes"], dataset["class_counts"]) == (["olive", "rapeseed"], {"olive": 20, "rapeseed": 20})
    assert dataset["interpretation"]["summary"].startswith(
        "Read 40 curves, one in each row, with 80 points between 900"
    )
    assert client.get(url).json() == dataset
    assert dataset in client.get("/v1/datasets").json()["items"]
    assert client.delete(url).status_code == 204
    assert [client.get(url).status_code, client.delete(url).status_code] == [404, 404]


def test_a_curve_set_as_the_body_or_as_the_file(client):
    as_file = {"file": ("curves.json", json.dumps(CURVE_SET))}
    for response in (client.post("/v1/datasets", json=CURVE_SET), client.post("/v1/datasets", files=as_file)):
        assert (response.status_code, response.json()["class_counts"]) == (201, {"corn": 4, "olive": 4})


def test_labels_that_differ_in_case_get_a_warning(client):
    table = in_rows()
    table[1][1] = "Olive"
    assert "similar_labels" in [warning["code"] for warning in send(client, table).json()["warnings"]]


@pytest.mark.parametrize(
    ("request_parts", "status", "code", "phrase"),
    [
        ({"data": {"lable": "x"}}, 422, "invalid_request", "Did you mean 'label'?"),
        ({"data": {"layout": "wide"}}, 422, "invalid_request", "'rows', 'columns' or 'long'"),
        ({"data": {"encoding": "zlib"}}, 422, "invalid_request", "not a known encoding"),
        ({"data": {"label": ["a", "b"]}}, 422, "invalid_request", "takes one value"),
        ({"files": {"label": (None, "x")}}, 422, "invalid_request", "no `file`"),
        ({"files": {"file": (None, "curves.csv")}}, 422, "invalid_request", "file=@"),
        ({"files": {"file": ("a.csv", "id,1,2\na,0.5,x\nb,1,2\n")}}, 422, "unreadable_file", "'x' in row 2, column 3"),
        (
            {"files": None, "content": "x", "headers": {"content-type": "multipart/form-data"}},
            400,
            "malformed_body",
            "boundary",
        ),
        (
            {"files": None, "content": "id,1,2\n", "headers": {"content-type": "text/csv"}},
            422,
            "invalid_request",
            "file=@",
        ),
        ({"files": None, "json": CURVE_SET | {"labels": ["a"]}}, 422, "length_mismatch", "8 curves"),
    ],
)
def test_a_refusal_stores_nothing(client, request_parts, status, code, phrase):
    before = client.get("/v1/datasets", params={"limit": 1}).json()
    response = client.post("/v1/datasets", **({"files": {"file": ("a.csv", as_text(in_rows()))}} | request_parts))
    assert (response.status_code, response.json()["code"]) == (status, code)
    assert phrase in response.json()["detail"]
    assert client.get("/v1/datasets", params={"limit": 1}).json() == before


def test_the_body_limit_holds_for_a_file_and_for_what_it_unpacks_to(start_server):
    client = start_server(worker=False, max_body_bytes=50_000).client
    for content in (b"1,2\n" * 20_000, as_zip({"a/1.csv": b"1,2\n" * 20_000})):
        response = client.post("/v1/datasets", files={"file": ("curves", content)})
        assert (response.status_code, response.json()["code"]) == (413, "too_large")


def test_every_layout_gets_the_same_probabilities(server, client):
    server.train("oils-from-file", dataset=send(client, "spectra_columns.csv").json()["id"], family="lda")
    header, *rows = table = example("new_spectra.csv")
    route = "/v1/models/oils-from-file/predict"
    expected = probabilities(client.post(route, json={"curves": [list(map(float, row[1:])) for row in rows]}))
    long = [
        ["id", "nm", "value"],
        *([row[0], *point] for row in rows for point in zip(header[1:], row[1:], strict=True)),
    ]
    for file in (table, transposed(table), long, [row[1:] for row in rows]):
        assert probabilities(send(client, file, route, level="0.9")) == expected
    assert probabilities(send(client, transposed([header[1:], rows[0][1:]]), route)) == expected[:1]
    assert send(client, table, route, {"accept": "text/csv"}).text.splitlines()[1].startswith("N1,olive,")
    scores = send(client, "spectra.csv", "/v1/models/oils-from-file/evaluate").json()
    assert (scores["n_curves"], scores["error"] < 0.2) == (60, True)
    damaged = example("spectra.csv")
    damaged[2][1] = ""
    assert "cell B3" in send(client, damaged, "/v1/models/oils-from-file/evaluate").json()["detail"]


def test_a_model_with_a_covariate_finds_it_in_the_next_file(server, client):
    server.train(
        "growth-from-file", dataset=send(client, "growth_long.csv", covariates="site").json()["id"], family="lda"
    )
    route = "/v1/models/growth-from-file/predict"
    visits = [["child", "Site", "age", "cm"], ["Ann", "north", 10, 136], ["Ann", "north", 12, 153]]
    body = {"curves": [{"t": [10, 12], "values": [136, 153]}], "covariates": {"site": ["north"]}}
    assert probabilities(send(client, visits, route)) == probabilities(client.post(route, json=body))
    assert send(client, [row[:1] + row[2:] for row in visits], route).json()["code"] == "missing_input"


def test_storage_on_each_database(database):
    reading = read(as_text(in_rows()).replace("olive", "o\0live"))
    with database.write() as connection:
        dataset = storage.save_dataset(connection, reading.curves, reading.interpretation, (), "oils.csv")
    with database.write() as connection:
        assert storage.list_datasets(connection, Paging()).items == [dataset]
        curves = storage.load_curves(connection, dataset.id)
        assert (curves.labels, curves.channels[""].values.tolist()) == (
            reading.curves.labels,
            sole(reading).values.tolist(),
        )
        storage.delete_dataset(connection, dataset.id)
        for unknown in (dataset.id, "\0"):
            with pytest.raises(InputError, match="no dataset"):
                storage.load_curves(connection, unknown)
