"""The number formats of JCAMP-DX tables (McDonald and Wilks 1988, Applied Spectroscopy 42, section 5).

AFFN and PAC are ordinary numbers, parted by spaces, commas or signs. The other forms fold a number's sign and first
digit into a letter: a value (SQZ), a difference from the value before (DIF), or a count of repeats (DUP).
"""

import math
import re
from array import array
from collections.abc import Sequence

import numpy as np

from curvewise.engine import Vector
from curvewise.readers.refusals import quote, unreadable


def _signed(zero: str, positive: str, negative: str) -> dict[str, str]:
    signs = {
        letter: f"{sign}{digit}"
        for sign, letters in (("", positive), ("-", negative))
        for digit, letter in enumerate(letters, 1)
    }
    return signs | ({zero: "0"} if zero else {})


SQZ = _signed("@", "ABCDEFGHI", "abcdefghi")
DIF = _signed("%", "JKLMNOPQR", "jklmnopqr")
DUP = _signed("", "STUVWXYZs", "")
_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
PLAIN_TOKEN = re.compile(rf"{_NUMBER}(?:[Ee][+-]?[0-9]+)?|[^\s,;]")
# Here E is also the digit 5, so it starts an exponent only in the form 1.5E+03.
_FOLDED_TOKEN = re.compile(
    rf"[+-]?[0-9]*\.[0-9]+[Ee][+-][0-9]{{2,3}}(?![0-9])|{_NUMBER}|[@%A-Za-s][0-9]*\.?[0-9]*|[^\s,;]"
)
_FOLDED = re.compile(r"[@%A-DF-Za-df-s]|(?<![0-9.])[Ee]")


def decode(lines: Sequence[tuple[int, str]], expected: int | None, most: int) -> Vector:
    """The ordinates of an (X++(Y..Y)) table, whose lines each start with an abscissa. Stops once past `most`."""
    if not any(_FOLDED.search(line) for _, line in lines):
        plain = [(token, place) for place, line in lines for token in PLAIN_TOKEN.findall(line)[1:]]
        fits = expected in (None, len(plain)) and all(token not in "Ee" for token, _ in plain)
        if fits or not any("e" in line.lower() for _, line in lines):
            return np.array([number(token, place) for token, place in plain])
    values = array("d")
    ended_in_difference = False
    for place, line in lines:
        tokens = _FOLDED_TOKEN.findall(line)[1:]
        own, in_difference = _decode_line(tokens, place, most + 2 - len(values))
        if ended_in_difference and own:
            # After a difference, the next line repeats the last value as a check. Some writers end on a bare 0.
            is_padding = place == lines[-1][0] and own == [0]
            if not (math.isclose(own[0], values[-1], rel_tol=1e-9, abs_tol=1e-6) or is_padding):
                raise unreadable(
                    f"Line {place} fails its check: it starts at {own[0]:g}, not {values[-1]:g}. The file is damaged."
                )
            del own[0]
        values.extend(own)
        ended_in_difference = in_difference if tokens else ended_in_difference
        if len(values) > most:
            break
    return np.array(values)


def _decode_line(tokens: list[str], place: int, room: int) -> tuple[list[float], bool]:
    values: list[float] = []
    difference = None
    for token in tokens:
        letter, digits = token[0], token[1:]
        if letter in DIF and values:
            difference = float(DIF[letter] + digits)
            values.append(values[-1] + difference)
        elif letter in DUP and values:
            # The count includes the value, or the difference, that has been written once already.
            repeats = int(min(float(DUP[letter] + digits), room - len(values) + 1))
            values += [values[-1] + step * (difference or 0) for step in range(1, repeats)]
        else:
            difference = None
            values.append(number(SQZ[letter] + digits if letter in SQZ else token, place))
    return values, difference is not None


def number(token: str, place: int) -> float:
    try:
        return math.nan if token == "?" else float(token)
    except ValueError:
        raise unreadable(f"{quote(token)} in line {place} is not a number in any JCAMP-DX form.") from None
