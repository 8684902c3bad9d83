"""A version's training curves, listed and revised."""

import csv
import io

import pytest

from tests.support.curve_sets import GRID, smooth_curves
from tests.support.jobs import QUICK, TRAINING

ROUTE = "/v1/models/reviewed/curves"


@pytest.fixture(scope="module")
def ranked(server):
    """Curve 7 has a spike, curve 20 the wrong label, and the last is a copy of the first."""
    values, codes = smooth_curves(120, 2, separation=4.0)
    values[7, 15] += 50
    values[-1], codes[-1] = values[0], codes[0]
    codes[20] = 1 - codes[20]
    ids = [f"=oil {index}" for index in range(120)]
    server.train(
        "reviewed", {"grid": GRID.tolist(), "curves": values.tolist(), "labels": codes.tolist(), "ids": ids}, **QUICK
    )
    return server.client.get(ROUTE, params={"limit": 1000}).json()["items"]


def test_the_planted_faults_are_named(ranked):
    assert sorted(curve["index"] for curve in ranked) == list(range(120))
    assert (ranked[0]["id"], "unusual" in ranked[0]["flags"]) == ("=oil 7", True)
    by_index = {curve["index"]: curve for curve in ranked}
    assert by_index[20].items() >= {"label": 1, "predicted": 0}.items()
    assert ("wrong_label" in by_index[20]["flags"], "duplicate" in by_index[119]["flags"]) == (True, True)


def test_the_list_comes_in_pages_and_the_table_whole(client, ranked):
    first = client.get(ROUTE).json()
    second = client.get(ROUTE, params={"cursor": first["next"]}).json()
    assert (first["items"] + second["items"], second["next"]) == (ranked, None)
    assert client.get(ROUTE, params={"cursor": 10**17}).json() == {"items": [], "next": None}

    def table(**query):
        return list(csv.DictReader(io.StringIO(client.get(ROUTE, params=query, headers={"Accept": "text/csv"}).text)))

    assert [(int(row["index"]), row["id"], row["flags"]) for row in table()] == [
        (curve["index"], f"'{curve['id']}", " | ".join(curve["flags"])) for curve in ranked
    ]
    assert len(table(limit=3)) == 3


def test_the_names_in_the_list_are_those_that_a_revision_takes(client, trained):
    curve = client.get("/v1/models/trained/curves").json()["items"][0]
    assert curve["id"] == curve["index"] + 1
    response = client.post("/v1/models/trained/revisions", json={"exclude": [curve["id"]]})
    assert (response.status_code, response.json()["parent"]) == (201, None)
    remaining = client.get(f"{response.headers['location']}/curves").json()["curves"]
    assert remaining == [each for index, each in enumerate(TRAINING["curves"]) if index != curve["index"]]
