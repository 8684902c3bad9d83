"""The number formats of JCAMP-DX tables (McDonald and Wilks 1988, Applied Spectroscopy 42, section 5).

AFFN and PAC are ordinary numbers, parted by spaces, commas or signs. The other forms fold a number's sign and first
digit into a letter: a value (SQZ), a difference from the value before (DIF), or a count of repeats (DUP).
"""

import math
import re
from array import array
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from curvewise.engine import InputError, Vector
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
_ABSCISSA = re.compile(_NUMBER)
_FOLDED = re.compile(r"[@%A-DF-Za-df-s]|(?<![0-9.])[Ee]")
Lines = Sequence[tuple[int, str]]


@dataclass(frozen=True)
class Ordinates:
    """Beside the values, for each line: its number, its abscissa, that one's last digit, and the point it is for."""

    values: Vector
    places: list[int]
    starts: Vector
    rounding: Vector
    indices: Vector


def decode(lines: Lines, expected: int | None, most: int) -> Ordinates:
    """An (X++(Y..Y)) table, whose lines each start with an abscissa. Stops once past `most` values."""
    if any(_FOLDED.search(line) for _, line in lines):
        return _decode(lines, most, is_folded=True)
    if not any("e" in line or "E" in line for _, line in lines):
        return _decode(lines, most, is_folded=False)
    # Only the count of points shows whether 1E2 is one number or two.
    with suppress(InputError):
        if expected in (None, len((plain := _decode(lines, most, is_folded=False)).values)):
            return plain
    return _decode(lines, most, is_folded=True)


def plain_numbers(lines: Lines, most: int) -> Vector:
    """Stops once past `most` of them."""
    numbers = array("d")
    for place, line in lines:
        numbers.extend([number(token, place) for token in _tokens(PLAIN_TOKEN, line, most + 1)])
        if len(numbers) > most:
            break
    return np.array(numbers)


def _tokens(pattern: re.Pattern[str], line: str, most: int) -> list[str]:
    return pattern.findall(line) if len(line) < 1000 else [found[0] for found in islice(pattern.finditer(line), most)]


def _decode(lines: Lines, most: int, is_folded: bool) -> Ordinates:
    values = array("d")
    places, starts, rounding, indices = [], [], [], []
    ended_in_difference = False
    for place, line in lines:
        abscissa, *tokens = _tokens(_FOLDED_TOKEN if is_folded else PLAIN_TOKEN, line, 2 * most + 4) or [""]
        if not tokens:
            continue
        if is_folded:
            own, in_difference = _decode_line(tokens, place, most + 2 - len(values))
        else:
            own, in_difference = [number(token, place) for token in tokens], False
        if len(own) > ended_in_difference and _ABSCISSA.match(abscissa):
            places.append(place)
            starts.append(float(abscissa))
            rounding.append(_last_digit(abscissa))
            indices.append(len(values) - ended_in_difference)
        if ended_in_difference:
            # After a difference, the next line repeats the last value as a check. Some writers end on a bare 0.
            is_padding = place == lines[-1][0] and own == [0]
            if not (math.isclose(own[0], values[-1], rel_tol=1e-9, abs_tol=1e-6) or is_padding):
                raise unreadable(
                    f"Line {place} fails its check: it starts at {own[0]:g}, not {values[-1]:g}. The file is damaged."
                )
            del own[0]
        values.extend(own)
        ended_in_difference = in_difference
        if len(values) > most:
            break
    return Ordinates(np.array(values), places, np.array(starts), np.array(rounding), np.array(indices, float))


def _last_digit(token: str) -> float:
    """What a 1 in the number's last place is worth."""
    digits, _, exponent = token.lower().partition("e")
    return 10.0 ** min(int(exponent[:5] or 0) - len(digits.partition(".")[2]), 300)


def _decode_line(tokens: list[str], place: int, room: int) -> tuple[list[float], bool]:
    values: list[float] = []
    difference = None
    for token in tokens:
        if len(values) > room:
            break
        letter, digits = token[0], token[1:]
        if letter in DIF and values:
            difference = float(DIF[letter] + digits)
            values.append(values[-1] + difference)
        elif letter in DUP and values:
            # The count includes the value, or the difference, that has been written once already.
            repeats = int(min(float(DUP[letter] + digits), room - len(values) + 1))
            last = values[-1]
            values += [last + step * difference for step in range(1, repeats)] if difference else [last] * (repeats - 1)
        else:
            difference = None
            values.append(number(SQZ[letter] + digits if letter in SQZ else token, place))
    return values, difference is not None


def number(token: str, place: int) -> float:
    try:
        return math.nan if token == "?" else float(token)
    except ValueError:
        raise unreadable(f"{quote(token)} in line {place} is not a number in any JCAMP-DX form.") from None
