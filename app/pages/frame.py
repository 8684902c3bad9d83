"""What the pages of one version of a model share."""

from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import Query

from curvewise.app.database.tables import versions
from curvewise.app.http.prefix import root_path
from curvewise.app.models.cache import Served
from curvewise.app.models.storage import find_version, read_summary
from curvewise.app.pages.example import EXAMPLE_MODEL

Cursor = Annotated[str | None, Query(pattern=r"^[0-9]{1,18}$")]


def frame(connection: sa.Connection, served: Served, tab: str) -> dict[str, Any]:
    root, name, query = root_path(), served.name, f"?version={served.version}"
    return {
        "summary": read_summary(connection, name, served.version),
        "serving": find_version(connection, name, None, versions.c.version).version,
        "tab": tab,
        "at": lambda path: f"{root}/models/{name}{path}{query}",
        "report": f"{root}/v1/models/{name}/report{query}",
        "is_example": name == EXAMPLE_MODEL,
    }
