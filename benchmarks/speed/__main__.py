import argparse

from benchmarks.speed import defaults, first_fit, fits, growth, hydra, kernels, report, sampling, serving
from curvewise.engine.run import use_one_blas_thread

PARTS = {
    "first-fit": first_fit,
    "defaults": defaults,
    "hydra": hydra,
    "serving": serving,
    "report": report,
    "sampling": sampling,
    "growth": growth,
    "fits": fits,
    "kernels": kernels,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measure speed beside peers, and print Markdown tables.")
    parser.add_argument("--part", action="append", choices=PARTS, help="run only this part; may be repeated")
    parser.add_argument("--only", default="", help="run only the sets, problems or families that hold TEXT,TEXT")
    parser.add_argument("--seeds", type=int, default=3, help="how many runs each median is taken over")
    options = parser.parse_args()
    use_one_blas_thread()
    for part in options.part or PARTS:
        print(f"\n## {part.capitalize().replace('-', ' ')}\n", flush=True)
        for line in PARTS[part].measure(list(range(1, options.seeds + 1)), options.only):
            print(line, flush=True)
