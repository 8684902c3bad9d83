"""The pages say beforehand which model will serve, and do as they said."""

import html
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from curvewise.app.pages.example import example_csv
from tests.support.pages import HTML, prose


def upload(client, filename):
    return client.post("/datasets", files={"file": (filename, example_csv("test.csv"))}).headers["Location"]


def value(response, field):
    return re.search(rf'name="{field}" value="([^"]*)"', response.text)[1]


def finish(server, response):
    assert response.status_code == 303, prose(response)
    assert server.finish({"id": response.headers["Location"].rpartition("/")[2]})["status"] == "succeeded"
    return response.headers["Location"]


def serving(client, name):
    return client.get(f"/v1/models/{name}").json()["version"]


@pytest.fixture
def trained(server, client, request):
    """The name of a new model, its dataset's page and its job's."""
    dataset = upload(client, f"{(name := request.node.name[-30:])}.csv")
    return name, dataset, finish(server, client.post(f"{dataset}/train", data={"name": name, "family": "lda"}))


def test_a_name_in_use_is_not_suggested_and_needs_an_answer(server, client, trained):
    name, dataset, _ = trained
    assert value(client.get(dataset), "name") == f"{name}-2"
    form = {"name": name, "family": "lda"}
    asked = client.post(f"{dataset}/train", data=form)
    assert (asked.status_code, value(asked, "name")) == (409, name)
    assert f"There is already a model named “{name}”" in prose(asked)
    for answer, version in (("wait", 1), ("replace", 3)):
        finish(server, client.post(f"{dataset}/train", data=form | {answer: value(asked, answer)}))
        assert serving(client, name) == version


def test_a_form_that_is_sent_twice_starts_one_job_which_takes_its_name(start_server):
    client = start_server(worker=False).client
    shown = client.get(dataset := upload(client, "油.csv"))
    form = {field: value(shown, field) for field in ("name", "once")}
    with ThreadPoolExecutor(4) as pool:
        sent = list(pool.map(lambda _: client.post(f"{dataset}/train", data=form), range(4)))
    (job,) = client.get("/v1/jobs").json()["items"]
    assert {response.headers["Location"] for response in sent} == {f"/jobs/{job['id']}"}
    assert (job["name"], value(client.get(upload(client, "масло.csv")), "name")) == ("model", "model-2")


def test_serving_the_new_version_moves_the_pin_and_deleting_it_says_what_follows(server, client, trained):
    name, _, _ = trained
    for ticks, version in (({}, 1), ({"serve": "true"}, 3), ({}, 3)):
        finish(server, client.post(f"/models/{name}/review", data=ticks, files={"file": ("", b"")}))
        assert serving(client, name) == version

    shown = client.get(f"/models/{name}/versions")
    assert "Version 2 will then serve. It has had no external test." in prose(shown)
    action = html.unescape(re.search(r'action="([^"]*/delete\?[^"]*)"', shown.text)[1])
    assert client.post(action.replace("then=2", "then=9")).status_code == 409
    assert serving(client, name) == 3
    assert client.post(action).status_code == 303
    assert serving(client, name) == 2


def test_a_whole_model_is_deleted_from_the_list_and_its_job_says_so(client, trained):
    name, _, job = trained
    assert f'href="/models/{name}/versions#delete-model"' in client.get("/").text
    section = client.get(f"/models/{name}/versions").text.partition('id="delete-model"')[2]
    assert client.post(re.search(r'action="([^"]*)"', section)[1]).headers["Location"] == "/"
    assert f'href="{job}"' not in client.get("/").text
    assert "It made version 1, which has since been deleted" in prose(client.get(job, headers=HTML))
