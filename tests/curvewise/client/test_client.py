import pickle
import socket

import numpy as np
import pytest

from curvewise import Client, CurvewiseError
from curvewise.app.pages.example import example_csv


def test_arrays_give_the_same_answer_as_plain_json(api, server, waves):
    grid, curves, labels = waves
    summary = api.train("client-arrays", np.asfortranarray(curves), labels, grid=grid, family="lda")
    assert (summary["classes"], summary["n_curves"]) == ([0, 1, 2], 60)

    new = np.ma.masked_array(curves[:4].copy())
    new[0, 3], new[1, 5] = np.nan, np.ma.masked
    plain = curves[:4].tolist()
    plain[0][3] = plain[1][5] = None
    answer = api.predict("client-arrays", new, ids=np.arange(4), level=np.float32(0.5))
    expected = server.predict("client-arrays", {"curves": plain, "ids": [0, 1, 2, 3], "level": 0.5})
    assert answer.raw == expected
    assert answer.labels.tolist() == [0, 1, 2, 0]
    assert answer.probabilities[2, 1] == expected["predictions"][2]["probabilities"]["1"]
    assert answer.intervals[2, 1].tolist() == expected["predictions"][2]["intervals"]["1"]
    assert api.predict("client-arrays", curves[:1], intervals=False).intervals is None
    assert api.evaluate("client-arrays", curves, labels)["error"] < 0.1


def test_own_positions_covariates_and_boolean_labels(api, waves):
    grid, curves, labels = waves
    own = [{"t": grid[row % 2 :: 2], "values": curve[row % 2 :: 2]} for row, curve in enumerate(curves)]
    covariates = {"site": np.array(["north", "south"] * 30)}
    api.train("client-own", own, labels == 1, covariates=covariates, family="lda")
    answer = api.predict("client-own", own, covariates=covariates)
    assert answer.classes == [False, True]
    assert ((answer.probabilities[:, 1] > 0.5) == (labels == 1)).mean() > 0.9


def test_a_file_trains_and_leaves_no_dataset(api, client, tmp_path):
    (path := tmp_path / "client-file.csv").write_bytes(example_csv("training.csv"))
    summary = api.train("client-file", path, where="label!=olive", family="lda")
    assert summary["classes"] == ["rapeseed", "sunflower"]
    assert path.name not in [each["filename"] for each in client.get("/v1/datasets").json()["items"]]
    assert "Report on client-file" in api.report("client-file")
    api.delete("client-file")
    assert "client-file" not in [model["name"] for model in api.models()]


@pytest.mark.parametrize("curves", [np.array([[1, np.inf]]), [[1, float("-inf")]]])
def test_infinity_is_refused_rather_than_sent_as_a_gap(api, curves):
    with pytest.raises(CurvewiseError, match="infinite"):
        api.predict("any", curves)


def test_a_refusal_carries_its_code_through_a_pickle(api, waves):
    _, curves, labels = waves
    with pytest.raises(CurvewiseError, match="Did you mean 'family'") as caught:
        api.train("client-refused", curves, labels, famly="lda")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.code, error.status) == ("invalid_request", 422)


def test_a_name_cannot_reach_another_route(api):
    with pytest.raises(CurvewiseError, match="not_found"):
        api.model("../jobs")


def test_no_server():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(CurvewiseError, match="curvewise serve") as caught:
            Client(f"127.0.0.1:{unused.getsockname()[1]}").models()
    assert caught.value.code == "unreachable"


def test_a_refusal_of_bad_input_is_a_value_error_and_others_are_not(api, waves):
    with pytest.raises(ValueError, match="length_mismatch"):
        api.train("client-refused", waves[1], [0, 1])
    with pytest.raises(CurvewiseError) as caught:
        api.model("client-absent")
    assert not isinstance(caught.value, ValueError)


def test_revising_a_dataset_and_retraining_with_more_curves(api, waves):
    grid, curves, labels = waves
    dataset = api.upload(curves[:45], labels=labels[:45], grid=grid)["id"]
    revised = api.revise(dataset, exclude=np.array([1, 2]), relabel={3: 0})["id"]
    assert api.curves(revised)["labels"] == [0, *labels[3:45]]
    api.train("client-revised", dataset=revised, family="lda")
    summary = api.retrain("client-revised", add=curves[45:], labels=labels[45:], grid=grid, relabel={3: 2})
    assert (summary["version"], summary["class_counts"]) == (2, [19, 19, 20])
    assert len(api.review("client-revised")) == 58
