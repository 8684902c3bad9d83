"""The .ts format of aeon and sktime: one curve a line, with colons between its channels and before its label."""

import re
from dataclasses import replace

from curvewise.engine import MAX_CHANNELS, MAX_CURVES, Vector, require_within
from curvewise.readers.context import Context
from curvewise.readers.records import Records, numbered_channels
from curvewise.readers.refusals import count, quote, unreadable
from curvewise.readers.tables.numbers import Notation
from curvewise.readers.tables.positions import DATE, find_series
from curvewise.readers.tables.text import Text, clean

_PAIR = re.compile(r"\(([^(),]*),([^(),]*)\)")
_OUTSIDE_PAIRS = re.compile(r"(?<=\))\s*:")


def is_ts(start: str) -> bool:
    return re.search(r"^[ \t]*@(problemname|classlabel|data)\b", start, re.IGNORECASE | re.MULTILINE) is not None


def read_ts(text: Text, context: Context) -> Records:
    lines = ((number, line.strip()) for number, line in enumerate(text, 1) if line.strip()[:1] not in ("", "#", "%"))
    tags = {}
    for _, line in lines:
        tag, *words = line.split()
        if tag.lower() == "@data":
            break
        tags[tag.lower()] = words

    def says(tag: str) -> bool:
        return [word.lower() for word in tags.get(tag, [])[:1]] == ["true"]

    is_labelled, is_timed = says("@classlabel") or says("@targetlabel"), says("@timestamps")
    classes = {word.lower() for word in tags.get("@classlabel", [])[1:]}
    instances: list[list[tuple[Vector | None, Vector]]] = []
    places: list[str] = []
    labels, total = [], 0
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
        require_within(total := total + len(parts), MAX_CURVES, "Curves × channels so far", "Send several files.")
        instances.append(
            [_read_pairs(part, number) if is_timed else (None, read_values(part, number)) for part in parts]
        )
        places.append(f"line {number}")
    if not instances:
        raise unreadable("The file has no curves after a line that reads @data.")
    records = Records.of(numbered_channels(instances), {"label": labels} if is_labelled else {}, places)
    return replace(records, label=0 if is_labelled else None).where(context)


def read_values(listed: str, line: int) -> Vector:
    return Notation().parse_all(listed.split(","), lambda index: f"line {line}, value {index + 1}")


def _read_pairs(listed: str, line: int) -> tuple[Vector, Vector]:
    pairs = _PAIR.findall(listed)
    found = find_series([position.strip() for position, _ in pairs])
    if not found or len(found[0]) != len(pairs) or _PAIR.sub("", listed).strip(", "):
        raise unreadable(f"Line {line} should hold pairs such as (0,1.5),(1,2.5), since the file has @timeStamps true.")
    positions = found[0].positions - (found[0].positions.min() if found[0].unit == DATE else 0)
    return positions, read_values(",".join(value for _, value in pairs), line)
