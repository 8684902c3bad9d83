"""Plate readers list every well, used or not."""

import numpy as np

from curvewise.readers.context import Context
from curvewise.readers.names import is_well
from curvewise.readers.records import Records, split
from curvewise.readers.refusals import count, quote_all


def without_blank_wells(records: Records, context: Context) -> Records:
    """Elsewhere a curve with no values is a slip, and is refused."""
    if not any(np.isnan(channel.values).any() for channel in records.channels.values()):
        return records
    wells = next((cells for index in records.spare[:5] if all(map(is_well, cells := records.cells(index)))), None)
    if wells is None:
        return records
    each = [[np.isnan(values).all() for _, values in split(channel)] for channel in records.channels.values()]
    is_blank = np.any(each, axis=0)
    if is_blank.all() or not is_blank.any():
        return records
    warn_of_blank_wells([wells[index] for index in np.flatnonzero(is_blank)], context)
    return records.take(np.flatnonzero(~is_blank))


def warn_of_blank_wells(wells: list[str], context: Context) -> None:
    if wells:
        context.warn(
            "blank_wells", f"{count(len(wells), 'well')} had no readings, and went unused: {quote_all(wells)}."
        )
