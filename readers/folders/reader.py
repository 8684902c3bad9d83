"""From one file or many to one set of records, with the names of files and folders as fields."""

import re
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from curvewise.engine import GridCurves, InputError, Matrix, Vector, label_key
from curvewise.readers.cells.numbers import is_number
from curvewise.readers.context import Context, Findings
from curvewise.readers.folders.matching import find_match, with_sample_sheet
from curvewise.readers.folders.members import Part, choose, is_spectrum, read_parts, warn_of_unread
from curvewise.readers.folders.sample_sheets import SampleSheet, find_sample_sheets, read_sample_sheets
from curvewise.readers.folders.uploads import File, join_bundles
from curvewise.readers.formats.catalogue import TextFormat, read_single
from curvewise.readers.names import LABELS, SPLITS, is_one_to_one, matches, tier
from curvewise.readers.quantities import agreed, measure_of
from curvewise.readers.records import Records, join_channels
from curvewise.readers.refusals import AmbiguityError, Choice, ambiguous, count, in_file, quote, quote_all, unreadable
from curvewise.readers.selection import without_names

OWN_FIELDS = re.compile(r"file(name)?|split|folder( \d+)?", re.IGNORECASE)
ARRAYS = ("matlab", "npy", "npz", "r")
ECG_LEADS, MOST_LEADS = 12, 16
MOST_SIDE_COLUMNS = 8
FRACTION_TOP = 1.5
"""Noise and fluorescence can lift a reflectance somewhat above 1."""
_AXIS = re.compile(r"wave|shift|x.?axis|^(axis|grid|positions?|times?|wl|wn|freq\w*|ppm|mz)$", re.IGNORECASE)


def gather(files: list[File], labels_file: File | None, context: Context, is_packed: bool) -> Records:
    """`is_packed` says that the files came from a zip, a folder or a list, where not all need be curves."""
    files, left_out = join_bundles(files, context) if len(files) > 1 else (files, [])
    sheets, others = _sheets_and_others(files, labels_file, context)
    chosen = choose(others, context) if is_packed else others
    inner = _without_sheets(sheets, context) if sheets else without_names(context, lambda _: False)
    is_alone = len(chosen) == 1 and (len(chosen[0].path.parts) == 1 or not is_packed or not is_spectrum(chosen[0]))

    def read_curves(own: Context) -> tuple[Records, set[PurePosixPath]]:
        return (_read_alone(chosen[0], own, is_packed), {chosen[0].path}) if is_alone else _read_many(chosen, own)

    try:
        records, read = read_curves(inner)
    except InputError:
        # The form's `sheet` may be about the workbook of labels alone.
        if not any(sheet.is_called(context.options.sheet) for sheet in sheets):
            raise
        records, read = read_curves(inner.with_options(sheet=None))
    if match := find_match(sheets, records, context, is_given=labels_file is not None):
        records = with_sample_sheet(records, match, context, is_given=labels_file is not None)
        read.add(match.sheet.file.path)
    unread = [file.path for file in (others if labels_file else files) if file.path not in read]
    warn_of_unread(unread + left_out, context)
    return records if is_alone and not sheets else records.where(context)


def _sheets_and_others(
    files: list[File], labels_file: File | None, context: Context
) -> tuple[list[SampleSheet], list[File]]:
    if labels_file:
        others = [file for file in files if file.content != labels_file.content]
        return read_sample_sheets(labels_file, context), others or files
    sheets = find_sample_sheets(files, context) if len(files) > 1 else []
    others = [file for file in files if all(file is not sheet.file for sheet in sheets)]
    return (sheets, others) if others else ([], files)


def _without_sheets(sheets: list[SampleSheet], context: Context) -> Context:
    """For reading the curves. What a sheet may answer is asked of the whole, once each curve has its row."""
    titles = [title for sheet in sheets for title in sheet.rows[0]]
    inner = without_names(context, lambda name: bool(matches(name, titles)))
    return inner.with_options(where=[], label=inner.options.label or "none")


def _read_alone(file: File, context: Context, is_packed: bool) -> Records:
    try:
        records = read_single(file.content, replace(context, filename=file.path.name, companions=file.companions))
    except InputError as error:
        is_damaged = error.code == "unreadable_file" and file.path.name and not isinstance(file.format, TextFormat)
        raise in_file(str(file.path), error) if is_packed or is_damaged else error from None
    if context.options.label != "none" and context.findings.format in ("text", "workbook"):
        _check_columns([Part(file.path, records, context.findings)], context)
    if (
        len(records) == 1
        and not records.names
        and file.path.stem
        and (is_spectrum(file) or context.findings.instrument)
    ):
        # An instrument's file is all that names its spectrum.
        return replace(records.with_fields([("file", [file.path.stem])], records.place), spare=[0], id=0)
    return records


def _read_many(files: list[File], context: Context) -> tuple[Records, set[PurePosixPath]]:
    """Also gives the files that were read. Each is told where its curves are, but not what their fields mean."""
    own = without_names(context, lambda name: OWN_FIELDS.fullmatch(name) is not None)
    own = own.with_options(label=None, id=None, group=None, batch=None, covariates=[], where=[])
    parts = read_parts(files, replace(own, expected=None))
    if any(part.findings.layout or part.findings.instrument for part in parts):
        context.findings.ignored += own.options.ignore
    return combine(parts, context), {part.path for part in parts}


def combine(parts: list[Part], context: Context) -> Records:
    parts = _with_axis(parts, context)
    places = [quote(str(part.path)) for part in parts]
    channels = join_channels([part.records.channels for part in parts], places)
    _check_columns(parts, context)
    _check_matrices(parts, context)
    _check_scales(parts, context)
    paths = [part.path for part in parts for _ in range(len(part.records))]
    folders = _folders(paths, context)
    records = Records.of(channels, {"file": _ids(parts)} | folders, [quote(str(path)) for path in paths])
    records = records.with_fields([("filename", list(map(str, paths)))], records.place)
    # What every file says of its curves can be named in the form, and is a guess at the labels if nothing else is.
    start, inner = len(records.names), _shared_fields(parts)
    records = records.with_fields(inner, records.place)
    if not folders and any(map(_has_classes, parts)):
        _check_pooling(parts, context)
        records = replace(records, spare=[*records.spare, *range(start, len(records.names))])
    first = parts[0].findings
    context.findings.update(
        Findings(
            format="zip",
            instrument=first.instrument,
            block=first.block,
            position=first.position,
            value=first.value,
            unused=first.unused,
        )
    )
    return replace(
        records,
        id=0,
        label=records.names.index("folder") if "folder" in folders else None,
        quantities=agreed((part.records.quantities for part in parts), places),
        channel_quantities={
            name: agreed((part.records.quantities_of(name) for part in parts), places) for name in channels
        },
        headers=[header for part in parts for header in part.records.each_header()],
        is_peak_list=any(part.records.is_peak_list for part in parts),
    )


def _ids(parts: list[Part]) -> list[str]:
    """As little of each path as tells the files apart."""
    stems = [part.path.stem for part in parts]
    spellings = [stems, [str(part.path.with_suffix("")) for part in parts], [part.path.name for part in parts]]
    names = next((own for own in spellings if len(set(own)) == len(parts)), [str(part.path) for part in parts])
    return [
        f"{name} {number}" if len(part.records) > 1 else name
        for name, part in zip(names, parts, strict=True)
        for number in range(1, len(part.records) + 1)
    ]


def _folders(paths: list[PurePosixPath], context: Context) -> dict[str, list[str]]:
    """A field for each level of folders at which the files differ. A file above that level has an empty cell."""
    parents = [path.parts[:-1] for path in paths]
    depth = min(max(map(len, parents)), 20)
    levels = [["".join(parent[level : level + 1]) for parent in parents] for level in range(depth)]
    classes = set(map(label_key, context.expected.classes)) if context.expected else set()
    levels = [cells for cells in levels if len(set(cells)) > 1 or cells[0] in classes]
    splits = [cells for cells in levels if {cell.lower() for cell in cells} <= SPLITS][:1]
    levels = [cells for place, cells in enumerate(levels) if cells not in splits and cells not in levels[:place]]
    # A folder for each spectrum names no class.
    levels = [cells for cells in levels if not is_one_to_one(cells, range(len(cells)))] or levels[:1]
    names = ["folder"] if len(levels) == 1 else [f"folder {number}" for number in range(1, len(levels) + 1)]
    return dict(zip(names, levels, strict=True)) | dict(zip(["split"], splits, strict=False))


def _shared_fields(parts: list[Part]) -> list[tuple[str, list[str]]]:
    def fields(records: Records) -> dict[str, int]:
        return {records.names[index] or "label" * (index == records.label): index for index in records.spare[:50]}

    each = [fields(part.records) for part in parts]
    return [
        (name, [cell for part, own in zip(parts, each, strict=True) for cell in part.records.cells(own[name])])
        for name in each[0]
        if name and not OWN_FIELDS.fullmatch(name) and all(name in own for own in each)
    ]


def _has_classes(part: Part) -> bool:
    """Whether this is a whole data set: several curves, with a field that could be their labels."""
    records = part.records

    def could_be(index: int) -> bool:
        words = {cell for cell in records.cells(index) if not is_number(cell)}
        return index == records.label or tier(records.names[index], LABELS) is not None or 1 < len(words) < len(records)

    return len(records) > 1 and any(map(could_be, records.spare[:50]))


def _check_pooling(parts: list[Part], context: Context) -> None:
    """Training curves and test curves often share a zip, and must not be mixed unasked."""
    if context.need_labels and len(parts) > 1 and not (context.options.target or context.options.where):
        names = [str(part.path) for part in parts]
        raise ambiguous(
            f"There are several tables of labelled curves: {quote_all(names)}. Keep one with `where`, as in "
            f"{quote('filename=' + names[0])}, or name their `label` to use them all.",
            "where",
            (f"filename={name}" for name in names),
        )


def _with_axis(parts: list[Part], context: Context) -> list[Part]:
    """A matrix may come with its positions in a file of their own."""
    axes = [part for part in parts if _AXIS.search(part.path.stem)]
    if len(axes) != 1 or len(parts) == 1 or len(axes[0].records) > 1:
        return parts
    grid: Vector = next(iter(axes[0].records.channels.values())).values.ravel()
    placed = []
    for part in (part for part in parts if part is not axes[0]):
        (name, curves), *others = part.records.channels.items()
        if others or not isinstance(curves, GridCurves) or curves.values.shape[1] != len(grid):
            return parts
        if np.isnan(grid).any() or not (
            curves.grid is None or ((np.diff(curves.grid) == 1).all() and curves.grid[0] < 2)
        ):
            return parts
        placed.append(replace(part, records=replace(part.records, channels={name: GridCurves(curves.values, grid)})))
    context.warn("positions_from_file", f"The positions were taken from {quote(str(axes[0].path))}.")
    return placed


def _check_matrices(parts: list[Part], context: Context) -> None:
    """A bare matrix of a few rows in every file may be a few curves, or the channels of one recording."""
    first, sizes = parts[0].findings, {len(part.records) for part in parts}
    is_bare = all(
        part.findings.format in ARRAYS and not (part.findings.position or part.records.names) for part in parts
    )
    if not is_bare or context.options.layout or not first.layout:
        return
    if len(parts) < 2 or len(sizes) > 1 or not 1 < max(sizes) <= MOST_LEADS:
        return
    detail = f"Each file holds a matrix with {max(sizes)} {first.layout} of values."
    advice = f"If they are the channels of one recording, such as an ECG's leads, set `channel` to {first.layout}."
    if sizes == {ECG_LEADS}:
        choices = (Choice("channel", first.layout), Choice("layout", first.layout))
        raise AmbiguityError("ambiguous_file", f"{detail} {advice} If they are curves, set `layout` to that.", choices)
    context.warn("several_in_a_file", f"{detail} They were read as curves. {advice}")


def _check_scales(parts: list[Part], context: Context) -> None:
    """Files that do not say whether they are in % or in fractions may show it by their values."""
    fractions, percentages = [], []
    for part in parts:
        values = next(iter(part.records.channels.values())).values
        top = np.fmax.reduce(values, None, initial=0)
        if top <= FRACTION_TOP and "%" not in (part.records.quantities.value or ""):
            fractions.append(part)
        elif top > 100 * FRACTION_TOP:
            return
        elif 2 * np.count_nonzero(values > 2 * FRACTION_TOP) > values.size:
            percentages.append(part)
    if not (fractions and percentages):
        return
    detail = (
        f"{quote(str(percentages[0].path))} seems to be in %, and {quote(str(fractions[0].path))} in fractions, "
        f"since its values stay below {FRACTION_TOP}."
    )
    if any(measure_of(part.records.quantities.value or "") in ("Reflectance", "Transmittance") for part in parts):
        raise unreadable(f"{detail} Export them all in the same units, with those units in their headers.")
    if len(fractions) + len(percentages) == len(parts) and not parts[0].records.quantities.value:
        context.warn("mixed_scales", f"{detail} If so, export them all in the same units.")


def _check_columns(parts: list[Part], context: Context) -> None:
    """A few columns that every file has are replicates if they are alike, and otherwise different readings.

    One file alone is weaker evidence, and is checked only if its columns have no names.
    """
    columns, is_alone = parts[0].records.columns, len(parts) == 1
    if context.options.value or not 1 < len(columns) <= MOST_SIDE_COLUMNS:
        return
    if any(part.records.columns != columns for part in parts) or (is_alone and parts[0].records.spare):
        return
    channels = [next(iter(part.records.channels.values())) for part in parts[:50]]
    # Values too large to square are refused later, by name.
    values = [np.nan_to_num(own.values).clip(-1e100, 1e100) for own in channels if isinstance(own, GridCurves)]
    subject = "The file" if is_alone else "Each file"
    if len(values) == len(channels) and _are_unlike(values):
        every = f"{columns[0]}:{columns[-1]}"
        raise ambiguous(
            f"{subject} has the columns {quote_all(columns)}, which do not look like repeats of one measurement. "
            f"Name the spectrum's column as `value`, or give {quote(every)} to take each as a curve.",
            "value",
            [*columns, every],
        )
    detail = f"{subject} gave {count(len(columns), 'curve')}, from the columns {quote_all(columns)}."
    context.warn("several_in_a_file", f"{detail} If only one is the spectrum, name it as `value`.")


def _are_unlike(files: list[Matrix]) -> bool:
    """Whether some column is, in every file, far larger or more varied than some other, or is the same in each."""
    ratio = 2.5 if len(files) > 1 else 10
    sizes = np.array([np.abs(own).mean(axis=1) for own in files])
    spreads = np.array([own.std(axis=1) for own in files])
    is_unequal = any((each[:, :, None] > ratio * each[:, None, :]).all(axis=0).any() for each in (sizes, spreads))
    is_copied = [np.array_equal(one, other) for one, other in zip(*files[:2], strict=True)] if len(files) > 1 else []
    return is_unequal or (any(is_copied) and not all(is_copied))
