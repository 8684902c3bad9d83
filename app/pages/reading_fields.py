"""The form fields that say how to read a file, as a page offers them."""

from typing import NamedTuple


class ReadingField(NamedTuple):
    name: str
    help: str
    choices: dict[str, str] | None = None


def _choice(name: str, help: str, **choices: str) -> ReadingField:
    return ReadingField(name, help, {"": "guess", **choices})


READING_FIELDS = (
    _choice(
        "layout",
        "Where each curve lies.",
        rows="one curve a row",
        columns="one curve a column",
        long="one measurement a row",
    ),
    ReadingField("label", "The column with the classes, or “none”."),
    ReadingField("id", "The column that names each curve."),
    ReadingField("group", "The column that marks replicates of one sample or subject."),
    ReadingField("batch", "The column with the instrument, day, site or run."),
    ReadingField("covariates", "Columns to use beside the curves, such as age,site."),
    ReadingField("ignore", "Columns to leave out."),
    ReadingField("where", "Keep only some curves, as in split=train."),
    ReadingField("sheet", "The sheet of a workbook."),
    _choice("header", "What the first row holds.", true="names or positions", false="measurements"),
    ReadingField("position", "The column of times or wavelengths."),
    ReadingField("value", "The columns of measurements; first:last is a range."),
    ReadingField("channel", "The column that names each measurement's channel."),
    ReadingField("missing", "Words that mark a gap, such as <LOD."),
    _choice(
        "separator",
        "What stands between cells.",
        comma="comma",
        semicolon="semicolon",
        tab="tab",
        pipe="pipe",
        space="space",
    ),
    _choice("decimal", "The decimal mark.", point="point, as in 1.5", comma="comma, as in 1,5"),
    ReadingField("encoding", "Of a text file, such as cp1251."),
)
