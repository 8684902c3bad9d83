"""What every reader is told, and where it notes what it found."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from curvewise._file_options import FileOptions, LayoutName
from curvewise.engine import Label, Notice, Quantities, Vector


@dataclass(frozen=True)
class Expectation:
    """What a model was trained on. It settles guesses about a file sent for prediction."""

    grids: dict[str, Vector]
    numeric_covariates: dict[str, bool]
    classes: tuple[Label, ...]
    quantities: dict[str, Quantities] = field(default_factory=dict)
    remembered: dict[str, str] = field(default_factory=dict)
    batches: tuple[Label, ...] = ()


@dataclass(slots=True)
class Findings:
    """How a file was read so far. `Interpretation` shows these to the user, and describes the fields that it shares."""

    format: str | None = None
    instrument: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    block: str | None = None
    layout: LayoutName | None = None
    header_row: int | None = None
    label: str | None = None
    measured: str | None = None
    id: str | None = None
    group: str | None = None
    batch: str | None = None
    labels_file: str | None = None
    position: str | None = None
    value: str | None = None
    unused: list[str] = field(default_factory=list)
    noun: str | None = None
    """What the file's fields are called in messages, such as "column" or "variable"."""
    n_left_out: int = 0
    """The number of curves that `where` left out."""
    table_width: int | None = None
    ignored: list[str] = field(default_factory=list)
    """The entries of `ignore` that have done their work, and need not name a field of the records."""

    def update(self, other: "Findings") -> None:
        """Takes over whatever the other has found."""
        for each in fields(self):
            if found := getattr(other, each.name):
                setattr(self, each.name, found)


@dataclass(frozen=True)
class Context:
    """Without `need_labels`, unusable labels are dropped."""

    options: FileOptions
    max_bytes: int
    filename: str = ""
    expected: Expectation | None = None
    need_labels: bool = True
    findings: Findings = field(default_factory=Findings)
    warnings: list[Notice] = field(default_factory=list)
    companions: Mapping[str, bytes] = field(default_factory=dict)
    """The other files of a format that comes as several."""
    adding: bool = False
    """Whether the curves are to join others. A missing label is then empty text, as an earlier sample may supply it."""

    def warn(self, code: str, detail: str) -> None:
        self.warnings.append(Notice(code, detail))

    def has_warned(self, code: str) -> bool:
        return any(warning.code == code for warning in self.warnings)

    def adopt(self, trial: "Context") -> None:
        """Takes over the findings and warnings of a trial that succeeded."""
        self.findings.update(trial.findings)
        self.warnings.extend(trial.warnings)

    def with_options(self, **changes: Any) -> "Context":
        return replace(self, options=self.options.model_copy(update=changes))

    def apart(self, **changes: Any) -> "Context":
        """A context whose findings and warnings are kept apart, for one file of many or for a trial."""
        return replace(self, findings=Findings(), warnings=[], **changes)
