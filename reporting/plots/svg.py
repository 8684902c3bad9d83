"""Drawing one set of axes with matplotlib, as SVG fit to stand inside a page."""

from __future__ import annotations

import hashlib
import io
import re
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, TypeAlias
from xml.etree import ElementTree

from markupsafe import Markup

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Size: TypeAlias = Literal["wide", "half", "third", "small"]
Draw: TypeAlias = Callable[["Axes"], object]

# In CSS pixels at the usual page width, so that text is about the same size in every plot.
SIZES: dict[Size, tuple[int, int]] = {"wide": (880, 260), "half": (410, 230), "third": (270, 170), "small": (200, 130)}
POINTS_PER_INCH = 72
FONT_SIZE = 12.5
INK = "#4a5560"
STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    # Without a salt, ids are random and no two copies of a report are alike.
    "svg.hashsalt": "curvewise",
    "font.size": FONT_SIZE,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#9aa5b0",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.xmargin": 0.01,
    "axes.formatter.limits": (-4, 5),
    "xtick.color": INK,
    "ytick.color": INK,
    "lines.linewidth": 1.8,
    "lines.scale_dashes": False,
    "path.simplify_threshold": 0.25,
}
# matplotlib's settings and font cache are global.
_drawing = threading.Lock()


def render(draw: Draw, size: Size, descending: bool = False) -> Markup:
    # Imported late: it takes a second, which a server that only predicts should not pay.
    from matplotlib import style
    from matplotlib.figure import Figure

    width, height = SIZES[size]
    text = io.StringIO()
    with _drawing, style.context(["default", STYLE]):
        figure = Figure(figsize=(width / POINTS_PER_INCH, height / POINTS_PER_INCH))
        axes = figure.add_subplot()
        axes.locator_params(axis="x", nbins=width // 80 + 1)
        axes.locator_params(axis="y", nbins=height // 50 + 1)
        draw(axes)
        axes.xaxis.set_inverted(descending)
        left, bottom = _margins(axes)
        figure.subplots_adjust(left / width, bottom / height, 1 - 14 / width, 1 - 18 / height)
        figure.savefig(text, format="svg", transparent=True)
    return _inline(text.getvalue())


def _margins(axes: Axes) -> tuple[float, float]:
    """Room for the tick labels, from their length. A layout engine would double the time of a plot."""
    ticks = axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))
    left = 12 + 0.62 * FONT_SIZE * max([1, *map(len, ticks)])
    axes.xaxis.get_major_formatter().format_ticks(list(axes.get_xticks()))
    return left, 42 if axes.xaxis.get_major_formatter().get_offset() else 24


def _inline(document: str) -> Markup:
    """Turn styles into attributes, since the pages' security policy forbids inline styles."""
    root = ElementTree.fromstring(document)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        attributes = {name.rpartition("}")[2]: value for name, value in element.items()}
        rules = [rule.partition(":") for rule in attributes.pop("style", "").split(";")]
        element.attrib = attributes | {name.strip(): value.strip() for name, _, value in rules if value}
        element.attrib.pop("font-family", None)
        # Every figure numbers its groups from 1, and a page's ids must differ.
        if element.tag == "g":
            element.attrib.pop("id", None)
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("style", "metadata")]
        parent.text, parent.tail = parent.text if parent.tag == "text" else None, None
    root.attrib = {"viewBox": root.attrib["viewBox"], "stroke-linejoin": "round", "aria-hidden": "true"}
    return Markup(_with_own_ids(ElementTree.tostring(root, encoding="unicode")))


def _with_own_ids(svg: str) -> str:
    """Plots of one page share tick marks, and so would share their ids."""
    mark = hashlib.sha256(svg.encode()).hexdigest()[:8]
    return re.sub(r'( id="|href="#|url\(#)', rf"\1s{mark}", svg)
