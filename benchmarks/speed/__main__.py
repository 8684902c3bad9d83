import argparse

from benchmarks.speed import fits, growth, kernels, sampling, serving
from curvewise.engine.run import use_one_blas_thread

PARTS = {"sampling": sampling, "fits": fits, "serving": serving, "growth": growth, "kernels": kernels}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measure speed beside peers, and print Markdown tables.")
    parser.add_argument("--part", action="append", choices=PARTS, help="run only this part; may be repeated")
    parser.add_argument("--only", default="", help="run only the rows whose problem or family holds this text")
    parser.add_argument("--seeds", type=int, default=3, help="how many runs each median is taken over")
    options = parser.parse_args()
    use_one_blas_thread()
    for part in options.part or PARTS:
        print(f"\n## {part.capitalize()}\n", flush=True)
        for line in PARTS[part].measure(list(range(1, options.seeds + 1)), options.only):
            print(line, flush=True)
