"""The sign of a sum of powers, exponentials and logarithms as its symbol tends to ±∞ or to 0.

The symbol is written as u, −u or 1/u, so that u grows. If the term of the fastest growth outweighs
all the others together at some u, and their ratios to it fall from there on, the sum has no zero.
"""

import math
from typing import NamedTuple

import sympy
from flint import arb
from gmpy2 import mpq

from exactfs.analysis.quotient import Polynomial, line_of
from exactfs.analysis.ranges import Range
from exactfs.analysis.spans import covering_ball, span_by_balls
from exactfs.arithmetic.convert import as_ball, as_mpq


class _Growth(NamedTuple):
    """The exponents in exp(rate·u) u^power (log u)^logs. As tuples they are in order of growth."""

    rate: mpq = 0
    power: mpq = 0
    logs: mpq = 0


def has_ruling_term(function: Polynomial, symbol: sympy.Symbol, piece: Range) -> bool:
    """Whether one term outweighs the rest on a half-line, or on an interval that starts at 0."""
    if piece.is_bounded:
        start = 1 / piece.high if piece.low == 0 else 0
    else:
        start = piece.low if piece.high == math.inf else -piece.high
    if start < 3 or (terms := _by_growth(function, symbol, piece)) is None:
        return False
    u, ruling = as_ball(start), max(terms)
    margin = abs(terms.pop(ruling))
    for growth, coefficient in terms.items():
        rate, power, logs = (as_ball(a - b) for a, b in zip(growth, ruling, strict=True))
        # This is u times the logarithmic derivative of the ratio, or more.
        if not rate * u + power + logs.max(arb(0)) / u.log() <= 0:
            return False
        margin -= abs(coefficient) * (rate * u).exp() * u**power * u.log() ** logs
    return bool(margin > 0)


def _by_growth(
    function: Polynomial, symbol: sympy.Symbol, piece: Range
) -> dict[_Growth, arb] | None:
    """The coefficient of each growth, or None if the function is no such sum."""
    factors = {}
    for place in function.degrees:
        if (factor := _growth(function.values[place], symbol, piece)) is None:
            return None
        factors[place] = factor
    terms: dict[_Growth, arb] = {}
    for powers, number in function.terms.terms():
        growth, coefficient = _Growth(), arb(number)
        for place, (step, size) in factors.items():
            if count := int(powers[place]):
                growth = _Growth(*(a + count * b for a, b in zip(growth, step, strict=True)))
                coefficient *= size**count
        terms[growth] = terms.get(growth, arb(0)) + coefficient
    return terms


def _growth(value: sympy.Expr, symbol: sympy.Symbol, piece: Range) -> tuple[_Growth, arb] | None:
    """A variable as a growth times a ball."""
    side, turn = -1 if piece.low == -math.inf else 1, -1 if piece.is_bounded else 1
    if value == symbol:
        return _Growth(power=turn), arb(side)
    if value == sympy.log(side * symbol):
        return _Growth(logs=1), arb(turn)
    if side == 1 and value.is_Pow and value.base == symbol and value.exp.is_Rational:
        return _Growth(power=turn * as_mpq(value.exp)), arb(1)
    if (bounds := span_by_balls(value, {symbol: piece})).is_bounded:
        return _Growth(), covering_ball(bounds)
    line = line_of(value, symbol)
    return (_Growth(rate=side * line[0]), arb(1)) if line else None
