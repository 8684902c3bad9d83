"""What the readers of instruments' files share: choosing one of a file's blocks, and making records of its curves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from curvewise.engine import (
    MAX_CURVES,
    MAX_POINTS,
    SOLE_CHANNEL,
    Curves,
    GridCurves,
    InputError,
    Matrix,
    Vector,
    require_within,
)
from curvewise.readers.context import Context
from curvewise.readers.names import key
from curvewise.readers.quantities import describe
from curvewise.readers.records import Records
from curvewise.readers.refusals import quote, quote_all, unreadable


def named(wanted: str, names: Sequence[str]) -> list[int]:
    """The blocks that a name fits best. "absorbance (AB)" is also called "absorbance" and "AB"."""
    tiers = (
        [index for index, name in enumerate(names) if name == wanted],
        [index for index, name in enumerate(names) if key(name) == key(wanted)],
        [index for index, name in enumerate(names) if key(wanted) in map(key, name.split("("))],
    )
    return next(filter(None, tiers), [])


def no_such_block(wanted: str, names: Sequence[str]) -> InputError:
    shown = quote_all(dict.fromkeys(names), 20)
    return InputError(
        "invalid_request", f"`value` names {quote(wanted)}, but the file holds {shown}. Name one of those."
    )


def choose_block(names: Sequence[str], context: Context) -> int:
    """The first, unless `value` names another. Notes which was taken and which were not."""
    chosen, asked = 0, context.options.value
    if len(asked) > 1:
        raise InputError("invalid_request", f"`value` can name only one block of this file: {quote_all(names, 20)}.")
    if asked:
        if not (fitting := named(asked[0], names)):
            raise no_such_block(asked[0], names)
        chosen = fitting[0]
    context.findings.block = names[chosen]
    context.findings.unused = [name for index, name in enumerate(names) if index != chosen][:100]
    return chosen


def on_grid(values: Matrix | Vector, grid: Vector) -> GridCurves:
    if not values.size:
        raise unreadable("The file holds no measured points. Check that the measurement was completed and saved.")
    require_within(len(grid), MAX_POINTS, "The length of a spectrum", "Export fewer points.")
    require_within(values.size // len(grid), MAX_CURVES, "The number of spectra", "Send them in several files.")
    return GridCurves(values.reshape(-1, len(grid)), grid)


def as_records(
    curves: Curves,
    labels: tuple[str | None, str | None],
    headers: Sequence[Mapping[str, str]],
    context: Context,
    is_peak_list: bool = False,
) -> Records:
    """`labels` are those of the two axes. `headers` has one set of fields a curve, or one for all."""
    if np.isnan(curves.values).all():
        raise unreadable("The file holds no numbers where its spectrum should be. Copy or save it again.")
    records = Records({SOLE_CHANNEL: curves}, [], [], lambda _: [], lambda curve, _: f"spectrum {curve + 1}", "field")
    return replace(records, quantities=describe(*labels), headers=headers, is_peak_list=is_peak_list).where(context)


def warn_of_raw_block(name: str, context: Context) -> None:
    if not context.options.value:
        detail = f"The file holds no processed spectrum, so its {quote(name)} was read."
        context.warn("raw_spectrum", f"{detail} That depends on the lamp and detector as well as on the sample.")
