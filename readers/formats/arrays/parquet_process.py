"""A program that turns a Parquet file into its columns' names and then batches of columns, as one JSON value a line.

It runs apart from the server because a damaged file can make the library abort, or allocate without bound. It imports
nothing of the project, so that it starts at once.
"""

import json
import sys
from contextlib import suppress

from arro3.io import read_parquet

TOO_LARGE = 3
BYTES_PER_CELL = 8


def main() -> None:
    path, max_bytes = sys.argv[1], int(sys.argv[2])
    with suppress(ImportError, ValueError, OSError):  # Not every system has these limits.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (2**28 + 3 * max_bytes,) * 2)
    # Decoding is far quicker than writing text, so the size is learnt in a pass of its own.
    size = 0
    for batch in read_parquet(path):
        size += max(batch.nbytes // 2, batch.num_rows * batch.num_columns * BYTES_PER_CELL)
        if size > max_bytes:
            sys.exit(TOO_LARGE)
    reader = read_parquet(path)
    print(json.dumps(reader.schema.names))
    for batch in reader:
        print(json.dumps([column.to_pylist() for column in batch.columns], default=str))


if __name__ == "__main__":
    main()
