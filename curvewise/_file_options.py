"""The options that say how to read a file. The API's schema, the flags, the page's form and `read` all follow them.

The command line starts without NumPy, so this module lies below the readers and imports none of the numerics.
"""

import codecs
import re
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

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


class Offered(NamedTuple):
    """How an option is shown: `metavar` stands for its value in a flag's help, and `choices` fill a form's menu."""

    metavar: str = "COLUMN"
    choices: dict[str, str] | None = None


def _one_of(**choices: str) -> Offered:
    return Offered("CHOICE", choices)


_LAYOUTS = _one_of(rows="one curve a row", columns="one curve a column", long="one measurement a row")
_HEADERS = _one_of(true="names or positions", false="measurements")
_SEPARATORS = _one_of(**{name: name for name in ("comma", "semicolon", "tab", "pipe", "space")})
_DECIMALS = _one_of(point="point, as in 1.5", comma="comma, as in 1,5")


class FileOptions(BaseModel):
    """Each field overrides a guess. A column is given by its name, in any letter case, or by its number from 1."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, str_max_length=10_000)

    layout: Annotated[LayoutName | None, _LAYOUTS] = None
    """Whether the curves lie in `rows`, in `columns`, or in a `long` table with one measurement a row."""
    label: str | None = None
    """The column that holds the classes, or `none`. Where the curves lie in columns, name a row."""
    measured: str | None = None
    """In place of `label`: the column that holds a measured value, such as fat in %, which limits cut into classes."""
    id: str | None = None
    """The column that names each curve, or `none`. Several, separated by commas, are joined."""
    group: str | None = None
    """The column whose equal values mark replicates of one sample or subject, or `none`."""
    batch: str | None = None
    """The column that gives each curve's instrument, day, site or run, or `none`. For a file that is classified or
    added, it may instead be the name of the batch of all its curves."""
    covariates: Annotated[Names, Offered("A,B")] = []
    """Columns to use beside the curves, such as `age,site`."""
    where: Annotated[Names, Offered("COLUMN=VALUE")] = []
    """Keeps only the curves that match, as in `split=train` or `site!=north,east`."""
    sheet: Annotated[str | None, Offered("NAME")] = None
    """The sheet of a workbook."""
    position: str | None = None
    """The column of times or wavelengths, or `none`."""
    value: Annotated[Names, Offered("A,B")] = []
    """The columns of measurements; `first:last` is a range. In a long table, each is a channel."""
    channel: str | None = None
    """In a long table, the column that names each measurement's channel."""
    ignore: Annotated[Names, Offered("A,B")] = []
    """Columns to leave out."""
    missing: Annotated[Names, Offered("A,B")] = []
    """Words or numbers that mark a gap, such as `<LOD` or `-999`."""
    header: Annotated[bool | None, _HEADERS] = None
    """Whether the table starts with a row of names or positions: `true` or `false`."""
    separator: Annotated[Literal[",", ";", "\t", "|", " "] | None, _SEPARATORS] = None
    """What separates the cells of a text file: `comma`, `semicolon`, `tab`, `pipe` or `space`."""
    decimal: Annotated[Literal[".", ","] | None, _DECIMALS] = None
    """The decimal mark: `point` or `comma`."""
    encoding: Annotated[str | None, Offered("NAME")] = None
    """The encoding of a text file, such as `cp1251` or `shift_jis`."""

    @property
    def target(self) -> str | None:
        """The column that a model is to learn, whichever field names it."""
        return self.label if self.measured is None or is_none(self.measured) else self.measured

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


class Option(NamedTuple):
    name: str
    help: str
    is_list: bool = False
    metavar: str = "COLUMN"
    choices: dict[str, str] | None = None


def _as_option(name: str) -> Option:
    field = FileOptions.model_fields[name]
    offered = next((each for each in field.metadata if isinstance(each, Offered)), Offered())
    return Option(name, " ".join((field.description or "").split()), field.default == [], *offered)


OPTIONS = {name: _as_option(name) for name in FileOptions.model_fields}
LABELS_FILE = Option(
    "labels_file", "A table of each curve's class, group, batch and covariates, by id or file name, or else in order."
)
"""It travels as a file, beside the options."""
FORM_FIELDS = (LABELS_FILE.name, *OPTIONS)


def is_none(given: str | None) -> bool:
    """Whether a field says that the file has no such column."""
    return given is not None and given.casefold() == "none"
