"""A long file is split in arrays, which must give just what the csv module gives."""

import random

import pytest

from curvewise.readers import FileOptions
from curvewise.readers.cells.table import Table
from curvewise.readers.cells.text import Text
from curvewise.readers.context import Context
from curvewise.readers.formats import delimited

PLAIN = ["1.5", "-20", "", " ", " 7", "oil", "thé", '"a"', '"a,b;c d"', '""']
ODD = ['"two\nlines"', '"a ""b"""', ' "a"', 'a"b', "\xa0", "\x1f", "# "]


@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize("odd", ["", *ODD])
def test_arrays_split_as_the_csv_module_does(separator, odd, monkeypatch):
    monkeypatch.setattr(delimited, "PIECE_LENGTH", 100)
    rng = random.Random(0)
    cells = PLAIN[:7] if separator == " " else PLAIN
    rows = [rng.choices(cells, k=rng.choice([0, 3, 3, 4])) for _ in range(300)]
    rows[200] = [odd]
    content = "\r\n".join(map(separator.join, rows)).encode()
    context = Context(FileOptions(separator=separator), 2**20)
    quick = delimited.read_delimited(text := Text(content, context), context)
    plain = Table(delimited._split(text, separator), 2**20, separator)
    assert len(quick._blocks) > 10
    assert (quick.rows(0, 300), quick.lengths.tolist()) == (plain.rows(0, 300), plain.lengths.tolist())
