import argparse
import os
import tempfile
from contextlib import nullcontext
from pathlib import Path

from benchmarks.chaos.postgres import scratch_database
from benchmarks.results import alarms, costs

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measure kept results, and print Markdown tables.")
    parser.add_argument("--part", action="append", choices=("alarms", "costs"), help="run only this part")
    parser.add_argument("--results", type=int, default=1_000_000, help="how many to fill the database with")
    parser.add_argument("--rounds", type=int, default=15, help="how many requests each median is taken over")
    options = parser.parse_args()
    if "alarms" in (options.part or ["alarms"]):
        print(*alarms.measure(), sep="\n", flush=True)
    if "costs" in (options.part or ["costs"]):
        postgres = os.environ.get("CURVEWISE_TEST_POSTGRES_URL")
        for kind in ("SQLite", "PostgreSQL") if postgres else ("SQLite",):
            with tempfile.TemporaryDirectory() as folder:
                urls = [
                    scratch_database(postgres)
                    if postgres and kind == "PostgreSQL"
                    else nullcontext(f"sqlite:///{folder}/{size}.db")
                    for size in ("small", "large")
                ]
                with urls[0] as small, urls[1] as large:
                    print(f"\n## {kind}\n", flush=True)
                    for line in costs.measure(Path(folder), small, large, options.results, options.rounds):
                        print(line, flush=True)
