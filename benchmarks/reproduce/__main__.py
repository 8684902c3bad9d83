"""python -m benchmarks.reproduce [--quick] [PART ...]"""

import argparse
import os
import sys
import time
from pathlib import Path

from benchmarks.reproduce import calibration, contraction, evidence, phonemes, simulation
from benchmarks.reproduce.study import Study
from curvewise.engine.run import use_one_blas_thread

PARTS = {
    "simulation": simulation.run,
    "phonemes": phonemes.errors,
    "coefficients": phonemes.coefficients,
    "trace": phonemes.trace,
    "contraction": contraction.run,
    "calibration": calibration.run,
    "evidence": evidence.run,
}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.reproduce", description="Reproduce Li and Ghosal (2018).")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(PARTS)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="few repeats and short chains")
    parser.add_argument("--output", type=Path, default=Path("build/reproduce"), help="where the tables are also saved")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.parts if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}; choose from {', '.join(PARTS)}")
    options.output.mkdir(parents=True, exist_ok=True)
    study = Study(options.quick, Path(os.environ.get("CURVEWISE_TEST_DATA") or "../shared/data"), options.output)
    use_one_blas_thread()
    for name in options.parts or PARTS:
        began = time.process_time()
        try:
            text = PARTS[name](study)
        except FileNotFoundError as error:
            print(f"Skipped {name}: {error}.", file=sys.stderr)
            continue
        (options.output / f"{name}.md").write_text(text, encoding="utf-8")
        print(f"## {name.capitalize()} ({time.process_time() - began:.0f} CPU seconds)\n\n{text}", flush=True)


if __name__ == "__main__":
    main()
