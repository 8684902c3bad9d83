"""A program that turns a Parquet file into its columns' names and then batches of columns, as one JSON value a line.

It runs apart from the server because a damaged file can make the library abort, or allocate without bound.
"""

import datetime
import json
import sys

from arro3.io import read_parquet

BYTES_PER_CELL = 8


def as_text(cell: object) -> str:
    """Python would write a long duration as "1 day, 2:00:00"."""
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(abs(cell.total_seconds()), 60)
        return f"{'-' * (cell.days < 0)}{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:09.6f}"
    return str(cell)


def main() -> None:
    request = json.load(sys.stdin)
    path, max_bytes = request["path"], request["max_bytes"]
    # Decoding is far quicker than writing text, so the size is learnt in a pass of its own.
    size = 0
    for batch in read_parquet(path):
        size += max(batch.nbytes // 2, batch.num_rows * batch.num_columns * BYTES_PER_CELL)
        if size > max_bytes:
            raise MemoryError
    reader = read_parquet(path)
    print(json.dumps(reader.schema.names))
    for batch in reader:
        print(json.dumps([column.to_pylist() for column in batch.columns], default=as_text))


if __name__ == "__main__":
    main()
