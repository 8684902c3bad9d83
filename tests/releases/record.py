"""Record what this release stores, for later releases to open: `python -m tests.releases.record`.

Run it once for each release that changes a stored format, and never change a folder that has been released.
"""

import gzip
import json
import subprocess
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import get_args

from curvewise.engine.settings import FamilyName
from tests.support.jobs import LABELLED, NEW, QUICK, TRAINING
from tests.support.servers import COMMAND, Server, environment

SMALL = {"basis": {"sizes": [4]}, "sampler": {"chains": 2, "draws": 20, "extend": False}, "classes": ["low", "high"]}


def with_everything(curves):
    """The same curves with a second channel, which has its own positions, and with covariates of both kinds."""
    rows = curves["curves"]
    own = [{"t": [0, 1 + n % 3, 5], "values": [row[0], row[3], row[5]]} for n, row in enumerate(rows)]
    channels = {"grid": {"grid": curves["grid"], "curves": rows}, "own": {"curves": own}}
    covariates = {"age": [30 + n % 5 for n in range(len(rows))], "site": ["ab"[n % 2] for n in range(len(rows))]}
    return {"channels": channels, "covariates": covariates, "labels": curves.get("labels")}


def record(folder):
    cases = {family: (TRAINING, NEW, {"family": family}) for family in ("auto", *get_args(FamilyName))}
    steps = {"family": "logistic", "preprocess": [{"kind": "msc"}, {"kind": "smooth"}]}
    cases["everything"] = (with_everything(TRAINING), with_everything(NEW), steps)
    cases["one_class"] = (TRAINING | {"labels": ["oil"] * 12}, NEW, {"family": "one_class", "classes": ["oil"]})
    folder.mkdir(exist_ok=True)
    expected = {}
    with tempfile.TemporaryDirectory() as scratch:
        server = Server(scratch)
        try:
            for name, (training, new, settings) in cases.items():
                server.train(name, training, **SMALL | settings)
                expected[name] = {"request": new, "predictions": server.predict(name, new)["predictions"]}
                _write(folder / f"{name}.curvewise.gz", server.client.get(f"/v1/models/{name}/export").content)
            records = _lab_records(server.client)
            server.stop()
            server = Server(scratch, worker=False)
            server.submit("queued", TRAINING, **QUICK)
        finally:
            server.stop()
        copy = Path(scratch, "copy.db")
        subprocess.run([*COMMAND, "backup", copy], env=environment(database_url=server.database_url), check=True)
        _write(folder / "curvewise.db.gz", copy.read_bytes())
    (folder / "predictions.json").write_text(json.dumps(expected) + "\n")
    (folder / "records.json").write_text(json.dumps(records) + "\n")


def _lab_records(client):
    """Store a revised dataset and an external test. Gives what the API shows of them, and of a review, by path."""
    upload = client.post("/v1/datasets", json=TRAINING).json()["id"]
    revision = client.post(f"/v1/datasets/{upload}/revisions", json={"relabel": {"1": "high"}}).json()["id"]
    client.delete(f"/v1/datasets/{upload}").raise_for_status()
    client.post("/v1/models/auto/evaluations", json=LABELLED).raise_for_status()
    paths = [f"/v1/datasets/{revision}", f"/v1/datasets/{revision}/curves"]
    paths += ["/v1/models/auto/evaluations", "/v1/models/auto/curves"]
    return {path: client.get(path).raise_for_status().json() for path in paths}


def _write(path, content):
    path.write_bytes(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    record(Path(__file__).parent / version("curvewise"))
