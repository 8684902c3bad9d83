"""Reading the pages without a browser."""

import csv
import html
import io
import re
from itertools import zip_longest

HTML = {"Accept": "text/html"}


def prose(page):
    """Of a response, or of its text."""
    markup = re.sub(r"<(style|svg|script)\b.*?</\1>", "", getattr(page, "text", page), flags=re.S)
    markup = re.sub(r"</?(th|td|dt|dd|li|br)\b", r" \g<0>", markup)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", markup)).split())


def rewritten(content, change):
    """A CSV file with `change(number, row)` in place of each row, numbered from 0."""
    header, *rows = csv.reader(io.StringIO(content.decode()))
    csv.writer(text := io.StringIO()).writerows([header, *(change(number, row) for number, row in enumerate(rows))])
    return text.getvalue().encode()


def with_split(content, unlabelled=None):
    """With a column `split`, in which the first 60 curves are `train` and the rest `test`."""
    emptied = rewritten(content, lambda n, row: [row[0], "" if n == unlabelled else row[1], *row[2:]])
    splits = [b"split", *[b"train"] * 60]
    return b"".join(
        b",".join(pair) for pair in zip_longest(splits, emptied.splitlines(keepends=True), fillvalue=b"test")
    )
