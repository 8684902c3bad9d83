"""The server's answers as sentences and tables."""

from collections import Counter
from collections.abc import Sequence

from curvewise._inputs.fields import Json
from curvewise._text import Label, label_key
from curvewise.cli.terminal import Listing, remark, say, show_warnings
from curvewise.reporting.sentences import (
    Cell,
    Table,
    is_one_class,
    natural_order,
    score_sentences,
    score_tables,
    share_wrong,
    show_estimate,
    summary_sentences,
    training_set,
)

UNUSUAL_P = 0.05
MOST_REASONS = 3
MEANINGS = {
    "accepted": "",
    "uncertain": " (between classes)",
    "unknown": " (of none of the classes, or badly measured)",
    "unusual": f" (outlier p under {UNUSUAL_P}, as one ordinary curve in twenty is)",
}


def show_dataset(dataset: Json) -> None:
    remark(dataset["interpretation"]["summary"])
    show_warnings(dataset["warnings"])


def show_summary(summary: Json, already_shown: Sequence[Json] = ()) -> None:
    say(f"{summary['name']}, version {summary['version']}: {training_set(summary)}.")
    for sentence in summary_sentences(summary):
        say(sentence)
    if summary["serving_version"] not in (None, summary["version"]):
        release = f"curvewise pin {summary['name']} {summary['version']}"
        say(f"Version {summary['serving_version']} is pinned, and serves. To serve this one: {release}")
    _show_tables(score_tables(summary, summary["validation"]))
    show_warnings([warning for warning in summary["warnings"] if warning not in already_shown])


def show_predictions(answer: Json, level: float) -> None:
    rows = [
        {"curve": number if each["id"] is None else each["id"], "verdict": _verdict(each)}
        | _class_cells(answer, each, level)
        | {"outlier p": float(each["outlier_p"])}
        | _reasons(each)
        for number, each in enumerate(answer["predictions"], 1)
    ]
    _listing(rows).show(spare=[f"{_percent(level)} interval", "outlier p", "nearest", f"{_percent(level)} set"])
    if samples := answer.get("samples"):
        say()
        pooled = [
            {"sample": each["group"], "verdict": each["verdict"]}
            | _class_cells(answer, each, level)
            | {"curves": each["n_curves"]}
            for each in samples
        ]
        _listing(pooled).show()


def show_verdict_counts(answer: Json) -> None:
    counts = Counter(map(_verdict, answer["predictions"]))
    if told := [f"{counts[verdict]} {verdict}{meaning}" for verdict, meaning in MEANINGS.items() if counts[verdict]]:
        remark(f"Of {counts.total()} curves: {', '.join(told)}.", "" if counts.keys() == {"accepted"} else "yellow")


def show_evaluation(answer: Json, level: float) -> None:
    if tally := answer.get("tally"):
        say(f"{answer['outcome'].capitalize()}: {tally['n_right']} of {tally['n_curves']} right. {answer['reason']}")
    if is_one_class(answer):
        say(f"On {answer['n_curves']} curves: error {share_wrong(answer)}.")
    else:
        scores = f"log loss {answer['log_loss']:.3f}, Brier score {answer['brier']:.3f}"
        say(f"On {answer['n_curves']} curves: error {share_wrong(answer)}, {scores}.")
        say(f"The {_percent(level)} prediction sets held the true class for {answer['set_coverage']:.1%} of them.")
        for sentence in score_sentences(answer):
            say(sentence)
    _show_tables(score_tables(answer, answer))


def _verdict(prediction: Json) -> str | None:
    """A server of release 0.1.0 gives none."""
    return prediction.get("verdict") or ("unusual" if prediction["outlier_p"] < UNUSUAL_P else None)


def _class_cells(answer: Json, prediction: Json, level: float) -> dict[str, Cell]:
    """Probabilities share out the known classes, so they mean nothing for a curve that is of none of them."""
    key = label_key(prediction["label"])
    cells: dict[str, Cell] = {"class": key}
    if not is_one_class(answer):
        cells["probability"] = float(prediction["probabilities"][key])
        if prediction.get("intervals"):
            cells[f"{_percent(level)} interval"] = "{:.3f} to {:.3f}".format(*prediction["intervals"][key])
        cells[f"{_percent(level)} set"] = _in_order(prediction["prediction_set"], answer["classes"])
    if estimate := prediction.get("estimate"):
        cells["estimate"] = show_estimate(estimate)
    return dict.fromkeys(cells) if prediction.get("verdict") == "unknown" else cells


def _reasons(prediction: Json) -> dict[str, Cell]:
    if not (explanation := prediction.get("explanation")):
        return {}
    stretches = [
        f"{each['channel'] or ''} {each['start']:g} to {each['stop']:g}".lstrip()
        for each in explanation["stretches"][:MOST_REASONS]
    ]
    nearest = [
        label_key(each["label"]) if each["id"] is None else f"{each['id']} ({label_key(each['label'])})"
        for each in (explanation["nearest"] or [])[:MOST_REASONS]
    ]
    against = None if explanation["against"] is None else label_key(explanation["against"])
    return {"rather than": against, "because of": ", ".join(stretches), "nearest": ", ".join(nearest)}


def _in_order(labels: list[Label], classes: list[Label]) -> str:
    return ", ".join(label_key(classes[k]) for k in natural_order(classes) if classes[k] in labels)


def _percent(level: float) -> str:
    return f"{100 * level:g}%"


def _listing(rows: list[dict[str, Cell]]) -> Listing:
    header = list(dict.fromkeys(title for row in rows for title in row))
    return Listing(header, [[row.get(title) for title in header] for row in rows])


def _show_tables(tables: list[Table]) -> None:
    for table in tables:
        say()
        Listing(*table).show()
    say()
