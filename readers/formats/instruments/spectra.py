"""From an instrument's spectra to records."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from curvewise.engine import MAX_CURVES, MAX_POINTS, SOLE_CHANNEL, Curves, GridCurves, Matrix, Vector, require_within
from curvewise.readers.context import Context
from curvewise.readers.quantities import describe
from curvewise.readers.records import Records
from curvewise.readers.refusals import quote, unreadable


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
