import re

import pytest

from curvewise._file_options import FileOptions
from curvewise.app.datasets.originals import KEPT_UPLOADS
from curvewise.app.pages.dataset import job_request, suggested_name
from curvewise.app.pages.example import example_csv
from curvewise.app.pages.forms import question_of
from curvewise.engine import InputError
from curvewise.reporting.csv_tables import with_decimal_commas
from curvewise.reporting.wording import FIELD_TITLES
from tests.support.pages import HTML, prose


@pytest.fixture
def dataset(client):
    return client.post("/datasets", files={"file": ("oils.csv", example_csv("training.csv"))}).headers["Location"]


def test_the_upload_form_has_every_field_that_a_refusal_can_name(client):
    assert set(re.findall(r'<(?:input|select)[^>]* name="(\w+)"', client.get("/").text)) == {
        "file",
        "labels_file",
        "once",
        *FileOptions.model_fields,
    }


def test_refused_settings_are_shown_with_the_form_as_it_was(client, dataset):
    response = client.post(f"{dataset}/train", data={"name": "kept", "family": "ordered_probit"})
    assert response.status_code == 422
    assert "olive" in re.search(r'role="alert">(.*?)</p>', response.text)[1]
    assert "`" not in prose(response)
    assert 'value="kept"' in response.text
    assert 'value="ordered_probit" selected' in response.text


def test_the_training_form_becomes_settings():
    form = {"name": " m ", "family": "auto", "scatter": "snv", "filter": "2", "classes": "10, 2", "start": "9,5"}
    assert job_request(form, [2, 10]).model_dump(exclude_unset=True) == {
        "name": "m",
        "family": "auto",
        "preprocess": [{"kind": "crop", "start": 9.5}, {"kind": "snv"}, {"kind": "derivative", "order": 2}],
        "classes": [10, 2],
        "ordered": True,
    }


@pytest.mark.parametrize(
    ("file", "name"), [("NIR run (2).xlsx", "NIR-run-2"), ("Öl é.csv", "Ol-e"), ("油.csv", "model"), (None, "model")]
)
def test_the_suggested_name_is_valid(file, name):
    assert suggested_name(file) == name


def test_curves_without_classes_are_drawn_and_offered_as_one_class(client):
    ragged = [{"t": [3, 1], "values": [1, None]}, {"t": [2], "values": [5]}]
    page = client.get("/datasets/" + client.post("/v1/datasets", json={"curves": ragged}).json()["id"]).text
    assert "<svg" in page
    assert "No classes were found" in page
    assert "is a new curve like these?" in page
    assert job_request({"name": "m"}, []).family == "one_class"


def test_the_latest_uploads_can_be_read_again_with_or_without_their_sheet_of_labels(client):
    sheet = b"id,oil\n" + b"".join(b"N%d,%s\n" % (n, b"ab"[n % 2 :][:1]) for n in range(1, 9))
    files = {"file": ("new.csv", example_csv("new.csv")), "labels_file": ("sheet.csv", sheet)}
    first = client.post("/datasets", files=files).headers["Location"]
    assert "The spreadsheet of labels was sheet.csv" in prose(client.get(first))

    def again(**form):
        return client.post(f"{first}/read", data=form, files={"labels_file": ("", b"")}, follow_redirects=True)

    assert "a (4)." in prose(again(where="oil=a", same_labels="true"))
    assert "No classes were found" in prose(again())
    refused = again(where="colour=red")
    assert (refused.status_code, 'value="colour=red"' in refused.text) == (422, True)
    for _ in range(KEPT_UPLOADS):
        client.post("/datasets", files=files)
    assert "The file is no longer kept" in prose(again())


def test_every_field_has_a_plain_title(client):
    assert set(FileOptions.model_fields) <= set(FIELD_TITLES)
    assert "Filter Keeps only" in prose(client.get("/"))


def test_a_deleted_dataset_gives_an_error_page(client, dataset):
    assert client.post(f"{dataset}/delete").status_code == 303
    response = client.get(dataset, headers=HTML)
    assert (response.status_code, response.headers["Content-Type"]) == (404, "text/html; charset=utf-8")


def test_a_waiting_job_shows_its_progress_and_can_be_cancelled(start_server):
    client = start_server(worker=False).client
    job = client.post("/example").headers["Location"]
    assert "<progress" in client.get(job).text
    assert client.post(f"{job}/cancel", headers={"Origin": "http://elsewhere.example"}).status_code == 403
    assert "It was cancelled" in client.post(f"{job}/cancel", follow_redirects=True).text


def test_a_refusal_with_no_known_answers_offers_only_the_fields_that_it_names():
    question = question_of(InputError("unreadable_file", "Set `encoding`, or `separator=tab`."))
    assert [field.name for field in question.fields] == ["separator", "encoding"]
    assert question_of(InputError("unreadable_file", "It has no label.")) is None


def test_the_table_for_decimal_commas_keeps_ids_and_labels():
    table = 'id,label,p_a,outlier_p\r\n1.10,"Öl; kalt",0.25,1.5e-07\r\n'
    assert with_decimal_commas(table) == 'id;label;p_a;outlier_p\r\n1.10;"Öl; kalt";0,25;1,5e-07\r\n'
