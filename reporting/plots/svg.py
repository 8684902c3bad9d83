"""One set of axes with lines, bands and bars, as SVG fit to stand inside a page.

A plotting library takes a second to import and tens of milliseconds a plot, and a report has dozens of plots.
"""

import math
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike

from curvewise.engine import Vector

Size: TypeAlias = Literal["wide", "half", "third", "small"]
Limits: TypeAlias = tuple[float, float]
Ticks: TypeAlias = dict[float, str]

# In CSS pixels at the usual page width, so that text is about the same size in every plot.
SIZES: dict[Size, tuple[int, int]] = {"wide": (880, 260), "half": (410, 230), "third": (270, 170), "small": (200, 130)}
FONT_SIZE = 12.5
CHARACTER_WIDTH = 0.62 * FONT_SIZE
TOP, RIGHT, BOTTOM, TICK = 12, 18, 24, 4
X_MARGIN, Y_MARGIN = 0.01, 0.05
INK, FRAME = "#4a5560", "#9aa5b0"


class Pen(NamedTuple):
    colour: str
    dashes: tuple[float, ...] = ()


class _Path(NamedTuple):
    """An infinite coordinate lies on the edge of the axes. `joint` is the SVG that leads from a point to the next."""

    x: Vector
    y: Vector
    attributes: str
    joint: str = " "


@dataclass
class Axes:
    """What is drawn later lies on top. Limits and ticks that are not set follow from what was drawn."""

    x_limits: Limits | None = None
    y_limits: Limits | None = None
    x_ticks: Ticks | None = None
    y_ticks: Ticks | None = None
    paths: list[_Path] = field(default_factory=list)

    def line(self, x: ArrayLike, y: ArrayLike, pen: Pen, width: float = 1.8, opacity: float = 1) -> None:
        dashes = f' stroke-dasharray="{" ".join(map(str, pen.dashes))}"' if pen.dashes else ""
        self._add(x, y, f'stroke="{pen.colour}" stroke-width="{width}" opacity="{opacity}"{dashes}')

    def level(self, y: float, pen: Pen) -> None:
        """A thin line across the whole width."""
        self.line([-math.inf, math.inf], [y, y], pen, 0.8)

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str, diameter: float) -> None:
        self._add(x, y, f'stroke="{colour}" stroke-width="{diameter}" stroke-linecap="round"', joint="h0M")

    def band(self, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, colour: str, opacity: float) -> None:
        x, lower, upper = np.broadcast_arrays(x, lower, upper)
        self._add(np.append(x, x[::-1]), np.append(lower, upper[::-1]), f'fill="{colour}" opacity="{opacity}"')

    def bars(self, lefts: Vector, rights: Vector, heights: ArrayLike, colour: str) -> None:
        look = f'fill="{colour}" opacity="0.8" stroke="#fff"'
        for left, right, height in zip(lefts, rights, np.asarray(heights), strict=True):
            self._add([left, left, right, right], [0, height, height, 0], look)

    def _add(self, x: ArrayLike, y: ArrayLike, attributes: str, joint: str = " ") -> None:
        x, y = np.atleast_1d(np.asarray(x, float), np.asarray(y, float))
        if (known := ~np.isnan(x) & ~np.isnan(y)).any():
            self.paths.append(_Path(x[known], y[known], attributes, joint))


Draw: TypeAlias = Callable[[Axes], object]


def render(draw: Draw, size: Size, descending: bool = False) -> Markup:
    """Looks are attributes, since the pages' security policy forbids inline styles."""
    draw(axes := Axes())
    width, height = SIZES[size]
    x_limits = axes.x_limits or extent([path.x for path in axes.paths], X_MARGIN)
    y_limits = axes.y_limits or extent([path.y for path in axes.paths], Y_MARGIN)
    y_ticks = axes.y_ticks or round_ticks(y_limits, height // 50 + 1)
    left, right, bottom = 12 + round(CHARACTER_WIDTH * max(map(len, y_ticks.values()))), width - RIGHT, height - BOTTOM
    x_ticks = axes.x_ticks or _fitting_ticks(x_limits, width // 80 + 1, right - left)
    across = _scale(x_limits, (right, left) if descending else (left, right))
    up = _scale(y_limits, (bottom, TOP))

    paths = "".join(_element(path, across(path.x), up(path.y)) for path in axes.paths)
    frame, labels = f"M{left} {TOP}V{bottom}H{right}", ""
    for x, label in zip(across(list(x_ticks)), x_ticks.values(), strict=True):
        frame += f"M{x:.1f} {bottom}v{TICK}"
        labels += f'<text x="{x:.1f}" y="{height - 6}" text-anchor="middle">{escape(label)}</text>'
    for y, label in zip(up(list(y_ticks)), y_ticks.values(), strict=True):
        frame += f"M{left} {y:.1f}h-{TICK}"
        labels += f'<text x="{left - TICK - 3}" y="{y + 4:.1f}" text-anchor="end">{escape(label)}</text>'
    # The window leaves room for a dot on the upper or the right edge. A page's plots must differ in their ids.
    window = f'<path d="M{left} {TOP - TICK}H{right + TICK}V{bottom + 1}H{left}z"/>'
    name = f"s{zlib.crc32((window + paths).encode()):08x}"
    return Markup(
        f'<svg viewBox="0 0 {width} {height}" fill="none" stroke-linejoin="round" aria-hidden="true">'
        f'<clipPath id="{name}">{window}</clipPath><g clip-path="url(#{name})">{paths}</g>'
        f'<path d="{frame}" stroke="{FRAME}" stroke-width="0.8"/>'
        f'<g fill="{INK}" font-size="{FONT_SIZE}">{labels}</g></svg>'
    )


def extent(parts: Iterable[Vector], margin: float) -> Limits:
    """Limits that hold the finite values with a `margin` on each side, and that differ even if the values do not."""
    values = np.concatenate([[], *parts])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    room = margin * (high - low) if high - low > 1e-12 * abs(high) + 1e-300 else 0.05 * abs(high) + 0.05
    return low - room, high + room


def round_ticks(limits: Limits, most_steps: int) -> Ticks:
    """At the multiples of 1, 2 or 5 times a power of ten, each written with as many digits as tell them apart."""
    low, high = limits
    power = math.floor(math.log10((high - low) / most_steps))
    factor = next(factor for factor in (1, 2, 5, 10) if factor * 10.0**power * most_steps >= high - low)
    step, power = factor * 10.0**power, power + (factor == 10)
    places = [count * step for count in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
    if len(places) < 2:
        return round_ticks(limits, most_steps + 1)
    magnitude = math.floor(math.log10(max(map(abs, places))))
    form = f".{max(-power, 0)}f" if -4 <= magnitude < 6 else f".{max(magnitude - power, 0)}e"
    return {place: format(place, form).replace("-", "−") if place else "0" for place in places}


def _fitting_ticks(limits: Limits, most_steps: int, pixels: int) -> Ticks:
    """Fewer ticks, if their labels would run into each other."""
    ticks = round_ticks(limits, most_steps)
    is_crowded = sum(len(label) + 1 for label in ticks.values()) * CHARACTER_WIDTH > pixels
    return _fitting_ticks(limits, most_steps - 1, pixels) if is_crowded and most_steps > 1 else ticks


def _scale(limits: Limits, pixels: tuple[int, int]) -> Callable[[Any], Vector]:
    def place(values: Any) -> Vector:
        shares = (np.asarray(values, float) - limits[0]) / (limits[1] - limits[0])
        # Browsers lose precision on coordinates that lie far outside the picture.
        shares = np.clip(np.nan_to_num(shares, neginf=0, posinf=1), -100, 100)
        return pixels[0] + shares * (pixels[1] - pixels[0])

    return place


def _element(path: _Path, x: Vector, y: Vector) -> str:
    points = path.joint.join(["%.1f %.1f"] * len(x)) % tuple(np.column_stack([x, y]).ravel().tolist())
    return f'<path d="M{points}{path.joint.rstrip(" M")}" {path.attributes}/>'
