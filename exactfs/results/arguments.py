"""Readers of what the methods of a distribution take: outcomes, thresholds and points."""

import math

import numpy as np
import sympy

from exactfs.arithmetic import proven
from exactfs.arithmetic.convert import plain_if_rational
from exactfs.arithmetic.enclosure import Enclosure
from exactfs.arithmetic.inputs import read_number, refusal
from exactfs.arithmetic.values import Value

_BEYOND_ALL = 10**1000
_INFINITIES = (math.inf, -math.inf, sympy.oo, -sympy.oo)


def read_whole(value: object, name: str) -> int:
    """Read an outcome. A negative one is impossible, but it is no mistake."""
    if type(value) is int:
        return value
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    number = read_number(value, name, warn=False)
    if not number.is_Integer:
        raise refusal(name, value, "it must be a whole number")
    return int(number)


def read_floor(value: object, name: str) -> int:
    """Read a real threshold, and return its whole part."""
    if type(value) is int:
        return value
    if isinstance(value, (float, np.floating, sympy.Expr)) and value in _INFINITIES:
        return _BEYOND_ALL if value > 0 else -1
    if isinstance(value, float) and abs(value) < 2**53:
        return math.floor(value)
    number = value if isinstance(value, Enclosure) else read_number(value, name, warn=False)
    if getattr(number, "free_symbols", None):
        raise refusal(name, value, "it must be a number")
    return proven.floor(number)


def read_point(value: object, name: str) -> Value:
    """Read the argument of a generating function, in which z and its kin are welcome."""
    if isinstance(value, Enclosure):
        return value
    return plain_if_rational(read_number(value, name, arguments=_AnySymbol()))


class _AnySymbol(frozenset[sympy.Symbol]):
    def __contains__(self, symbol: object) -> bool:
        return True
