"""A model's summary and its scores, given as JSON, in sentences and tables for the terminal and for notebooks.

This module imports no numerics, so that the command line starts quickly.
"""

import math
import re
from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple, TypeAlias

from curvewise._text import Label, label_key

Json: TypeAlias = dict[str, Any]
Cell: TypeAlias = str | int | float | bool | None

MOST_CLASSES_IN_A_MATRIX = 8
MOST_MIX_UPS = 10
MOST_BATCHES = 6
ESTIMATE_COLUMNS = {"estimate": "value", "estimate_lower": "lower", "estimate_upper": "upper"}
"""A table's columns, with the field of an `estimate` that each holds."""


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def display(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.3f}"
    return "" if cell is None else label_key(cell)


def summary_sentences(summary: Json) -> list[str]:
    """All but the first, which says whose summary it is."""
    validation = summary["validation"]
    if is_one_class(summary):
        return [
            f"Of its own curves, held out in turn, it rejected {share_wrong(validation)}.",
            *batch_sentences(summary),
        ]
    guessing = 1 - guessing_share(validation["confusion"])
    better = beats_guessing(validation["error"], validation.get("error_interval"), validation["confusion"])
    verdict = "" if better else ", and the model is not clearly better than that"
    return [
        "Families: " + ", ".join(f"{member['family']} {member['weight']:.0%}" for member in summary["members"]),
        f"Cross-validated error {share_wrong(validation)}, log loss {validation['log_loss']:.3f}.",
        f"Always naming the commonest class would give {guessing:.1%}{verdict}.",
        *score_sentences(validation),
        *batch_sentences(summary),
    ]


def batch_sentences(summary: Json) -> list[str]:
    """Of many batches, such as days, only the worst are named."""
    batches = summary.get("batches") or []
    worst = sorted(batches, key=lambda batch: -batch["error"])[:MOST_BATCHES]
    sentences = [
        f"Within the batch {label_key(batch['batch'])} ({batch['n_curves']} curves, {batch['n_paired']} paired): "
        f"error {share_wrong(batch)}."
        for batch in batches
        if batch in worst
    ]
    return sentences + [f"The other {len(batches) - len(worst)} batches did no worse."] * (len(batches) > len(worst))


def training_set(summary: Json) -> str:
    classes = summary["classes"]
    of_what = f"of the one class {label_key(classes[0])}" if is_one_class(summary) else f"in {len(classes)} classes"
    return f"{summary['n_curves']} curves {of_what}"


def share_wrong(scores: Json) -> str:
    interval = scores.get("error_interval")
    return f"{scores['error']:.1%}" + (f" (95% interval {interval[0]:.1%} to {interval[1]:.1%})" if interval else "")


def estimate_cells(answer: Json) -> Json:
    """By column, the parts of a curve's or a sample's `estimate`, if it has one."""
    estimate = answer.get("estimate")
    return {column: estimate[end] for column, end in ESTIMATE_COLUMNS.items()} if estimate else {}


def show_estimate(estimate: Json) -> str:
    """As in "12.4 (11.1 to 13.8)", with as many decimals as give the interval's width two digits."""
    width = estimate["upper"] - estimate["lower"]
    decimals = 1 - math.floor(math.log10(width)) if width > 0 else 3
    style = f".{max(decimals, 0)}f" if -8 < decimals < 8 else ".6g"
    return f"{estimate['value']:{style}} ({estimate['lower']:{style}} to {estimate['upper']:{style}})"


def score_sentences(scores: Json) -> list[str]:
    """What a validation or an evaluation adds to its error. A model from release 0.1.0 lacks some of it."""
    sentences = []
    if estimate := scores.get("estimate"):
        r2 = "" if estimate["r2"] is None else f", R² {estimate['r2']:.3f}"
        held = f"their intervals held {estimate['coverage']:.0%} of the values"
        sentences.append(f"Estimates: RMSE {estimate['rmse']:.3g}, bias {estimate['bias']:.2g}{r2}; {held}.")
    if shares := scores.get("verdicts"):
        wrong = "" if shares["accepted_error"] is None else f" ({shares['accepted_error']:.1%} of them wrongly)"
        rest = f"uncertain {shares['uncertain']:.0%}, unknown {shares['unknown']:.0%}"
        sentences.append(f"Accepted {shares['accepted']:.0%}{wrong}, {rest}.")
    if samples := scores.get("samples"):
        sentences.append(f"With replicates pooled into {samples['n_samples']} samples: error {samples['error']:.1%}.")
    if batches := scores.get("batches"):
        worst = max(batches["by_batch"], key=lambda batch: batch["error"])
        at_worst = f"at worst {worst['error']:.1%}, on {label_key(worst['batch'])}"
        sentences.append(f"On a batch that it has not seen: error {batches['error']:.1%} ({at_worst}).")
    return sentences


def score_tables(answer: Json, scores: Json) -> list[Table]:
    """The confusion matrix with each class's scores. With many classes, the commonest mix-ups stand apart."""
    confusion = scores["confusion"]
    if is_one_class(answer):
        rows = zip((label_key(answer["classes"][0]), "any other"), confusion, strict=False)
        has_verdicts = len(confusion[0]) == 2
        return [Table(["true", "accepted", "unknown"], [[name, *row] for name, row in rows if any(row)])] * has_verdicts
    order, names = natural_order(answer["classes"]), [label_key(label) for label in answer["classes"]]
    figures = ["sensitivity", "specificity"] if scores.get("per_class") else []
    own = [[scores["per_class"][k][figure] for figure in figures] for k in range(len(names))]
    if len(names) <= MOST_CLASSES_IN_A_MATRIX:
        matrix = [[names[k], *(confusion[k][said] for said in order), *own[k]] for k in order]
        return [Table(["true \\ predicted", *(names[k] for k in order), *figures], matrix)]
    cells = [(names[k], names[said], confusion[k][said]) for k in order for said in order if said != k]
    mix_ups = sorted((cell for cell in cells if cell[2]), key=lambda cell: -cell[2])[:MOST_MIX_UPS]
    by_class = Table(["class", "curves", *figures], [[names[k], sum(confusion[k]), *own[k]] for k in order])
    return [by_class, Table(["commonest mix-ups", "taken for", "curves"], mix_ups)][: 2 if mix_ups else 1]


def is_one_class(answer: Json) -> bool:
    return len(answer["classes"]) == 1


def summary_html(title: str, summary: Json) -> str:
    sentences = [f"Fitted to {training_set(summary)}.", *summary_sentences(summary)]
    warnings = [f"Warning: {warning['detail']}" for warning in summary["warnings"]]
    return (
        f"<div><code>{escape(title)}</code><p>{'<br>'.join(map(escape, sentences))}</p>"
        + "".join(map(_table_html, score_tables(summary, summary["validation"])))
        + "".join(f"<p>{escape(warning)}</p>" for warning in warnings)
        + "</div>"
    )


def _table_html(table: Table) -> str:
    def row(tag: str, cells: Sequence[Cell]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(display(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row("td", cells) for cells in table.rows)
    return f"<table><thead>{row('th', table.header)}</thead><tbody>{body}</tbody></table>"


def natural_order(classes: list[Label]) -> list[int]:
    """Places in `classes`, with class_2 before class_10. Any order but that of spelling was chosen, and stays."""
    keys = [label_key(label) for label in classes]
    if keys != sorted(keys) or all(re.fullmatch(r"[-+]?[\d.]+", key) for key in keys):
        return list(range(len(keys)))
    parts = [[int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", key)] for key in keys]
    return sorted(range(len(keys)), key=parts.__getitem__)


def guessing_share(confusion: Sequence[Sequence[int]]) -> float:
    """The share that always naming the commonest class gets right."""
    return max(map(sum, confusion)) / sum(map(sum, confusion))


def beats_guessing(error: float, error_interval: Sequence[float] | None, confusion: Sequence[Sequence[int]]) -> bool:
    """Whether the share that was right is above `guessing_share` even at the low end of its interval."""
    return 1 - (error_interval[1] if error_interval else error) > guessing_share(confusion)
