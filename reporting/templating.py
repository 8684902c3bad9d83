"""The report's templates, and the parts that the service's pages share with it."""

import base64
import hashlib
from importlib.resources import files
from typing import Any

from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from curvewise.engine import label_key, natural_key
from curvewise.reporting import wording


def read_static(package: str, *names: str) -> Markup:
    """Styles and scripts stand inside each page, so that a saved page is whole."""
    return Markup("".join((files(package) / "static" / name).read_text("utf-8") for name in names))


STYLE = read_static("curvewise.reporting", "base.css", "parts.css", "media.css")
REPORT_SCRIPT = read_static("curvewise.reporting", "report.js")


def security_policy(*scripts: str) -> str:
    """A Content-Security-Policy that admits the style and these scripts by their hashes, and nothing from outside."""
    allowed = " ".join(map(_hash_source, scripts))
    return f"default-src 'none'; style-src {_hash_source(STYLE)}; script-src {allowed}; img-src data:; base-uri 'none'"


class Templates:
    """Those of the report, and of any further `loaders`. Each template may use the names in `shared`."""

    def __init__(self, *loaders: BaseLoader, **shared: Any) -> None:
        loader = ChoiceLoader([*loaders, PackageLoader("curvewise.reporting")])
        self._environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, lstrip_blocks=True)
        self._environment.globals.update(style=STYLE, **shared)
        self._environment.filters.update(
            family=wording.family_title,
            field_title=wording.field_title,
            label=label_key,
            natural=lambda labels: sorted(labels, key=natural_key),
            number=wording.number,
            percent=wording.percent,
            plain=wording.plain,
            preprocessing=wording.preprocessing,
        )

    def fill(self, template: str, /, **contents: Any) -> str:
        # A lone surrogate, as from a file's name, has no UTF-8.
        return self._environment.get_template(template).render(contents).encode(errors="replace").decode()


def _hash_source(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
