"""Parsing XML without trusting it: no entities are expanded, and nothing outside the document is opened."""

import re
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from curvewise.engine import MAX_POINTS, InputError, Vector, require_within
from curvewise.readers.cells.text import marked_encoding
from curvewise.readers.formats.binary import Binary
from curvewise.readers.refusals import expands_too_far, quote, unreadable

MAX_DEPTH = 64
BYTES_PER_NODE = 128
"""Roughly what a tag or an attribute takes in the parsed tree."""
_ROOT = re.compile(r"\s*+(?:<\?.*?\?>\s*|<!--.*?-->\s*)*+<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([\w.-]+)", re.DOTALL)


def root_name(content: bytes) -> str | None:
    """The name of the outermost element, if this is XML."""
    if b"<" not in content[:64]:
        return None
    found = _ROOT.match(content[:4096].decode(marked_encoding(content) or "utf-8", "replace").lstrip("\ufeff"))
    return found[1] if found else None


def parse_xml(file: Binary, max_bytes: int) -> Element:
    """Tags lose their namespaces, which differ between the versions of a format."""
    if (file.content.count(b"<") + file.content.count(b"=")) * BYTES_PER_NODE > max_bytes:
        raise expands_too_far(f"The {file.title} file", max_bytes)

    def refuse_doctype(*_: object) -> NoReturn:
        detail = f"The {file.title} file has a DOCTYPE, which could define entities. Its format has none"
        raise unreadable(f"{detail}: export it again from the instrument's software.")

    def start(tag: str, attributes: dict[str, str]) -> None:
        open_tags.append(tag.rpartition(":")[2])
        if len(open_tags) > MAX_DEPTH:
            raise file.damaged("its XML is nested too deeply")
        builder.start(open_tags[-1], attributes)

    builder, parser, open_tags = TreeBuilder(), expat.ParserCreate(), list[str]()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: builder.end(open_tags.pop())
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(file.content, True)
    except expat.ExpatError as error:
        raise file.damaged(f"its XML breaks off or goes wrong at line {error.lineno:,}") from None
    except InputError:
        raise
    except (LookupError, ValueError):
        raise file.damaged("it declares an unknown encoding") from None
    return builder.close()


def text_of(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def parse_numbers(file: Binary, listed: str, most: int = MAX_POINTS) -> Vector:
    """From numbers with white space between them."""
    words = listed.split(None, most)
    require_within(len(words), most, "The number of values in one list so far", "Export fewer points.")
    try:
        numbers = np.array(words, np.float64)
    except ValueError:
        raise file.damaged(f"a list of numbers has other text in it ({quote(listed.strip())})") from None
    return file.measured(numbers)
