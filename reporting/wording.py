"""Numbers, lists, classes and the API's messages, as a person reads them."""

import re
from collections.abc import Sequence

from markupsafe import Markup, escape

from curvewise.engine import Model, Settings, natural_key

MOST_NAMED = 3
STEP_NAMES = {
    "snv": "SNV",
    "msc": "MSC",
    "baseline": "baseline removal",
    "register": "peak alignment",
    "smooth": "smoothing",
    "despike": "spike removal",
    "detrend": "detrending",
    "normalize": "scaling",
}
ORDINALS = {1: "first", 2: "second", 3: "third"}

FIELD_TITLES = {
    "layout": "Layout",
    "label": "Class column",
    "measured": "Column of measured values",
    "id": "Name column",
    "group": "Replicate column",
    "batch": "Batch column",
    "covariates": "Extra variables",
    "where": "Filter",
    "sheet": "Sheet",
    "position": "Position column",
    "value": "Signal column",
    "channel": "Channel column",
    "ignore": "Columns to ignore",
    "missing": "Marks for a gap",
    "header": "First row",
    "separator": "Separator",
    "decimal": "Decimal mark",
    "encoding": "Text encoding",
    "labels_file": "Spreadsheet of labels",
    "name": "Name",
    "family": "Family",
    "classes": "Order of the classes",
    "cuts": "Limits between the classes",
    "preprocess": "Preprocessing",
    "crop": "Keep positions",
    "align: stretch": "Curves of unequal length: stretch onto one span",
    "level": "Level",
    "class_prior": "The shares of the classes",
    "since": "From",
    "until": "To",
}
"""What the pages call the API's fields, both on their forms and in messages."""
FAMILY_TITLES = {
    "auto": "automatic",
    "logistic": "logistic regression",
    "ordered_probit": "ordered probit regression",
    "unordered_probit": "unordered probit regression",
    "lda": "linear discriminant analysis",
    "qda": "quadratic discriminant analysis",
    "kernel": "kernel method",
    "shape": "local shapes",
    "shapelet": "shapelets",
    "spectrum": "spectral bands",
    "trees": "decision trees",
    "one_class": "test of authenticity",
}

_NOTATION = re.compile(
    # Quoted text is the user's own, and is matched first so that nothing inside it is touched.
    r"""(?P<quoted>(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)|“[^”]*”)"""
    r"|(?P<for_programs>\s*(?:GET|POST) /v1/\S+ [a-z ]+\.|: GET /v1/\S+ [a-z ]+|, or with curl write -F \S+csv"
    r"|with `groups`, or (?=in a file)| as `grid`, or each curve as .*? null marks a gap)"
    r"|(?P<pointer>(?<![\w/])`?/(?P<field>[a-z_]+)(?:/\w+)*`?(?=: ))"
    r"|`(?P<code>[^`]*)`(?P<column> column\b)?"
)
_SETTING = re.compile(r"(sampler|basis|prior)\.\w+|keep_draws")


def plain(detail: str) -> Markup:
    """A message of the API for a page: fields go by their titles, in bold, and advice for programs is left out."""
    parts, end = [], 0
    for found in _NOTATION.finditer(detail):
        parts.append(escape(detail[end : found.start()]))
        end = found.end()
        if text := found["quoted"]:
            parts.append(Markup("“<bdi>{}</bdi>”").format(text[1:-1]))
        elif _SETTING.fullmatch(name := found["field"] or found["code"] or ""):
            parts.append(Markup("the Python setting <code>{}</code>").format(name))
        elif name:
            title = field_title(name)
            noun = "" if "column" in title.lower() else found["column"] or ""
            parts.append(Markup("<strong>{}</strong>{}").format(title, noun))
    return Markup().join([*parts, detail[end:]])


def field_title(name: str) -> str:
    """Any other word, such as one of a field's values, stays as it is."""
    return (FIELD_TITLES | FAMILY_TITLES).get(re.sub(r"\[\d+\]$", "", name), name)


def family_title(family: str) -> str:
    return FAMILY_TITLES.get(family, family.replace("_", " "))


def percent(share: float | None) -> str:
    """Only exactly none or all is shown as 0% or 100%."""
    if share is None:
        return "–"
    if 0 < share <= 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def number(value: float | None, style: str = ".3g") -> str:
    return "–" if value is None else format(value, style)


def position(value: float, width: float) -> str:
    """With no more digits than a stretch of that width warrants."""
    digits = next((digits for digits in range(12) if width * 10**digits >= 3), 6)
    return f"{round(value, digits) + 0:.10g}"


def quoted(name: object) -> str:
    return f"“{name}”"


def some(items: Sequence[str], most: int = MOST_NAMED) -> str:
    if len(items) > most:
        items = [*items[:most], f"{len(items) - most} more"]
    *first, last = items or [""]
    return f"{', '.join(first)} and {last}" if first else last


def preprocessing(settings: Settings) -> str:
    """Its steps in order, as a phrase; empty if there are none."""
    phrases = ["stretching onto one span"] if settings.align else []
    for step in settings.preprocess:
        arguments = step.model_dump(exclude_none=True)
        kind = arguments.pop("kind")
        if kind == "derivative":
            phrases.append(f"{ORDINALS[arguments['order']]} derivative")
        elif kind == "crop":
            ends = (
                f"{word} {arguments[end]:g}" for end, word in (("start", "from"), ("stop", "up to")) if end in arguments
            )
            phrases.append(f"keeping positions {' '.join(ends)}".strip())
        else:
            given = ", ".join(f"{name} {value}".removesuffix(".0") for name, value in arguments.items())
            phrases.append(STEP_NAMES.get(kind, kind) + (f" ({given})" if given else ""))
    return ", then ".join(phrases)


def class_order(model: Model) -> list[int]:
    """Indices of the classes: as they were given if they have an order, else with class_2 before class_10."""
    indices = list(range(len(model.classes)))
    if model.cuts or model.settings.ordered or model.settings.family == "ordered_probit":
        return indices
    return sorted(indices, key=lambda index: natural_key(model.classes[index]))


def is_one_class(model: Model) -> bool:
    """Whether it only accepts or rejects, so that nothing about telling classes apart applies."""
    return len(model.classes) == 1
