"""How a file was read, as fields and in plain words."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np
from pydantic import Field

from curvewise._file_options import LayoutName
from curvewise.engine import Curves, CurveSet, GridCurves, Notice, Quantities, natural_key
from curvewise.readers.context import Context
from curvewise.readers.refusals import count, quote, quote_all
from curvewise.readers.schemas import ResponseSchema

ARRANGEMENTS = {"rows": ", one in each row", "columns": ", one in each column", "long": ", one measurement a row"}


class ChannelReading(ResponseSchema):
    """The points of one channel."""

    name: str | None
    """Null if the curves have only one channel."""
    min_points: int
    """In the shortest curve, counting gaps."""
    max_points: int
    """In the longest curve, counting gaps."""
    start: float | None
    """The smallest position, or null if there are no positions."""
    stop: float | None
    """The largest position."""
    gaps: int
    """The number of missing values."""
    axis: str | None = None
    """What the positions are, such as `Wavenumber`, if the file says."""
    unit: str | None = None
    """The unit of the positions."""
    value: str | None = None
    """What was measured, such as `Absorbance`."""


class Filtered(ResponseSchema):
    """The filter that chose the curves."""

    where: list[str]
    """Its conditions."""
    n_left_out: int
    """The number of curves that did not meet them."""


class Interpretation(ResponseSchema):
    """How a file was read. Most fields can be overridden by the form field of the same name."""

    summary: str
    """The gist, in plain sentences."""
    format: str
    """Such as `text`, `workbook`, `jcamp`, `opus` or `json`. Several files are a `zip`."""
    instrument: str | None = None
    """Whose export the file is, if its signature is known."""
    encoding: str | None = None
    """Of a text file."""
    separator: str | None = None
    """Between the cells of a text file."""
    decimal: str | None = None
    """The decimal mark of a text file."""
    sheet: str | None = None
    """Of a workbook."""
    block: str | None = None
    """The part that was taken, where a file holds several kinds of spectrum."""
    layout: LayoutName | None = None
    """Of a table."""
    header_row: int | None = None
    """The number of the header's row. Anything above it was skipped."""
    label: str | None = None
    """Where the classes came from."""
    measured: str | None = None
    """Where the measured values came from."""
    id: str | None = None
    """Where the curves' names came from."""
    group: str | None = None
    """What marks replicates, which validation keeps together."""
    batch: str | None = None
    """What gives each curve's instrument, day, site or run."""
    batch_name: str | None = None
    """The batch of all the curves, if `batch` gave its name and not a column."""
    labels_file: str | None = None
    """The table, apart from the curves, that describes them."""
    position: str | None = None
    """The column of positions."""
    value: str | None = None
    """The column of measurements, if there is only one."""
    covariates: list[str] = Field(default_factory=list)
    """Used beside the curves."""
    where: list[str] = Field(default_factory=list)
    """The conditions that the curves met."""
    n_left_out: int | None = None
    """The number of curves that did not meet them."""
    unused: list[str] = Field(default_factory=list)
    """Columns that were left out (rows, in the `columns` layout)."""
    channels: list[ChannelReading]
    """The points that were found."""
    remembered: dict[str, str] = Field(default_factory=dict)
    """The form fields that a model keeps, so that a file of the same kind needs none at prediction."""

    @property
    def filtered(self) -> Filtered | None:
        """None also for a file that was read before curves were counted as they were left out."""
        return (
            Filtered(where=self.where, n_left_out=self.n_left_out)
            if self.where and self.n_left_out is not None
            else None
        )


@dataclass(frozen=True)
class Reading:
    curves: CurveSet
    interpretation: Interpretation
    warnings: tuple[Notice, ...] = ()


def interpret(curves: CurveSet, context: Context, remembered: dict[str, str]) -> Reading:
    found = {name: fact for name, fact in asdict(context.findings).items() if name in Interpretation.model_fields}
    read = Interpretation(summary="", channels=[], where=context.options.where, remembered=remembered, **found)
    return Reading(curves, _about(curves, read, context.findings.noun), tuple(dict.fromkeys(context.warnings)))


def describe_curves(curves: CurveSet, like: Interpretation | None = None) -> Interpretation:
    """For curves that came from no file, or that were changed after being read as `like` says."""
    return _about(curves, like or Interpretation(summary="", format="json", channels=[]), None)


def _about(curves: CurveSet, read: Interpretation, noun: str | None) -> Interpretation:
    """`read`, with the fields that follow from the curves themselves."""
    channels = [
        _describe(name, own, curves.quantities.get(name, Quantities())) for name, own in curves.channels.items()
    ]
    read = read.model_copy(update={"channels": channels, "covariates": list(curves.covariates)})
    if noun not in ("variable", "field"):
        noun = "row" if read.layout == "columns" else "column"
    read.summary = " ".join([*_tell_of_curves(curves, read), *_tell_of_fields(curves, read, noun)])
    return read


def _describe(name: str, curves: Curves, quantities: Quantities | None) -> ChannelReading:
    if isinstance(curves, GridCurves):
        lengths, positions = np.array([curves.values.shape[1]]), curves.grid
    else:
        lengths, positions = np.diff(curves.offsets), curves.positions
    return ChannelReading(
        name=name or None,
        min_points=int(lengths.min()),
        max_points=int(lengths.max()),
        start=None if positions is None else float(positions.min()),
        stop=None if positions is None else float(positions.max()),
        gaps=int(np.isnan(curves.values).sum()),
        **asdict(quantities or Quantities()),
    )


def _tell_of_curves(curves: CurveSet, read: Interpretation) -> Iterator[str]:
    sheet = f" from the sheet {quote(read.sheet)}" if read.sheet else ""
    arrangement = ARRANGEMENTS.get(read.layout or "", "")
    yield f"Read {count(len(curves), 'curve')}{sheet}{arrangement}, with {_points(read.channels)}."
    if read.instrument:
        yield f"It is an export of {read.instrument}."
    if read.block:
        yield f"The part of the file that was read is {quote(read.block)}."
    if read.position and read.value and len(read.channels) == 1:
        yield f"Each is {quote(read.value)} against {quote(read.position)}."
    elif (value := read.channels[0].value) and not read.block:
        yield f"The values are {quote(value)}."
    if gaps := sum(each.gaps for each in read.channels):
        yield f"There {'is' if gaps == 1 else 'are'} {count(gaps, 'gap')}."


def _points(channels: list[ChannelReading]) -> str:
    shortest, longest = min(each.min_points for each in channels), max(each.max_points for each in channels)
    points = count(longest, "point") if shortest == longest else f"{shortest:,} to {longest:,} points"
    first = channels[0]
    if len(channels) > 1:
        return f"{points} in each of {len(channels)} channels ({quote_all(each.name or '' for each in channels)})"
    if first.start is None:
        return f"{points} without positions"
    return f"{points} between {first.start:g} and {first.stop:g}" + (f" {first.unit}" if first.unit else "")


def _tell_of_fields(curves: CurveSet, read: Interpretation, noun: str) -> Iterator[str]:
    if curves.measured is not None:
        source = f", from {_title(read.measured, noun)}," if read.measured else ""
        yield f"The measured values{source} run from {min(curves.measured):g} to {max(curves.measured):g}."
    elif curves.labels is None:
        yield "There are no labels."
    else:
        classes = sorted(map(str, dict.fromkeys(curves.labels)), key=natural_key)
        source = f", from {_title(read.label, noun)}," if read.label else ""
        yield f"The classes{source} are {quote_all(classes)}."
    if read.labels_file:
        yield f"The curves are described in {quote(read.labels_file)}."
    if read.group:
        yield f"By {quote(read.group)}, they are replicates of {count(len(set(curves.groups or ())), 'sample')}."
    if read.batch:
        yield f"By {quote(read.batch)}, the batches are {quote_all(map(str, dict.fromkeys(curves.batches or ())))}."
    if filtered := read.filtered:
        yield f"The filter {quote('; '.join(filtered.where))} left out {count(filtered.n_left_out, 'curve')}."
    if read.covariates:
        yield f"Used beside the curves: {quote_all(read.covariates)}."
    if read.unused:
        yield f"Not used: {quote_all(read.unused)}."


def _title(name: str, noun: str) -> str:
    if noun == "field":
        # The user knows these as folders, as columns of a sheet or as lines of a header.
        return "the folders' names" if name == "folder" else quote(name)
    is_numbered = name.removeprefix(noun).strip().isdecimal() and name.startswith(noun)
    return name if is_numbered else f"the {noun} {quote(name)}"
