"""The kills and the crowd, on SQLite and on any server at CURVEWISE_TEST_POSTGRES_URL. Then the overload."""

import argparse
import os
import sys
import tempfile
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from benchmarks.chaos import crowd, kills, overload
from benchmarks.chaos.postgres import scratch_database


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.chaos", description=__doc__)
    parser.add_argument("--kills", type=int, default=100, help="how many processes to kill (default: 100)")
    parser.add_argument("--seconds", type=float, default=60, help="how long the crowd goes on (default: 60)")
    parser.add_argument("--overload", type=float, default=600, help="its seconds at each cap, or 0 (default: 600)")
    parser.add_argument("--cold", action="store_true", help="start each process afresh, rather than fork it")
    arguments = parser.parse_args()
    trials = (
        partial(kills.run, n_kills=arguments.kills, n_workers=3, cold=arguments.cold),
        partial(crowd.run, n_clients=32, n_workers=3, seconds=arguments.seconds),
    )
    servers: dict[str, str | None] = {"SQLite": None}
    if postgres := os.environ.get("CURVEWISE_TEST_POSTGRES_URL"):
        servers["PostgreSQL"] = postgres
    else:
        print("PostgreSQL is not tried: set CURVEWISE_TEST_POSTGRES_URL to a server where databases can be made.")
    faults = []
    for kind, server in servers.items():
        for trial in trials:
            print(f"{kind}: ", end="", flush=True)
            with tempfile.TemporaryDirectory() as folder:
                empty = scratch_database(server) if server else nullcontext(f"sqlite:///{folder}/curvewise.db")
                with empty as url:
                    faults += [f"{kind}: {fault}" for fault in trial(Path(folder), url)]
    if arguments.overload and sys.platform == "linux":
        with tempfile.TemporaryDirectory() as folder:
            faults += overload.run(Path(folder), arguments.overload)
    print(*faults or ["No faults."], sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
