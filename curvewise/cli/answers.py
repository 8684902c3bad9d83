"""The server's answers as sentences and tables."""

from collections.abc import Sequence

from curvewise._connection import Json
from curvewise._predictions import Label, label_key
from curvewise.cli.terminal import Cell, Listing, remark, say, show_warnings

UNUSUAL_P = 0.05
MOST_CLASSES_IN_A_MATRIX = 8
MOST_MIX_UPS = 10


def show_dataset(dataset: Json) -> None:
    remark(dataset["interpretation"]["summary"])
    show_warnings(dataset["warnings"])


def show_summary(summary: Json, already_shown: Sequence[Json] = ()) -> None:
    classes, validation = summary["classes"], summary["validation"]
    say(f"{summary['name']}, version {summary['version']}: {summary['n_curves']} curves in {len(classes)} classes.")
    say("Families: " + ", ".join(f"{member['family']} {member['weight']:.0%}" for member in summary["members"]))
    say(f"Cross-validated error {validation['error']:.1%}, log loss {validation['log_loss']:.3f}.")
    guessing = 1 - max(map(sum, validation["confusion"])) / summary["n_curves"]
    verdict = ", so the model does no better than that" if validation["error"] >= guessing else ""
    say(f"Always naming the commonest class would give {guessing:.1%}{verdict}.")
    _show_confusion(classes, validation["confusion"])
    show_warnings([warning for warning in summary["warnings"] if warning not in already_shown])


def show_predictions(answer: Json, level: float) -> None:
    header = ["curve", "class", "probability", f"{level:.0%} interval", f"{level:.0%} set", "outlier p", ""]
    Listing(header, [_prediction_row(*numbered) for numbered in enumerate(answer["predictions"], 1)]).show()


def show_unusual(answer: Json) -> None:
    total = len(answer["predictions"])
    if count := sum(prediction["outlier_p"] < UNUSUAL_P for prediction in answer["predictions"]):
        is_most = count > max(1, total / 2)
        advice = "Check the units and the instrument." if is_most else "So is one ordinary curve in twenty."
        remark(f"Unlike the training curves (outlier p under {UNUSUAL_P}): {count} of {total}. {advice}", "yellow")


def show_evaluation(answer: Json, level: float) -> None:
    scores = f"error {answer['error']:.1%}, log loss {answer['log_loss']:.3f}, Brier score {answer['brier']:.3f}"
    say(f"On {answer['n_curves']} curves: {scores}.")
    say(f"The {level:.0%} prediction sets held the true class for {answer['set_coverage']:.1%} of them.")
    _show_confusion(answer["classes"], answer["confusion"])


def _prediction_row(number: int, prediction: Json) -> list[Cell]:
    key = label_key(prediction["label"])
    lower, upper = prediction["intervals"][key]
    return [
        number if prediction["id"] is None else prediction["id"],
        key,
        float(prediction["probabilities"][key]),
        f"{lower:.3f} to {upper:.3f}",
        ", ".join(map(label_key, prediction["prediction_set"])),
        float(prediction["outlier_p"]),
        "unusual" if prediction["outlier_p"] < UNUSUAL_P else "",
    ]


def _show_confusion(classes: list[Label], confusion: list[list[int]]) -> None:
    names = [label_key(label) for label in classes]
    rows = list(zip(names, confusion, strict=True))
    say()
    if len(names) <= MOST_CLASSES_IN_A_MATRIX:
        Listing(["true \\ predicted", *names], [[name, *counts] for name, counts in rows]).show()
    else:
        cells = [(true, said, n) for true, counts in rows for said, n in zip(names, counts, strict=True)]
        mix_ups = sorted((cell for cell in cells if cell[2] and cell[0] != cell[1]), key=lambda cell: -cell[2])
        Listing(["commonest mix-ups", "taken for", "curves"], mix_ups[:MOST_MIX_UPS]).show()
    say()
