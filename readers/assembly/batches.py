"""One batch for all the curves of a file.

Most files come from one instrument, and have no column that says which. So where a file is read for a model, or to be
added to other curves, a `batch` that names no column is the name of the batch itself.
"""

from collections.abc import Callable
from dataclasses import replace

from curvewise._file_options import is_none
from curvewise.engine import InputError, label_key
from curvewise.readers.assembly.interpretation import Interpretation, Reading
from curvewise.readers.context import Context, Expectation
from curvewise.readers.names import matches
from curvewise.readers.refusals import UnknownNameError, quote


def read_with_batch(read: Callable[[Context], Reading], context: Context) -> Reading:
    name, expected = context.options.batch, context.expected
    if name is None or is_none(name) or not (expected or context.adding):
        return read(context)
    # The form used for training may be sent again with a file that lacks the column.
    if expected and name == expected.remembered.get("batch"):
        return read(context)
    try:
        plain = read(context.apart().with_options(batch=None))
    except InputError as first:
        try:
            return read(context)
        except UnknownNameError as second:
            raise (first if second.field == "batch" else second) from None
    if _is_column(name, plain.interpretation, expected):
        return read(context)
    summary = f"{plain.interpretation.summary} All are of the batch {quote(name)}."
    told = plain.interpretation.model_copy(update={"summary": summary, "batch_name": name})
    return replace(plain, curves=replace(plain.curves, batches=[name] * len(plain.curves)), interpretation=told)


def _is_column(name: str, plain: Interpretation, expected: Expectation | None) -> bool:
    """A number is a column's only if the file has one to spare, since instruments are often called 1 and 2."""
    titles = [title for title in (plain.batch, plain.label, plain.id, plain.group, *plain.unused) if title]
    if matches(name, titles):
        return True
    if not name.isdecimal() or len(name) > 2 or (expected and name in map(label_key, expected.batches)):
        return False
    lengths = [len(grid) for grid in expected.grids.values()] if expected else []
    return bool(plain.batch or plain.unused) or plain.channels[0].max_points - 1 in lengths
