"""The Instruments page, from the `drift` warning to accepted curves of a second instrument."""

import random
import re

import pytest

from curvewise.app.pages.example import OILS, example_csv, second_instrument_csv
from tests.support.browsing import PHONE, choose, download, follow, overflows, predict, press
from tests.support.pages import HTML, prose

SECOND = example_csv("second.csv")


def train(server, name, **settings):
    dataset = server.client.post("/v1/datasets", files={"file": ("oils.csv", example_csv("training.csv"))}).json()
    server.finish(server.client.post("/v1/jobs", json={"name": name, "dataset": dataset["id"], **settings}).json())


def verdicts(page):
    return [text.split("\n")[:3] for text in page.locator("#curves summary").all_inner_texts()]


def test_drift_leads_to_accepted_curves_from_a_second_instrument(server, visit):
    train(server, "two-labs", members=["lda", "kernel"])
    page = visit(f"{server.url}/models/two-labs")
    predict(page, SECOND, "before.csv")
    assert {verdict for verdict, *_ in verdicts(page)} == {"Unknown"}

    follow(page, "Add an instrument")
    samples = page.locator("#standards tbody th").all_inner_texts()
    assert download(page, "Download the list as CSV").read_text("utf-8-sig").split()[1].startswith(samples[0])
    choose(page, second_instrument_csv(samples), "standards.csv")
    press(page, "Add the instrument")
    page.wait_for_selector(".refusal:has-text('Give the instrument a name')")
    page.fill("[name=instrument]", "Lab <b>2</b>")
    press(page, "Add the instrument")

    page.wait_for_url("**/models/two-labs/instruments?version=2")
    pairing = page.inner_text("#pairing")
    assert "10 curves were paired" in pairing
    assert re.findall(r"S\d\d", pairing) == samples
    assert page.locator("figcaption").all_inner_texts() == ["Mean curves", "Difference from original"]
    row = page.inner_text("#instruments tr:has-text('Lab <b>2</b>')")
    assert "100% called unknown" in row
    assert len(re.findall(r"\(\d+–\d+%\)", row)) == 2
    page.set_viewport_size(PHONE)
    assert not overflows(page)
    assert server.client.get("/v1/models/two-labs").json()["version"] == 1

    with page.expect_navigation():
        press(page, "Serve version 2")
    page.goto(f"{server.url}/models/two-labs")
    for batch in ("", "Lab <b>2</b>"):
        page.select_option("[name=batches]", batch)
        predict(page, SECOND, f"after {len(batch)}.csv")
        accepted = [(name, label) for verdict, name, label in verdicts(page) if verdict == "Accepted"]
        assert len(accepted) >= 12
        assert all(label == OILS[(int(name[1:]) - 1) % 3] for name, label in accepted)
        assert "Many of these curves are unusual" not in page.inner_text("main")
    assert server.client.get("/v1/models/two-labs/results").json()["items"][0]["batch"] == "Lab <b>2</b>"
    assert [trouble for trouble in page.troubles if "422" not in trouble] == []


@pytest.fixture(scope="module")
def add(server):
    train(server, "many-labs", members=["lda", "kernel"])

    def send(instrument, content, version):
        form = {"data": {"instrument": instrument}, "files": {"file": ("new.csv", content)}, "headers": HTML}
        sent = server.client.post(f"/models/many-labs/instruments?version={version}", **form, follow_redirects=False)
        if sent.status_code != 303:
            return sent
        server.finish(server.client.get(f"/v1{sent.headers['location']}").json())
        return server.client.get(sent.headers["location"], follow_redirects=True)

    return send


def test_a_third_instrument_with_another_grid_and_scale_is_shown_beside_the_others(add):
    assert "This version adds second" in prose(add("second", second_instrument_csv(["S01", "S02", "S03"]), 1))
    header, *rows = (line.split(",") for line in example_csv("more.csv").decode().splitlines())
    rows[0][:2] = ["S04", ""]
    rows = [[*row[:2], *(f"{100 * float(value):.2f}" for value in row[2:])] for row in rows]
    narrow = "\n".join(",".join(row[:2] + row[22:92:2]) for row in (header, *rows)).encode()
    told = prose(add("third", narrow, 2))
    assert "1 curve was paired with earlier samples: S04. 14 curves count as new samples: M02," in told
    assert re.search(
        r"before, in version 2 .* original 90 \(4 paired\) .* second 3 \(3 paired\) .* third 15 \(1 paired\)", told
    )
    assert "Serve version 3" in told


def test_a_failed_transfer_is_said_first(add):
    header, *rows = second_instrument_csv([f"S{number:02}" for number in range(1, 19)]).decode().splitlines()
    mixed_up = [name[:4] + values[4:] for name, values in zip(rows, random.Random(0).sample(rows, 18), strict=True)]
    assert "The transfer has failed" in prose(add("mixed up", "\n".join([header, *mixed_up]).encode(), 1))


def test_a_refusal_is_shown_beside_the_form(add):
    refused = add("fourth", SECOND, 1)
    assert refused.status_code == 422
    assert "have no label, and name no earlier sample" in prose(refused)
