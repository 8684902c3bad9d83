"""The server's answers as sentences and tables."""

from curvewise._connection import Json
from curvewise._predictions import Label, label_key
from curvewise.cli.terminal import Cell, Listing, remark, say, show_warnings

UNUSUAL_P = 0.05
MOST_CLASSES_IN_A_MATRIX = 8
MOST_MIX_UPS = 10


def show_dataset(dataset: Json) -> None:
    remark(dataset["interpretation"]["summary"])
    show_warnings(dataset["warnings"])


def show_summary(summary: Json) -> None:
    classes, validation = summary["classes"], summary["validation"]
    say(f"{summary['name']}, version {summary['version']}: {summary['n_curves']} curves in {len(classes)} classes.")
    say("Families: " + ", ".join(f"{member['family']} {member['weight']:.0%}" for member in summary["members"]))
    say(f"Cross-validated error {validation['error']:.1%}, log loss {validation['log_loss']:.3f}.")
    _show_confusion(classes, validation["confusion"])
    show_warnings(summary["warnings"])


def show_predictions(answer: Json, level: float) -> None:
    header = ["curve", "class", "probability", f"{level:.0%} interval", f"{level:.0%} set", "outlier p", ""]
    Listing(header, [_prediction_row(*numbered) for numbered in enumerate(answer["predictions"], 1)]).show()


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
        f"{lower:.2f} to {upper:.2f}",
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
