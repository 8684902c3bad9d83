"""python -m benchmarks.verdicts [PART ...] prints a Markdown table for each part, by default for all."""

import argparse

from benchmarks.verdicts import ablations, few_samples, laboratory, review, simulated, unseen

PARTS = {
    "left-out": unseen.left_out_classes,
    "gross": unseen.gross_curves,
    "one-class": laboratory.one_class,
    "drift": laboratory.drift,
    "samples": laboratory.pooled_samples,
    "imbalance": simulated.imbalance,
    "intervals": simulated.error_intervals,
    "stretches": simulated.planted_peak,
    "no-signal": few_samples.no_signal,
    "weak-signal": few_samples.weak_signal,
    "batch-refits": few_samples.batch_refits,
    "group-refits": few_samples.group_refits,
    "ablations": ablations.ablations,
    "review": review.wrong_labels,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.verdicts", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parts = parser.parse_args().parts
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(unknown)}")
    for part in parts or PARTS:
        print(f"\n{part}\n", flush=True)
        for line in PARTS[part]():
            print(line, flush=True)


if __name__ == "__main__":
    main()
