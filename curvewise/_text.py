"""How a user's labels and names are written out.

Every layer needs this, from the engine to a command line that starts without NumPy, so it imports none of them.
"""

import re
from typing import TypeAlias

Label: TypeAlias = str | int | bool

_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_FORMULA_START = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[ "]*+[-=+@\uff1d\uff0b\uff0d\uff20])')


def label_key(label: Label) -> str:
    """A label as the key of a JSON object."""
    return str(label).lower() if isinstance(label, bool) else str(label)


def safe_cell(value: Label) -> str:
    """For CSV. Text that a spreadsheet would run as a formula gets an apostrophe, which reading takes off again.

    So does text after a semicolon, tab or line break, where a spreadsheet set to another separator starts a cell.
    """
    text = label_key(value)
    return text if _NUMBER.fullmatch(text) else _FORMULA_START.sub("'", text)
