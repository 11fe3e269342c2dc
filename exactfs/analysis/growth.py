"""The sign of a sum of powers, exponentials and logarithms as its symbol tends to ±∞ or to 0.

The symbol is written as u, −u or 1/u, so that u grows. If the term of the fastest growth outweighs
all the others together at some u, and their ratios to it fall from there on, the sum has no zero.
"""

import math
from typing import NamedTuple

import sympy
from flint import arb, arb_poly
from gmpy2 import mpq

from exactfs.analysis.quotient import Polynomial
from exactfs.analysis.ranges import Range
from exactfs.analysis.spans import covering_ball, span_by_balls
from exactfs.arithmetic.convert import as_ball, as_mpq
from exactfs.arithmetic.evaluate import ball, sign_of


class _Growth(NamedTuple):
    """The numbers in base^u u^power (log u)^logs. The base is exact, so that ties are seen."""

    base: sympy.Expr = sympy.S.One
    power: mpq = 0
    logs: mpq = 0

    def times(self, other: "_Growth", count: int) -> "_Growth":
        """The product with a power of another growth."""
        base = self.base if other.base is sympy.S.One else self.base * other.base**count
        return _Growth(base, self.power + count * other.power, self.logs + count * other.logs)


def has_ruling_term(function: Polynomial, symbol: sympy.Symbol, piece: Range) -> bool:
    """Whether one term outweighs the rest on a half-line, or on an interval that starts at 0."""
    if piece.is_bounded:
        start = 1 / piece.high if piece.low == 0 else 0
    else:
        start = piece.low if piece.high == math.inf else -piece.high
    if start < 3 or (terms := _by_growth(function, symbol, piece)) is None:
        return False
    rates = {base: ball(base).log() for base in {growth.base for growth in terms}}
    # A wrong choice of the ruling term would only fail the test below.
    u, ruling = as_ball(start), max(terms, key=lambda x: (rates[x.base].mid(), x.power, x.logs))
    margin = abs(terms.pop(ruling))
    for growth, coefficient in terms.items():
        rate = arb(0) if growth.base == ruling.base else rates[growth.base] - rates[ruling.base]
        power, logs = as_ball(growth.power - ruling.power), as_ball(growth.logs - ruling.logs)
        # This is u times the logarithmic derivative of the ratio, or more. It must not rise with u.
        if not (rate <= 0 and rate * u + power + logs.max(arb(0)) / u.log() <= 0):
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
                growth = growth.times(step, count)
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
    if piece.is_bounded:
        return None
    base, exponent = value.as_base_exp()
    if (slope := exponent / symbol).is_Rational and base.is_number and sign_of(base) == 1:
        return _Growth(base ** (side * slope)), arb(1)
    return _of_polynomial(value, symbol, side, piece.low if side == 1 else -piece.high)


def _of_polynomial(
    value: sympy.Expr, symbol: sympy.Symbol, side: int, start: mpq
) -> tuple[_Growth, arb] | None:
    """The same for a root or the logarithm of a polynomial, where u is above `start`."""
    is_root = value.is_Pow and value.exp.is_Rational
    if not (is_root or isinstance(value, sympy.log)) or not value.args[0].is_polynomial(symbol):
        return None
    coefficients = sympy.Poly(value.args[0].subs(symbol, side * symbol), symbol).all_coeffs()
    # The polynomial is u^degree times this factor.
    degree, inverse = len(coefficients) - 1, covering_ball(Range(mpq(0), 1 / start))
    if not (factor := arb_poly(list(map(ball, coefficients)))(inverse)) > 0:
        return None
    if is_root:
        return _Growth(power=degree * as_mpq(value.exp)), factor ** ball(value.exp)
    return _Growth(logs=1), degree + (factor.log() / as_ball(start).log()).union(arb(0))
