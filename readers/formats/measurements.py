"""What the readers of instruments' files share: choosing one of a file's blocks, and making records of its curves."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from curvewise.engine import (
    MAX_CHANNELS,
    MAX_CURVES,
    MAX_POINTS,
    SOLE_CHANNEL,
    Curves,
    GridCurves,
    InputError,
    Matrix,
    Quantities,
    Vector,
    require_within,
)
from curvewise.readers.context import Context
from curvewise.readers.names import key
from curvewise.readers.quantities import agreed, describe
from curvewise.readers.records import Records, join, numbered_channel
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


@dataclass(frozen=True)
class Signal:
    """One of several things that were recorded from one sample, such as a detector's trace or a lead of an ECG."""

    name: str
    positions: Vector
    values: Vector
    quantities: Quantities


def with_unit(measure: str, unit: str) -> str:
    """The name of what was measured, as in "Absorbance (mAU)"."""
    unit = re.sub(r"^[uμ](?=[VA]$)", "µ", unit.strip(" ()[]")[:40])
    return f"{measure} ({unit})" if unit else measure


def channel_names(written: Sequence[str]) -> list[str]:
    """Channels with no name are numbered, and so are the repeats of a name."""
    names, seen = [], Counter[str]()
    for index, name in enumerate(written):
        seen[name := name[:100] or numbered_channel(index)] += 1
        names.append(f"{name} #{seen[name]}" if seen[name] > 1 else name)
    return names


def choose_channels(names: Sequence[str], context: Context, usual: Sequence[int] | None = None) -> list[int]:
    """Those that `value` lists, or else the `usual` ones, or else all. Notes which were not taken."""
    chosen: dict[int, None] = {}
    for entry in context.options.value:
        for wanted in [entry] if entry in names else filter(str.strip, entry.split(",")):
            if not (fitting := named(wanted.strip(), names)):
                raise no_such_block(wanted, names)
            chosen[fitting[0]] = None
    chosen = chosen or dict.fromkeys(usual or range(len(names)))
    require_within(len(chosen), MAX_CHANNELS, "The number of channels", "List those that you need in `value`.")
    context.findings.unused = [name for index, name in enumerate(names) if index not in chosen][:100]
    return list(chosen)


def require_short(n_points: int) -> None:
    """For use before the points of a recording are decoded."""
    advice = "Cut the recording into shorter ones, or list fewer channels in `value`."
    require_within(n_points, MAX_POINTS, "The number of points in all channels of the recording", advice)


def signals_as_records(signals: Sequence[Signal], headers: Mapping[str, str], context: Context) -> Records:
    """One curve, with a channel for each signal."""
    require_short(sum(len(signal.values) for signal in signals))
    if empty := [signal.name for signal in signals if np.isnan(signal.values).all()]:
        advice = "List the others in `value`." if len(empty) < len(signals) else "Check that it was saved in full."
        raise unreadable(f"The recording has no measured points in {quote_all(empty)}. {advice}")
    channels: dict[str, Curves] = {signal.name: on_grid(signal.values, signal.positions) for signal in signals}
    return replace(
        Records.of(channels, {}, ["the recording"]),
        channel_quantities={signal.name: signal.quantities for signal in signals},
        headers=[headers],
    ).where(context)


def scans_as_records(
    scans: Sequence[Signal], headers: Sequence[Mapping[str, str]], context: Context, is_peak_list: bool = False
) -> Records:
    """A curve for each scan. Where there are several, their names are their ids."""
    if not any(np.isfinite(scan.values).any() for scan in scans):
        raise unreadable("The file holds no measured points. Check that the measurement was completed and saved.")
    require_within(max(len(scan.values) for scan in scans), MAX_POINTS, "The length of a curve", "Export fewer points.")
    names = [scan.name for scan in scans]
    curves = join([(scan.positions, scan.values) for scan in scans])
    return replace(
        Records.of({SOLE_CHANNEL: curves}, {"id": names} if len(scans) > 1 else {}, names),
        id=0 if len(scans) > 1 else None,
        quantities=agreed((scan.quantities for scan in scans), names),
        headers=headers,
        is_peak_list=is_peak_list,
    ).where(context)
