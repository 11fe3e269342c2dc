"""Functions that choose between values, such as floor, min and <, decided only by proof.

As it builds one of these on constants, sympy decides it from a float that it does not certify.
"""

from collections.abc import Sequence
from contextlib import suppress

import sympy
from sympy.core.relational import Relational

from exactfs.arithmetic.evaluate import HIGHEST_PRECISION, narrowing_bounds, sign_of
from exactfs.errors import InputError

_CHOICES = (sympy.Abs, sympy.sign, sympy.floor, sympy.ceiling, sympy.Min, sympy.Max, Relational)


def applied(function: type[sympy.Basic], arguments: Sequence[sympy.Basic]) -> sympy.Basic:
    """`function(*arguments)`. A choice between constants that balls cannot make is left open."""
    is_choice = issubclass(function, _CHOICES) and all(x.is_number for x in arguments)
    if not is_choice or all(x.is_Rational or (x.is_Atom and x.is_infinite) for x in arguments):
        return function(*arguments)
    with suppress(InputError):
        if (value := _decided(function, arguments)) is not None:
            return value
    return function(*arguments, evaluate=False)


def _decided(function: type[sympy.Basic], values: Sequence[sympy.Expr]) -> sympy.Basic | None:
    first, *others = values
    if function in (sympy.floor, sympy.ceiling):
        side = 1 if function is sympy.floor else -1
        ends = ((lower // 1, upper // 1) for lower, upper in narrowing_bounds(side * first))
        return next((sympy.Integer(side * int(low)) for low, high in ends if low == high), None)
    if function in (sympy.Min, sympy.Max):
        for other in others:
            if (sign := _sign(other - first)) is None:
                return None
            first = other if sign == (1 if function is sympy.Max else -1) else first
        return first
    if (sign := _sign(first - sum(others))) is None:
        return None
    if issubclass(function, Relational):
        return function(sympy.Integer(sign), sympy.S.Zero)
    return sign * first if function is sympy.Abs else sympy.Integer(sign)


def _sign(value: sympy.Expr) -> int | None:
    if value in (sympy.oo, -sympy.oo):
        return 1 if value is sympy.oo else -1
    return sign_of(value, HIGHEST_PRECISION // 4)
