"""The order, floor and nearest double of a number, each proven or else refused.

sympy decides these from a floating-point value that it does not certify: its floor of
5 − 10⁻⁴¹ can be 5.
"""

import math

import sympy
from gmpy2 import mpq

from exactfs.arithmetic.convert import nearest_float
from exactfs.arithmetic.enclosure import Enclosure
from exactfs.arithmetic.evaluate import narrowing_bounds
from exactfs.arithmetic.inputs import read_constant
from exactfs.arithmetic.signs import is_zero, proven_sign
from exactfs.arithmetic.text import quote
from exactfs.errors import InputError, PrecisionError


def compare(left: object, right: object) -> int:
    """The sign of left − right, for rationals, constant formulas, floats and enclosures."""
    if isinstance(left, Enclosure):
        other = right if isinstance(right, Enclosure) else read_constant(right)
        return 1 if left > other else -1 if left < other else 0
    if isinstance(right, Enclosure):
        return -compare(right, left)
    if (sign := proven_sign(read_constant(left) - read_constant(right))) is None:
        raise PrecisionError(
            f"{quote(left)} and {quote(right)} are too close to be ordered; if they are equal, "
            "write them alike"
        )
    return sign


def floor(value: object) -> int:
    """The greatest whole number that does not exceed a number."""
    if isinstance(value, Enclosure):
        return math.floor(value)
    constant = read_constant(value)
    for lower, upper in narrowing_bounds(constant):
        if upper - lower < 1:
            whole = int(upper // 1)
            return whole if whole <= lower or compare(constant, whole) >= 0 else whole - 1
    raise PrecisionError(f"{quote(value)} could not be placed between two whole numbers")


def ceiling(value: object) -> int:
    """The least whole number that is not below a number."""
    return -floor(-(value if isinstance(value, Enclosure) else read_constant(value)))


def to_float(value: object) -> float:
    """The double nearest to a number, which is ±inf beyond their range."""
    if isinstance(value, (float, Enclosure)) or value is sympy.oo or value is -sympy.oo:
        return float(value)
    if isinstance(value, (int, mpq)):
        return nearest_float(mpq(value))
    constant = read_constant(value)
    for lower, upper in narrowing_bounds(constant, 96):
        # A value that is this near to halfway between two doubles may have either.
        if nearest_float(lower) == nearest_float(upper) or (upper - lower) * 2**200 < abs(lower):
            return nearest_float(upper)
    if is_zero(constant):
        return 0.0
    raise InputError(f"{quote(value)} has no finite real value")
