"""Decimal text straight to a matrix of doubles, with no Python object for each number."""

from fractions import Fraction
from functools import cache

import numpy as np

from curvewise.engine.arrays import Array, Matrix, Vector
from curvewise.engine.limits import MAX_VALUES
from curvewise.engine.numerics.compiler import exact

_MOST_POWER = 250
_MOST_DIGITS = 10**17
_OPEN, _CLOSE, _COMMA, _SPACE, _MINUS, _PLUS, _POINT, _ZERO, _E, _N = b"[], -+.0en"


def read_matrix(text: memoryview) -> Matrix | None:
    """The value of valid JSON, if that is an array of equally long arrays of numbers and nulls, which become NaN.

    Each number is the nearest double, as `float` would give. Where that is hard to be sure of, the result is None too.
    """
    values = np.empty(min(len(text) // 2, MAX_VALUES))
    n_rows, n_values = _read(np.frombuffer(text, np.uint8), _powers_of_ten(), values)
    if not n_values:
        return None
    values.resize((n_rows, n_values // n_rows), refcheck=False)
    return values


@cache
def _powers_of_ten() -> Matrix:
    """Each is the sum of its row: the nearest double, and what that leaves out."""
    powers = (Fraction(10) ** exponent for exponent in range(-_MOST_POWER, _MOST_POWER + 1))
    return np.array([(float(power), float(power - Fraction(float(power)))) for power in powers])


@exact
def _read(text: Array, powers: Matrix, values: Vector) -> tuple[int, int]:
    """The numbers of rows and of values, or zeros. The text ends in a bracket, which stops every inner loop."""
    at = depth = n_rows = count = width = 0
    if len(text) == 0 or text[len(text) - 1] != _CLOSE:
        return 0, 0
    while at < len(text):
        mark = text[np.uintp(at)]
        if mark == _COMMA or mark <= _SPACE:
            at += 1
        elif mark == _OPEN and depth < 2:
            at, depth = at + 1, depth + 1
        elif mark == _CLOSE:
            if depth == 2:
                n_rows, width = n_rows + 1, width if n_rows else count
                if count != n_rows * width:
                    return 0, 0
            at, depth = at + 1, depth - 1
        elif depth != 2 or count == len(values):
            return 0, 0
        elif mark == _N:
            values[count], at, count = np.nan, at + len("null"), count + 1
        else:
            sign, digits, exponent, step = -1.0 if mark == _MINUS else 1.0, 0, 0, 0
            at = first = at + (mark == _MINUS)
            while True:
                figure = text[np.uintp(at)] - _ZERO
                if 0 <= figure <= 9 and digits < _MOST_DIGITS:
                    digits, exponent = 10 * digits + figure, exponent - step
                elif figure == _POINT - _ZERO:
                    step = 1
                else:
                    break
                at += 1
            if at == first or 0 <= figure <= 9:
                return 0, 0
            if text[np.uintp(at)] | 0x20 == _E:
                written, direction = 0, -1 if text[at + 1] == _MINUS else 1
                at += 2 if text[at + 1] == _MINUS or text[at + 1] == _PLUS else 1
                while _ZERO <= text[at] <= _ZERO + 9:
                    written, at = min(10 * written + text[at] - _ZERO, 2**40), at + 1
                exponent += direction * written
            if abs(exponent) > _MOST_POWER:
                return 0, 0
            if digits < 2**53 and -22 <= exponent <= 0:
                # Both are exact doubles, so their quotient is rounded once (Clinger 1990).
                value = digits / powers[np.uintp(_MOST_POWER - exponent), 0]
            else:
                value = _nearest_product(digits, powers[_MOST_POWER + exponent, 0], powers[_MOST_POWER + exponent, 1])
                if np.isnan(value):
                    return 0, 0
            values[np.uintp(count)], count = sign * value, count + 1
    return n_rows, count


@exact
def _nearest_product(digits: int, power: float, rest: float) -> float:
    """digits × (power + rest) to about 100 bits, by Dekker's (1971) product. NaN if that is too near a tie to round."""
    near = float(digits)
    product, split_near, split_power = near * power, near * (2**27 + 1), power * (2**27 + 1)
    near_high, power_high = split_near - (split_near - near), split_power - (split_power - power)
    near_low, power_low = near - near_high, power - power_high
    error = ((near_high * power_high - product) + near_high * power_low + near_low * power_high) + near_low * power_low
    error += near * rest + (digits - int(near)) * power
    doubt = product * 2.0**-95
    return product + error if product + (error + doubt) == product + (error - doubt) else np.nan
