"""Checks the curvewise that is installed for the Python which runs this, on any system, through a real server.

It must give the answers that earlier releases recorded, and learn the phonemes. The server runs in a folder that has
a user's own `app/` and `engine.py`. Needs nothing but the package, and the data sets at CURVEWISE_TEST_DATA.
"""

import csv
import gzip
import json
import os
import platform
import sys
import tempfile
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import httpx
import numpy as np

from curvewise import Client
from curvewise.cli.demo import temporary_server

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("CURVEWISE_TEST_DATA") or ROOT.parent / "shared" / "data")
KEY = "check"
MAX_PHONEME_ERROR = 0.095
MAX_DIFFERENCE = 1e-4
"""As in tests/releases: single-precision sums round differently on processors with other vector widths."""


def main() -> None:
    print(f"{platform.system()} {platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__},")
    print(f"curvewise {version('curvewise')} at {files('curvewise')}", flush=True)
    assert files("curvewise").joinpath("py.typed").is_file()
    releases = sorted(path.parent for path in ROOT.glob("tests/releases/*/predictions.json"))
    assert releases, "no release is recorded"
    for release in releases:
        with tempfile.TemporaryDirectory(prefix="Öl ") as name:
            folder = Path(name)
            (folder / "app").mkdir()
            (folder / "engine.py").write_bytes(b"raise SystemExit('the engine.py of the user was imported')")
            (folder / "curvewise.db").write_bytes(gzip.decompress((release / "curvewise.db.gz").read_bytes()))
            with (
                temporary_server(folder, KEY) as url,
                httpx.Client(base_url=url, auth=("", KEY), timeout=1800, trust_env=False) as http,
                Client(url, KEY) as client,
            ):
                check_release(http, release)
                if release == releases[-1]:
                    check_phonemes(http, client)
                    check_pages(http)
    print("The installed package works.")


def check_release(http: httpx.Client, release: Path) -> None:
    """Each model twice: as its database holds it, and imported from its export."""
    cases, largest = json.loads((release / "predictions.json").read_bytes()), 0.0
    for name, case in cases.items():
        exported = gzip.decompress((release / f"{name}.curvewise.gz").read_bytes())
        succeeded(http.post(f"/v1/models/{name}/import", content=exported))
        for number in (1, 2):
            answer = succeeded(http.post(f"/v1/models/{name}/predict?version={number}", json=case["request"])).json()
            for now, then in zip(answer["predictions"], case["predictions"], strict=True):
                assert (now["label"], now["prediction_set"]) == (then["label"], then["prediction_set"]), (name, now)
                assert np.isclose(now["outlier_p"], then["outlier_p"], rtol=1e-6), (name, now)
                for field in ("probabilities", "intervals"):
                    difference = max(
                        np.abs(np.subtract(now[field][key], old)).max() for key, old in then[field].items()
                    )
                    assert difference <= MAX_DIFFERENCE, (name, field, difference)
                    largest = max(largest, difference)
    print(f"The {len(cases)} models of release {release.name} answer as they did, to {largest:.0e}.", flush=True)


def check_phonemes(http: httpx.Client, client: Client) -> None:
    file = DATA / "phoneme_npfda.csv"
    form = {"label": "label", "where": "split=train"}
    dataset = succeeded(http.post("/v1/datasets", files={"file": (file.name, file.read_bytes())}, data=form)).json()
    job = succeeded(http.post("/v1/jobs", json={"name": "phonemes", "dataset": dataset["id"]})).json()
    client.wait(job["id"])

    header, *rows = csv.reader(file.read_text(encoding="utf-8").splitlines())
    points = [index for index, title in enumerate(header) if not title.isalpha()]
    test = [row for row in rows if row[header.index("split")] == "test"]
    assert dataset["n_curves"] + len(test) == len(rows)
    curves = [[float(row[index]) for index in points] for row in test]
    answers = succeeded(http.post("/v1/models/phonemes/predict", json={"curves": curves})).json()["predictions"]
    wrong = [str(answer["label"]) != row[header.index("label")] for answer, row in zip(answers, test, strict=True)]
    print(f"`auto` on {dataset['n_curves']} phonemes errs on {np.mean(wrong):.3f} of {len(test)} others.", flush=True)
    assert np.mean(wrong) < MAX_PHONEME_ERROR


def check_pages(http: httpx.Client) -> None:
    """They need files that are not Python, which a wheel can leave out."""
    assert "<form" in succeeded(http.get("/")).text
    assert "<svg" in succeeded(http.get("/v1/models/phonemes/report")).text
    assert "javascript" in succeeded(http.get("/docs-assets/swagger-ui-bundle.js")).headers["content-type"]


def succeeded(response: httpx.Response) -> httpx.Response:
    if not response.is_success:
        sys.exit(f"{response.request.method} {response.url} gave {response.status_code}: {response.text[:2000]}")
    return response


if __name__ == "__main__":
    main()
