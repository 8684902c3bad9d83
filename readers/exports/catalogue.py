"""The table of instruments' exports. To add one, write a module that reads it, and give it a line in `EXPORTS`.

A signature is sought in cells, not in bytes, so an export is still known after a spreadsheet has saved it again.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from curvewise.engine import require_within
from curvewise.readers.cells.numbers import missing_words
from curvewise.readers.cells.table import Table
from curvewise.readers.context import Context
from curvewise.readers.exports import (
    apple_watch,
    bruker_uxd,
    chromeleon,
    empower,
    emsa,
    gen5,
    jasco,
    labsolutions,
    lightcycler,
    ocean_optics,
    plate_pictures,
    quantstudio,
    rigaku,
    softmax,
    spectra_vista,
    thermal_analysis,
    wasatch,
)
from curvewise.readers.exports.export import Export
from curvewise.readers.records import Records
from curvewise.readers.tables.reader import read_table
from curvewise.readers.tables.runs import MOST_ROWS

SIGNATURE_ROWS, SIGNATURE_COLUMNS = 120, 8


@dataclass(frozen=True)
class Instrument:
    """`signature` must match the start of one of the first rows, whose cells are joined by tabs.

    `read` returns None for a kind of export that it does not know, which is then read by the general rules.
    """

    title: str
    signature: str
    read: Callable[[Export], Records | None]
    is_certain: bool = True
    """False if people's own tables may have the signature too."""


EXPORTS = (
    Instrument("Molecular Devices SoftMax Pro", softmax.SIGNATURE, softmax.read),
    Instrument("BioTek Gen5", gen5.SIGNATURE, gen5.read),
    Instrument("Shimadzu LabSolutions", labsolutions.SIGNATURE, labsolutions.read),
    Instrument("Thermo Chromeleon", chromeleon.SIGNATURE, chromeleon.read),
    Instrument("Applied Biosystems QuantStudio", quantstudio.SIGNATURE, quantstudio.read),
    Instrument("Roche LightCycler", lightcycler.SIGNATURE, lightcycler.read),
    Instrument("TA Universal Analysis", thermal_analysis.UNIVERSAL_SIGNATURE, thermal_analysis.read_universal),
    Instrument("TA TRIOS", thermal_analysis.TRIOS_SIGNATURE, thermal_analysis.read_trios),
    Instrument("Netzsch Proteus", thermal_analysis.NETZSCH_SIGNATURE, thermal_analysis.read_netzsch),
    Instrument("Rigaku", rigaku.RAS_SIGNATURE, rigaku.read_ras),
    Instrument("Rigaku", rigaku.ASC_SIGNATURE, rigaku.read_asc),
    Instrument("Bruker DIFFRAC", bruker_uxd.SIGNATURE, bruker_uxd.read),
    Instrument("EMSA/MAS", emsa.SIGNATURE, emsa.read),
    Instrument("Spectra Vista", spectra_vista.SIGNATURE, spectra_vista.read),
    Instrument("Ocean Optics", ocean_optics.SIGNATURE, ocean_optics.read),
    Instrument("Wasatch ENLIGHTEN", wasatch.SIGNATURE, wasatch.read),
    Instrument("JASCO Spectra Manager", jasco.SIGNATURE, jasco.read),
    Instrument("Apple Watch", apple_watch.SIGNATURE, apple_watch.read),
    Instrument("Waters Empower", empower.SIGNATURE, empower.read, is_certain=False),
    Instrument("a plate reader", plate_pictures.SIGNATURE, plate_pictures.read, is_certain=False),
)


def _instruments_of(table: Table) -> list[Instrument]:
    """Those whose signature the table has."""
    if not len(table):
        return []
    width = min(table.width, SIGNATURE_COLUMNS)
    pieces = table.chunks(np.arange(min(len(table), SIGNATURE_ROWS)), range(width))
    cells = [cell[:200].strip() for _, chunk in pieces for cell in chunk]
    top = "\n".join("\t".join(cells[start : start + width]).strip() for start in range(0, len(cells), width))
    return [each for each in EXPORTS if re.search(f"(?im)^(?:{each.signature})", top)]


def read_export_or_table(table: Table, context: Context) -> Records:
    """A form that describes the table's layout overrides a signature."""
    options = context.options
    is_described = options.layout or options.channel or options.header is not None
    instruments = [] if is_described else _instruments_of(table)
    for instrument in instruments:
        require_within(len(table), MOST_ROWS, "The number of rows", "Send the curves in several files.")
        export = Export(table.without(missing_words(context)).without_margin(), trial := context.apart())
        if (records := instrument.read(export)) is not None:
            trial.findings.instrument = instrument.title
            context.adopt(trial)
            return records
    records = read_table(table, context)
    for instrument in [each for each in instruments if each.is_certain][:1]:
        detail = f"This looks like an export of {instrument.title}, but not of a kind that is known"
        context.warn("layout_guessed", f"{detail}, so it was read as any table is. Check the curves.")
    return records
