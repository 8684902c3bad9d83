"""From the ticks of the review page to a revision. Fields name rows and classes by number, since names may repeat."""

import re
from collections.abc import Mapping
from typing import Any

from curvewise.app.datasets.schemas import Revision
from curvewise.app.http.errors import Problem
from curvewise.engine import Label, Model, label_key
from curvewise.readers import validate

FIELD = re.compile(r"(exclude|relabel|class|merge|rename)-([0-9]{1,9})")


def is_review_field(name: str) -> bool:
    return name == "serve" or FIELD.fullmatch(name) is not None


def revision_of(model: Model, form: Mapping[str, str]) -> Revision:
    def given(kind: str) -> dict[str, str]:
        fields = ((FIELD.fullmatch(name), value) for name, value in form.items() if value)
        return {field[2]: value for field, value in fields if field and field[1] == kind}

    def label(code: str) -> Label:
        if not re.fullmatch("[0-9]{1,9}", code) or int(code) >= len(model.classes):
            raise Problem("invalid_request", "The form names a class that this version lacks. Load the page again.")
        return model.classes[int(code)]

    excluded, chosen = given("exclude"), given("class")
    relabel = {row: label(chosen.get(row, "")) for row in given("relabel") if row not in excluded}
    typed = {label_key(label(code)): name for code, name in given("rename").items()}
    merged = {label_key(label(code)): label(into) for code, into in given("merge").items()}
    # A class that is merged into one that is renamed takes the new name too.
    rename: dict[str, Any] = {old: typed.get(label_key(new), new) for old, new in merged.items()} | typed
    body = {"by": "index", "exclude": list(map(int, excluded)), "relabel": relabel, "rename": rename}
    return validate(Revision, body)
