"""Pickle fitted classifiers for later releases to load: `python -m tests.releases.pickles.record [FOLDER]`.

Run it once for each release. It uses only public names, so an earlier release can run it too.
"""

import gzip
import pickle
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np

from curvewise import Classifier, Client
from curvewise.sklearn import CurveClassifier
from tests.support.servers import Server


def record(path):
    grid, labels = np.linspace(0, 3, 8), np.array(["low", "high"] * 12)
    curves = np.sin(grid + (labels == "high")[:, None]) + np.random.default_rng(0).normal(0, 0.6, (24, 8))
    settings = {"members": ["lda", "kernel"], "preprocess": ["detrend"]}
    local = Classifier(grid=grid, settings=settings).fit(curves, labels, groups=np.arange(24) % 12)
    kept = {"curves": curves + 0.1, "local": local, "answer": local.predictions(curves + 0.1)}
    with tempfile.TemporaryDirectory() as scratch:
        server = Server(scratch)
        try:
            client, export = Client(server.url), Path(scratch, "export")
            remote = CurveClassifier("lda", grid=grid, name=f"pickled-{version('curvewise')}", client=client)
            kept |= {"remote": remote.fit(curves, labels), "remote_probabilities": remote.predict_proba(kept["curves"])}
            client.export(remote.name, export)
            kept |= {"remote_export": export.read_bytes(), "local_probabilities": local.predict_proba(kept["curves"])}
        finally:
            server.stop()
    path.write_bytes(gzip.compress(pickle.dumps(kept, protocol=4), mtime=0))


if __name__ == "__main__":
    record(Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent, f"{version('curvewise')}.pickle.gz"))
