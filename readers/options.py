"""The form fields that say how to read a file."""

import codecs
import re
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, field_validator

LayoutName: TypeAlias = Literal["rows", "columns", "long"]
Names: TypeAlias = Annotated[list[str], Field(max_length=500)]
ALIASES = {
    "comma": ",",
    "point": ".",
    "dot": ".",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "pipe": "|",
}


class FileOptions(BaseModel):
    """Each field overrides a guess. A column is given by its name, in any letter case, or by its number from 1."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, str_max_length=10_000)

    layout: LayoutName | None = None
    """`rows`: one curve a row. `columns`: one curve a column. `long`: one measurement a row."""
    label: str | None = None
    """The column that holds the classes, or `none`. In the `columns` layout, this and the next fields name rows."""
    id: str | None = None
    """The column that names each curve, or `none`. Several, separated by commas, are joined."""
    group: str | None = None
    """The column whose equal values mark replicates of one sample or subject, or `none`."""
    batch: str | None = None
    """The column that gives each curve's instrument, day, site or run, or `none`."""
    covariates: Names = []
    """Columns to use beside the curves, such as `age,site`."""
    where: Names = []
    """Keeps the matching curves: `split=train` or `site!=north,east`. May be repeated."""
    sheet: str | None = None
    """The sheet of a workbook."""
    position: str | None = None
    """In the `long` and `columns` layouts, the column of times or wavelengths. `none` if there is no such column."""
    value: Names = []
    """The columns of measurements: a channel each in the `long` layout, else a point each. `first:last` is a range."""
    channel: str | None = None
    """In the `long` layout, the column that names each measurement's channel."""
    ignore: Names = []
    """Columns to leave out."""
    missing: Names = []
    """Words or numbers that mark a gap, such as `<LOD` or `-999`."""
    header: bool | None = None
    """Whether the table starts with a row of names or positions."""
    separator: Literal[",", ";", "\t", "|", " "] | None = None
    """What separates the cells of a text file. May be spelt out: `comma`, `semicolon`, `tab`, `pipe`, `space`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. May be spelt out: `point`, `comma`."""
    encoding: str | None = None
    """The encoding of a text file, such as `cp1251` or `shift_jis`."""

    @property
    def missing_words(self) -> set[str]:
        """Each entry of `missing`, whole and split at commas."""
        # The comma of "<0,5" is a decimal mark, and must not make every 5 a gap.
        parts = (re.split(r"(?<!\d),|,(?!\d)", entry) for entry in self.missing)
        return {word.strip() for words in (self.missing, *parts) for word in words} - {""}

    @field_validator("layout", "separator", "decimal", mode="before")
    @classmethod
    def _spell_out(cls, given: Any) -> Any:
        return ALIASES.get(given.lower(), given.lower()) if isinstance(given, str) else given

    @field_validator("encoding")
    @classmethod
    def _know_encoding(cls, given: str | None) -> str | None:
        if given is None:
            return None
        try:
            "a".encode(given)  # Refuses codecs that are not text encodings, such as zlib.
            name = codecs.lookup(given).name
        except (LookupError, ValueError):
            name = None
        if name in (None, "punycode", "idna", "unicode-escape", "raw-unicode-escape", "utf-7"):
            raise ValueError("this is not a known encoding; try utf-8, utf-16, cp1252, cp1251, gbk or shift_jis")
        return name


def is_none(given: str | None) -> bool:
    """Whether a field says that the file has no such column."""
    return given is not None and given.casefold() == "none"
