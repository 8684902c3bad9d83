"""The templates, which know nothing of HTTP: a report is also made without a server."""

import base64
import hashlib
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from curvewise.app.pages import wording
from curvewise.app.pages.reading_fields import READING_FIELDS
from curvewise.engine import label_key, natural_key

# All stand inside each page, so that a saved page is whole. The policy admits them by their hashes.
STYLE, SCRIPT, REPORT_SCRIPT = (
    "".join((files("curvewise.app.pages") / "static" / name).read_text("utf-8") for name in names)
    for names in (("base.css", "parts.css", "media.css"), ("forms.js", "files.js", "curves.js"), ("report.js",))
)


def hash_source(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


STATIC_POLICY = (
    f"default-src 'none'; style-src {hash_source(STYLE)}; "
    f"script-src {hash_source(SCRIPT)} {hash_source(REPORT_SCRIPT)}; img-src data:; base-uri 'none'"
)

_templates = Environment(
    loader=PackageLoader("curvewise.app.pages"),
    autoescape=True,
    undefined=StrictUndefined,
    lstrip_blocks=True,
)
_templates.globals.update(
    style=Markup(STYLE),
    script=Markup(SCRIPT),
    report_script=Markup(REPORT_SCRIPT),
    static_policy=STATIC_POLICY,
    all_reading_fields=READING_FIELDS,
)
_templates.filters.update(
    label=label_key,
    natural=lambda labels: sorted(labels, key=natural_key),
    number=wording.number,
    percent=wording.percent,
    plain=wording.plain,
    preprocessing=wording.preprocessing,
)


def fill(template: str, /, **contents: Any) -> str:
    # A lone surrogate, as from a file's name, has no UTF-8.
    return _templates.get_template(template).render(contents).encode(errors="replace").decode()
