"""/docs in a real Chromium."""

import json
import re

import pytest

from curvewise._file_options import FORM_FIELDS
from curvewise.app.pages.example import example_csv
from tests.support.jobs import NEW


@pytest.mark.parametrize(("path", "status"), [("/v1/datasets", "201"), ("/v1/models/{name}/predict", "200")])
def test_a_file_is_sent_with_every_other_field_left_alone(server, trained, visit, tmp_path, path, status):
    table = "\n".join(",".join(map(str, row)) for row in [NEW["grid"], *NEW["curves"]])
    (file := tmp_path / "curves.csv").write_bytes(example_csv("training") if status == "201" else table.encode())
    page = visit(f"{server.url}/docs")
    route = page.locator(".opblock-post", has=page.locator(f"[data-path='{path}']"))
    route.locator(".opblock-summary-control").click()
    route.get_by_role("button", name="Try it out").click()
    route.get_by_label("Request content type").select_option("multipart/form-data")
    if "{name}" in path:
        route.get_by_placeholder("name", exact=True).fill("trained")
    route.locator("[data-property-name=file] input[type=file]").set_input_files(file)
    route.get_by_role("button", name="Execute").click()
    answer = route.locator(".live-responses-table tbody")
    assert answer.locator(".response-col_status").inner_text() == status, route.locator(".curl").inner_text()
    body = json.loads(answer.locator("pre").first.inner_text())
    if status == "200":
        assert (
            body["predictions"][0]["probabilities"] == server.predict("trained", NEW)["predictions"][0]["probabilities"]
        )
        assert "explanation" not in body["predictions"][0]
    sent = re.findall(r"-F '(\w+)=[^']", route.locator(".curl").inner_text())
    assert not set(sent) & set(FORM_FIELDS)
    assert page.troubles == []
