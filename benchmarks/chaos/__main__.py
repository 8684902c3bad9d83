"""Run both trials on SQLite, and on PostgreSQL if CURVEWISE_TEST_POSTGRES_URL names a server."""

import os
import sys
import tempfile
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from benchmarks.chaos import crowd, kills
from benchmarks.chaos.postgres import scratch_database

TRIALS = (
    partial(kills.run, n_jobs=200, n_workers=3, n_kills=50),
    partial(crowd.run, n_clients=32, n_workers=3, seconds=60),
)


def main() -> int:
    servers: dict[str, str | None] = {"SQLite": None}
    if postgres := os.environ.get("CURVEWISE_TEST_POSTGRES_URL"):
        servers["PostgreSQL"] = postgres
    else:
        print("PostgreSQL is not tried: set CURVEWISE_TEST_POSTGRES_URL to a server where databases can be made.")
    faults = []
    for kind, server in servers.items():
        for trial in TRIALS:
            print(f"{kind}: ", end="", flush=True)
            with tempfile.TemporaryDirectory() as folder:
                empty = scratch_database(server) if server else nullcontext(f"sqlite:///{folder}/curvewise.db")
                with empty as url:
                    faults += [f"{kind}: {fault}" for fault in trial(Path(folder), url)]
    print(*faults or ["No faults."], sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
