"""Writing to the terminal and to CSV, such that a label is never taken for markup, an escape code or a formula."""

import csv
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from curvewise._client.client import Progress as ProgressCallback
from curvewise._inputs.fields import Json
from curvewise._text import safe_cell
from curvewise.reporting.sentences import Cell, display

UNBOUNDED_WIDTH = 100_000
COLUMN_GAP = 3


@dataclass(frozen=True)
class Listing:
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def show(self, spare: Sequence[str] = ()) -> None:
        """The `spare` columns are left out, in that order, for as long as the table is too wide for the terminal."""
        console = Console()
        # In a pipe there is no width to fit, and one row a line suits grep.
        console = console if console.is_terminal else Console(width=UNBOUNDED_WIDTH)
        cells = [[as_text(display(cell)) for cell in row] for row in [self.header, *self.rows]]
        widths = {k: max(row[k].cell_len for row in cells) + COLUMN_GAP for k in range(len(self.header))}
        for title in spare:
            if title in self.header and sum(widths.values()) - COLUMN_GAP > console.width:
                del widths[self.header.index(title)]
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for k in widths:
            numeric = all(type(row[k]) in (int, float, type(None)) for row in self.rows)
            table.add_column(cells[0][k], justify="right" if numeric else "left", overflow="fold")
        for row in cells[1:]:
            table.add_row(*(row[k] for k in widths))
        console.print(table)

    def save(self, path: Path) -> None:
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([_csv_cell(cell) for cell in row] for row in [self.header, *self.rows])


def as_text(text: str, style: str = "") -> Text:
    return Text("".join(c if c.isprintable() else repr(c)[1:-1] for c in text), style)


def say(text: str = "") -> None:
    Console(soft_wrap=True).print(as_text(text))


def remark(text: str, style: str = "") -> None:
    """For whatever is not the answer itself, so that the answer can be piped."""
    Console(stderr=True, soft_wrap=True).print(as_text(text, style))


def show_warnings(warnings: Sequence[Json]) -> None:
    for warning in warnings:
        remark(f"Warning: {warning['detail']} ({warning['code']})", "yellow")


def show_json(answer: object) -> None:
    print(json.dumps(answer, indent=2))


@contextmanager
def progress_bar() -> Iterator[ProgressCallback]:
    """A bar on a terminal; elsewhere, a line for each quarter of the work."""
    console = Console(stderr=True)
    columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=1)

        def report(fraction: float, stage: str) -> None:
            if not console.is_terminal and int(4 * fraction) > int(4 * bar.tasks[task].completed):
                remark(f"{fraction:4.0%} {stage}")
            bar.update(task, completed=fraction, description=stage)

        yield report


def _csv_cell(cell: Cell) -> Cell:
    return safe_cell(cell) if isinstance(cell, str | bool) else cell
