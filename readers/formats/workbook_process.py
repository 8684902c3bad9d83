"""A program that turns a workbook into rows of text, as one JSON value a line.

It runs apart from the server because calamine allocates the whole rectangle between a sheet's farthest cells, and
aborts the process if it cannot.
"""

import datetime
import json
import sys
from collections.abc import Iterator

import python_calamine as calamine

BYTES_PER_CELL = 8
DAY_ZERO = datetime.datetime(1899, 12, 31)


def as_text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    if isinstance(cell, datetime.date) and (1899, 12) <= (cell.year, cell.month) < (1900, 3):
        # A time that passes 24 hours, in a cell formatted as a time of day, is stored as one of the first dates.
        cell = datetime.datetime.fromisoformat(cell.isoformat()) - DAY_ZERO
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:06.3f}"
    return str(cell).lower() if isinstance(cell, bool) else str(cell)


def rows_of(sheet: calamine.CalamineSheet) -> Iterator[tuple[int, list[str]]]:
    """Numbered rows. A merged cell counts for all that it covers, unless it is a title alone on its row."""
    if sheet.start is None:
        return
    merges: dict[int, list[tuple[int, int, int]]] = {}
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        merges.setdefault(top, []).append((left, right, bottom))
    spread: list[tuple[int, int, int, str]] = []
    for number, cells in enumerate(sheet.iter_rows()):
        row = [""] * sheet.start[1] + [as_text(cell) for cell in cells]
        filled = len(row) - row.count("")
        spread = [merge for merge in spread if merge[2] >= number]
        spread += [(*merge, row[merge[0]]) for merge in merges.get(number, ()) if merge[0] < len(row) and filled > 1]
        for left, right, _, text in spread if filled else ():
            row[left : right + 1] = [text] * len(row[left : right + 1])
        if filled:
            yield number + 1, row


def convert(path: str, max_bytes: int, wanted: str) -> Iterator[object]:
    workbook = calamine.load_workbook(path)
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    chosen = [sheet.name for sheet in sheets if sheet.visible == calamine.SheetVisibleEnum.Visible]
    if wanted:
        chosen = [name for name in names if name.strip().casefold() == wanted.casefold()]
        chosen = chosen or [name for number, name in enumerate(names, 1) if str(number) == wanted]
    yield {"sheets": names}
    cells = 0
    for name in chosen:
        sheet = workbook.get_sheet_by_name(name)
        if (cells := cells + (sheet.total_height + 1) * (sheet.total_width + 1)) * BYTES_PER_CELL > max_bytes:
            raise MemoryError
        yield {"sheet": name}
        yield from rows_of(sheet)


def main() -> None:
    request = json.load(sys.stdin)
    room = request["max_bytes"]
    try:
        for entry in convert(request["path"], request["max_bytes"], request["sheet"]):
            # One long text may be shared by any number of cells.
            if (room := room - len(line := json.dumps(entry))) < 0:
                raise MemoryError
            print(line)
    except calamine.PasswordError:
        sys.exit("protected by a password")


if __name__ == "__main__":
    main()
