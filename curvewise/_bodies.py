"""Request bodies, from curves in memory or from files."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from curvewise._fields import Json, as_received, given, to_json
from curvewise._files import find_files, is_file

CURVE_SET_FIELDS = ("grid", "channels", "covariates", "ids", "groups", "batches", "labels")
FORM_FIELDS = (
    "layout",
    "label",
    "labels_file",
    "id",
    "group",
    "batch",
    "covariates",
    "ignore",
    "sheet",
    "where",
    "missing",
    "position",
    "value",
    "channel",
    "header",
    "separator",
    "decimal",
    "encoding",
)


def json_body(fields: Json) -> Json:
    """The arguments of an httpx request."""
    return {"content": to_json(fields), "headers": {"Content-Type": "application/json"}}


def take(fields: Json, names: tuple[str, ...]) -> Json:
    """Remove these from `fields`, and return those that were given."""
    return given({name: fields.pop(name, None) for name in names})


@contextmanager
def curves_body(curves: Any, fields: Json, for_model: bool = False) -> Iterator[Json]:
    """The arguments of an httpx request that carries `curves`: arrays as JSON, files as a form."""
    fields = given(fields)
    if is_file(curves):
        with ExitStack() as stack:
            yield _form(_file_parts(curves, fields.pop("labels_file", None), stack), fields)
        return
    # Imported late so that the command line starts without NumPy.
    from curvewise._curves import to_data

    data = to_data(curves, **take(fields, CURVE_SET_FIELDS))
    if for_model and data.placed:
        # A file is lined up with the model: if that was trained without positions, the points match by order.
        yield _form([("file", ("curves.json", to_json(data.fields)))], fields)
    else:
        yield json_body(data.fields | fields)


def _file_parts(paths: Any, labels_file: Any, stack: ExitStack) -> list[tuple[str, Any]]:
    files = find_files(paths, but=labels_file)
    # One file may be large, and is streamed. Thousands cannot all be open at once.
    parts = [
        ("file", (name, stack.enter_context(path.open("rb")) if len(files) == 1 else path.read_bytes()))
        for name, path in files
    ]
    if labels_file is not None:
        parts.append(("labels_file", (Path(labels_file).name, Path(labels_file).read_bytes())))
    return parts


def _form(parts: list[tuple[str, Any]], fields: Json) -> Json:
    data = {
        name: to_json(value).decode() if isinstance(value, Mapping) else as_received(value)
        for name, value in fields.items()
    }
    return {"data": data, "files": parts, "headers": {}}
