"""From one file or many, and perhaps a sample sheet, to records."""

from dataclasses import replace
from pathlib import PurePosixPath

from curvewise.engine import InputError
from curvewise.readers.context import Context
from curvewise.readers.folders.choosing import choose, is_spectrum, warn_of_unread
from curvewise.readers.folders.combining import OWN_FIELDS, combine
from curvewise.readers.folders.describing import with_sample_sheet
from curvewise.readers.folders.file import File
from curvewise.readers.folders.matching import Match, match_by_name, match_in_order
from curvewise.readers.folders.parts import read_parts
from curvewise.readers.folders.sample_sheet import SampleSheet, find_sample_sheets, read_sample_sheets
from curvewise.readers.formats.catalogue import read_single
from curvewise.readers.names import matches
from curvewise.readers.records import Records
from curvewise.readers.refusals import ambiguous, count, in_file, quote, quote_all
from curvewise.readers.selection import without_names


def gather(files: list[File], labels_file: File | None, context: Context, is_packed: bool) -> Records:
    """`is_packed` says that the files came from a zip, a folder or a list, where not all need be curves."""
    if labels_file:
        sheets = read_sample_sheets(labels_file, context)
        others = [file for file in files if file.content != labels_file.content] or files
    else:
        sheets = find_sample_sheets(files, context) if len(files) > 1 else []
        others = [file for file in files if all(file is not sheet.file for sheet in sheets)]
        sheets, others = (sheets, others) if others else ([], files)
    chosen = choose(others, context) if is_packed else others
    titles = [title for sheet in sheets for title in sheet.rows[0]]
    # What a sheet may answer is asked of the whole, once each curve has its row.
    inner = without_names(context, lambda name: bool(matches(name, titles)))
    if sheets:
        inner = inner.with_options(where=[], label=inner.options.label or "none")
    is_alone = len(chosen) == 1 and (len(chosen[0].path.parts) == 1 or not is_packed or not is_spectrum(chosen[0]))
    if is_alone:
        records, read = _read_alone(chosen[0], inner, is_packed), {chosen[0].path}
    else:
        records, read = _read_many(chosen, inner)
    if match := find_match(sheets, records, context, is_given=labels_file is not None):
        records = with_sample_sheet(records, match, context, is_given=labels_file is not None)
        read.add(match.sheet.file.path)
    warn_of_unread([file.path for file in (others if labels_file else files) if file.path not in read], context)
    return records if is_alone and not sheets else records.where(context)


def _read_alone(file: File, context: Context, is_packed: bool) -> Records:
    try:
        records = read_single(file.content, replace(context, filename=file.path.name))
    except InputError as error:
        raise in_file(str(file.path), error) if is_packed else error from None
    if len(records) == 1 and not records.names and file.path.stem and is_spectrum(file):
        # An instrument's file is all that names its spectrum.
        return replace(records.with_fields([("file", [file.path.stem])], records.place), spare=[0], id=0)
    return records


def _read_many(files: list[File], context: Context) -> tuple[Records, set[PurePosixPath]]:
    """Also gives the files that were read. Each is told where its curves are, but not what their fields mean."""
    own = without_names(context, lambda name: OWN_FIELDS.fullmatch(name) is not None)
    own = own.with_options(label=None, id=None, group=None, batch=None, covariates=[], where=[])
    parts = read_parts(files, replace(own, expected=None))
    if any("layout" in part.found for part in parts):
        context.note_ignored(own.options.ignore)
    return combine(parts, context), {part.path for part in parts}


def find_match(sheets: list[SampleSheet], records: Records, context: Context, is_given: bool) -> Match | None:
    """A sheet that `is_given` must fit. One that was only found among the files must fit well, or is left out."""
    named = [match for sheet in sheets if (match := match_by_name(sheet, records, context))]
    best = max(named, key=lambda match: (match.size, match.sheet.has_labels), default=None)
    if best and (is_given or 2 * best.size >= min(len(records), len(best.sheet.rows) - 1)):
        return best
    hopeful = [sheet for sheet in sheets if is_given or (sheet.has_labels and records.label is None)]
    for sheet in hopeful:
        if match := match_in_order(sheet, records):
            return match
    if not is_given and context.need_labels and len(names := dict.fromkeys(own.file.name for own in hopeful)) > 1:
        detail = f"There are several tables of labels, {quote_all(names)}, and none fits all the curves."
        raise ambiguous(f"{detail} Send one table of curves as `file`, with its labels as `labels_file`.")
    if is_given:
        sheet = sheets[0]
        ids = f", such as {quote_all(records.cells(records.id), 2)}" if records.id is not None else ""
        raise InputError(
            "length_mismatch",
            f"There are {count(len(records), 'curve')}, but {quote(sheet.file.name)} has "
            f"{count(len(sheet.rows) - sheet.is_titled, 'row')} of labels and names none of the curves. "
            f"Give it a row for each curve, or a column of their ids or file names{ids}.",
        )
    return None
