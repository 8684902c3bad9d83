"""What every reader is told, and where it notes what it found."""

from dataclasses import dataclass, field, replace
from typing import Any

from curvewise.engine import Label, Notice, Quantities, Vector
from curvewise.readers.options import FileOptions


@dataclass(frozen=True)
class Expectation:
    """What a model was trained on. It settles guesses about a file sent for prediction."""

    grids: dict[str, Vector]
    numeric_covariates: dict[str, bool]
    classes: tuple[Label, ...]
    quantities: dict[str, Quantities] = field(default_factory=dict)
    remembered: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Context:
    """`found` collects the fields of the interpretation. Without `need_labels`, unusable labels are dropped."""

    options: FileOptions
    max_bytes: int
    filename: str = ""
    expected: Expectation | None = None
    need_labels: bool = True
    found: dict[str, Any] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)

    def warn(self, code: str, detail: str) -> None:
        self.warnings.append(Notice(code, detail))

    def has_warned(self, code: str) -> bool:
        return any(warning.code == code for warning in self.warnings)

    def note_ignored(self, entries: list[str]) -> None:
        """These entries of `ignore` have done their work, and need not name a field of the records."""
        self.found["ignored"] = [*self.found.get("ignored", ()), *entries]

    def adopt(self, trial: "Context") -> None:
        """Takes over the notes of a trial that succeeded."""
        self.found.update(trial.found)
        self.warnings.extend(trial.warnings)

    def with_options(self, **changes: Any) -> "Context":
        return replace(self, options=self.options.model_copy(update=changes))

    def apart(self, **changes: Any) -> "Context":
        """A context whose notes are kept apart, for one file of many or for a trial."""
        return replace(self, found={}, warnings=[], **changes)
