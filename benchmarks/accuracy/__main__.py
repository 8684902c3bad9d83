"""python -m benchmarks.accuracy [PART] [--only NAME ...] prints a Markdown table."""

import argparse
import tempfile
from pathlib import Path

from benchmarks.accuracy import checks, real_sets
from benchmarks.accuracy.trial import ask, fit, simulated
from benchmarks.server import curvewise_server

PARTS = {
    "sets": real_sets.measure,
    "generators": checks.generators,
    "shuffled": checks.shuffled,
    "outliers": checks.outliers,
    "large": checks.large,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("part", nargs="?", default="sets", choices=PARTS)
    parser.add_argument(
        "--only", nargs="+", default=[], metavar="NAME", help="the data sets, collections or generators to use"
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, curvewise_server(Path(folder)) as client:
        # Compilation is kept out of the timings.
        fit(client, curves := simulated("logistic", 60, 0))
        ask(client, curves)
        for line in PARTS[arguments.part](client, arguments.only):
            print(line, flush=True)


main()
