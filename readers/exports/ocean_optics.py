"""Ocean Optics: OOIBase32, SpectraSuite, OceanView and the Jaz.

The spectrum lies between marks such as ">>>>>Begin Spectral Data<<<<<", which are translated. A calibration may follow.
"""

from curvewise.readers.exports.export import Export
from curvewise.readers.records import Records

SIGNATURE = r">>>>>"
JAZ_COLUMNS = {"W": "Wavelength (nm)", "D": "Dark", "R": "Reference", "S": "Sample", "P": "Processed"}
AXES = {
    "wavenumbers": "Wavenumber (cm-1)",
    "ramanshifts": "Raman shift (cm-1)",
    "pixels": "Pixel",
    "microns": "Wavelength (µm)",
}


def read(export: Export) -> Records | None:
    marks = export.find(SIGNATURE)
    if not marks or sum("Spectral" in " ".join(export.cells(row)) for row in marks[:100]) > 2:
        return None
    start, stop = [*marks, len(export.table)][:2]
    header, rows = export.header(0, start), export.numbers_in(start, stop)
    if not len(rows):
        return None
    above = [row for row in export.find("W$") if start < row < rows[0]]
    letters = [cell.upper() for cell in export.cells([rows[0] - 1, *above][-1])]
    if letters[0] == "W" and {"S", "P"} & set(letters):
        names = [JAZ_COLUMNS.get(letter, letter) for letter in letters]
        is_raw = "P" not in letters or (header.text("processedspectrumpresent") == "No" and "S" in letters)
        signal = letters.index("S" if is_raw else "P")
    elif rows[0] == start + 1 and len(export.cells(rows[0])) == 2:
        mode = header.text("xaxismode").lower().replace(" ", "")
        names, signal = [AXES.get(mode, "Wavelength (nm)" if mode in ("", "wavelengths") else mode), "Value"], 1
    else:
        return None
    if len(marks) == 1:
        export.check_count(header.number(r"numberofpixelsin\w+"), len(rows))
    if len(marks) > 2:
        export.context.warn("skipped_rows", f"The rows below row {export.table.lines[stop]} did not count as data.")
    return export.curve(export.traces(rows, names, [signal]), header)
