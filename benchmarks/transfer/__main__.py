"""python -m benchmarks.transfer prints Markdown tables for the transfers of `transfer/trials.json`."""

import argparse
import json

from benchmarks.data import FOLDER
from benchmarks.transfer.trials import report, run_draws
from benchmarks.verdicts.fitting import in_parallel


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.transfer", description=__doc__)
    parser.add_argument("--draws", type=int, default=3, help="how many of the three draws of added curves to use")
    parser.add_argument("--no-standards", action="store_true", help="skip the trial of the model's own standards")
    arguments = parser.parse_args()
    plans = json.loads((FOLDER / "transfer" / "trials.json").read_text(encoding="utf-8"))
    results = in_parallel(run_draws, [(plan, arguments.draws, not arguments.no_standards) for plan in plans])
    print(*report(plans, results), sep="\n")


if __name__ == "__main__":
    main()
