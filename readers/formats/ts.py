"""The .ts format of aeon and sktime: one curve a line, with colons between its channels and before its label."""

import re
from collections.abc import Iterator
from dataclasses import replace

from curvewise.engine import MAX_CHANNELS, MAX_CURVES, MAX_POINTS, MAX_VALUES, Vector, require_within
from curvewise.readers.cells.numbers import Notation
from curvewise.readers.cells.positions import DATE, find_series
from curvewise.readers.cells.text import Text, clean
from curvewise.readers.context import Context
from curvewise.readers.records import Records, numbered_channels
from curvewise.readers.refusals import count, quote, unreadable

MAX_TAGS = 1000
_PAIR = re.compile(r"\(([^(),]*),([^(),]*)\)")
_OUTSIDE_PAIRS = re.compile(r"(?<=\))\s*:")


def is_ts(start: str) -> bool:
    return re.search(r"^[ \t]*@(problemname|classlabel|data)\b", start, re.IGNORECASE | re.MULTILINE) is not None


def read_ts(text: Text, context: Context) -> Records:
    lines = _lines(text)
    tags = _read_tags(lines)

    def says(tag: str) -> bool:
        return [word.lower() for word in tags.get(tag, [])[:1]] == ["true"]

    is_labelled, is_timed = says("@classlabel") or says("@targetlabel"), says("@timestamps")
    classes = {word.lower() for word in tags.get("@classlabel", [])[1:]}
    _check_sizes(text)
    instances: list[list[tuple[Vector | None, Vector]]] = []
    places: list[str] = []
    labels = []
    for number, line in lines:
        if is_labelled:
            line, colon, label = line.rpartition(":")
            if not colon or (classes and clean(label).lower() not in classes and clean(label) != "?"):
                raise unreadable(f"Line {number} ends in {quote(label[-30:])}, not a colon and a class of @classLabel.")
            labels.append(clean(label))
        parts = _OUTSIDE_PAIRS.split(line) if is_timed else line.split(":")
        if instances and len(parts) != len(instances[0]):
            raise unreadable(
                f"Line {number} has {count(len(parts), 'channel')}, and {places[0]} has {len(instances[0])}."
            )
        require_within(len(parts), MAX_CHANNELS, "The number of channels", "Leave some out.")
        instances.append(
            [_read_pairs(part, number) if is_timed else (None, read_values(part, number)) for part in parts]
        )
        places.append(f"line {number}")
    if not instances:
        raise unreadable("The file has no curves after a line that reads @data.")
    first, last = len(instances[0][-1][1]), len(instances[-1][-1][1])
    if says("@equallength") and not is_labelled and last < first:
        raise unreadable(f"The file is cut short: {places[-1]} has {count(last, 'value')}, and {places[0]} {first:,}.")
    records = Records.of(numbered_channels(instances), {"label": labels} if is_labelled else {}, places)
    return replace(records, label=0 if is_labelled else None).where(context)


def _lines(text: Text) -> Iterator[tuple[int, str]]:
    stripped = enumerate(map(str.strip, text), 1)
    return ((number, line) for number, line in stripped if line[:1] not in ("", "#", "%"))


def _read_tags(lines: Iterator[tuple[int, str]]) -> dict[str, list[str]]:
    """The words of each line above @data."""
    tags: dict[str, list[str]] = {}
    for number, line in lines:
        require_within(len(tags), MAX_TAGS, f"The number of tags at line {number}", "Start the curves with @data.")
        tag, *words = line.split(None, MAX_POINTS)
        if tag.lower() == "@data":
            break
        tags[tag.lower()] = words
    return tags


def _check_sizes(text: Text) -> None:
    """Counting marks is far quicker than parsing, so that a file past a limit is refused at once."""
    series = values = 0
    for number, line in _lines(text):
        if line[0] == "@":
            continue
        is_timed = line[0] == "("
        own_series = max(1, line.count("):" if is_timed else ":"))
        own_values = line.count("(") if is_timed else line.count(",") + own_series
        series, values = series + own_series, values + own_values
        if own_values > MAX_POINTS or series > MAX_CURVES or values > MAX_VALUES:
            require_within(own_values // own_series, MAX_POINTS, f"The length of line {number}'s curve", "Thin it out.")
            require_within(own_series, MAX_CHANNELS, f"The number of channels in line {number}", "Leave some out.")
            require_within(series, MAX_CURVES, f"Curves × channels at line {number}", "Send several files.")
            require_within(values, MAX_VALUES, f"The number of values at line {number}", "Send several files.")


def read_values(listed: str, line: int) -> Vector:
    require_within(listed.count(",") + 1, MAX_POINTS, f"The length of line {line}'s curve", "Thin it out.")
    return Notation().parse_all(listed.split(","), lambda index: f"line {line}, value {index + 1}")


def _read_pairs(listed: str, line: int) -> tuple[Vector, Vector]:
    require_within(listed.count("("), MAX_POINTS, f"The length of line {line}'s curve", "Thin it out.")
    pairs = _PAIR.findall(listed)
    found = find_series([position.strip() for position, _ in pairs])
    if not found or len(found[0]) != len(pairs) or _PAIR.sub("", listed).strip(", "):
        raise unreadable(f"Line {line} should hold pairs such as (0,1.5),(1,2.5), since the file has @timeStamps true.")
    positions = found[0].positions - (found[0].positions.min() if found[0].unit == DATE else 0)
    return positions, read_values(",".join(value for _, value in pairs), line)
