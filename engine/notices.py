"""What the engine tells its user: refusals and warnings, each with a stable code."""

from dataclasses import dataclass


class InputError(ValueError):
    """Input that cannot be used. `detail` says what is wrong, where, and what to do."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


@dataclass(frozen=True)
class Notice:
    """A warning about an answer that is still given."""

    code: str
    detail: str
