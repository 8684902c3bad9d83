"""Answers, given as the API's JSON, as CSV. This module imports no numerics, so the command line uses it too."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

from curvewise._text import label_key, safe_cell
from curvewise.reporting.sentences import ESTIMATE_COLUMNS, Json, estimate_cells

DECIMAL = re.compile(r"-?\d+\.\d+(e-\d+)?")
RESULT_COLUMNS = (
    *("run", "created_at", "version", "id", "batch", "verdict", "label", "probability", "reference", "group", "model"),
    *("measured", *ESTIMATE_COLUMNS),
)
NAMING_COLUMNS = ("id", "label", "model", "sample", "sample_label", "batch", "reference")


def write_table(header: Sequence[str] | None, rows: Iterable[Sequence[Any]]) -> str:
    """Users' text stays text in a spreadsheet, and None is an empty cell."""
    lines = chain([header] if header else [], rows)
    table = ([safe_cell(cell) if isinstance(cell, str | bool) else cell for cell in row] for row in lines)
    csv.writer(text := io.StringIO()).writerows(table)
    return text.getvalue()


def prediction_csv(answer: Json, header: bool = True) -> str:
    """A row a curve. A curve with no id is numbered from 1, as a spreadsheet's user would count."""
    return _write_columns(_prediction_columns(answer), header)


def run_csv(run: Json, groups: Sequence[Any] | None, *, blank_unknown: bool = False) -> str:
    """As `prediction_csv`, followed by all that a filed copy needs. `groups` has each curve's, if they had any.

    With `blank_unknown`, an `unknown` curve or sample has no label, probabilities, intervals or set.
    """
    columns, n_curves = _prediction_columns(run), len(run["predictions"])
    about_class = {name: "verdict" for name in columns if name not in ("id", "outlier_p", "verdict")}
    shared = {field: run[field] for field in ("model", "version", "level", "created_at", "by")}
    shared |= {"run": run["id"], "warnings": " | ".join(dict.fromkeys(each["code"] for each in run["warnings"]))}
    columns |= {field: [value] * n_curves for field, value in shared.items()}
    if groups is not None:
        by_group = {repr(sample["group"]): sample for sample in run["samples"]}
        for name, field in (("sample", "group"), ("sample_verdict", "verdict"), ("sample_label", "label")):
            columns[name] = [by_group[repr(group)][field] for group in groups]
        about_class["sample_label"] = "sample_verdict"
        for name in estimate_cells(run["samples"][0]):
            columns[f"sample_{name}"] = [estimate_cells(by_group[repr(group)])[name] for group in groups]
            about_class[f"sample_{name}"] = "sample_verdict"
    for name, verdicts in about_class.items() if blank_unknown else ():
        columns[name] = [None if v == "unknown" else c for c, v in zip(columns[name], columns[verdicts], strict=True)]
    return _write_columns(columns)


def result_row(result: Json, model: str) -> list[Any]:
    cells = result | estimate_cells(result) | {"model": model}
    return [cells.get(column) for column in RESULT_COLUMNS]


def with_decimal_commas(table: str) -> str:
    """For an Excel set to German or French, which splits cells at semicolons. Names such as 1.10 stay as they are."""
    header, *rows = csv.reader(io.StringIO(table, newline=""))
    writer = csv.writer(text := io.StringIO(), delimiter=";")
    writer.writerow(header)
    for row in rows:
        writer.writerow(
            cell.replace(".", ",") if name not in NAMING_COLUMNS and DECIMAL.fullmatch(cell) else cell
            for name, cell in zip(header, row, strict=True)
        )
    return text.getvalue()


def _prediction_columns(answer: Json) -> dict[str, list[Any]]:
    rows, keys = answer["predictions"], [label_key(label) for label in answer["classes"]]
    columns = {
        "id": [number if row["id"] is None else row["id"] for number, row in enumerate(rows, 1)],
        "label": [row["label"] for row in rows],
    }
    columns |= {f"p_{key}": [row["probabilities"][key] for row in rows] for key in keys}
    for end, prefix in enumerate(("lower", "upper") if rows[0]["intervals"] else ()):
        columns |= {f"{prefix}_{key}": [row["intervals"][key][end] for row in rows] for key in keys}
    columns["prediction_set"] = [" | ".join(map(label_key, row["prediction_set"])) for row in rows]
    # A server of release 0.1.0 gives no verdict.
    columns |= {field: [row.get(field) for row in rows] for field in ("outlier_p", "verdict")}
    return columns | {column: [estimate_cells(row)[column] for row in rows] for column in estimate_cells(rows[0])}


def _write_columns(columns: dict[str, list[Any]], header: bool = True) -> str:
    return write_table(list(columns) if header else None, zip(*columns.values(), strict=True))
