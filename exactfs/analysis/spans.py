"""Bounds on the values that a formula takes over a box, which may be unbounded.

Balls are closed and bounded, so they cannot tell that exp(−r) stays strictly between 0 and 1 for
all r > 0. Sums, products and strictly monotone functions take open intervals to open intervals,
and that is all that is used here. Any other function is left to balls.
"""

import functools
import math

import sympy
from flint import arb
from gmpy2 import mpq

from exactfs.analysis.ranges import Box, End, Range
from exactfs.arithmetic.convert import as_ball, as_mpq, end_points
from exactfs.arithmetic.evaluate import ball_function
from exactfs.arithmetic.precision import current_precision

EVERYTHING = Range(-math.inf, math.inf)

# Beyond this, the ends of an exponential would be too long to keep.
_LARGEST_EXPONENT = 10**4


def span(formula: sympy.Expr, box: Box) -> Range:
    """A range with every real value of a formula over a box. Call it in `working_precision`."""
    if formula.is_Rational:
        return Range(as_mpq(formula), as_mpq(formula))
    if formula.is_Symbol:
        return box[formula]
    if formula.is_Add or formula.is_Mul:
        parts = (span(argument, box) for argument in formula.args)
        return functools.reduce(_sum if formula.is_Add else _product, parts)
    if formula.is_Pow and formula.exp.is_Integer:
        return _whole_power(span(formula.base, box), int(formula.exp))
    if formula.is_Pow and (base := span(formula.base, box)).high > 0:
        return _exp(_product(_log(base), span(formula.exp, box)), may_vanish=base.low < 0)
    if isinstance(formula, sympy.exp):
        return _exp(span(formula.exp, box))
    if isinstance(formula, sympy.log) and (inner := span(formula.args[0], box)).high > 0:
        return _log(inner)
    return span_by_balls(formula, box)


def span_by_balls(formula: sympy.Expr, box: Box) -> Range:
    """The same from one evaluation in balls. If it is bounded, the formula is real and finite."""
    names = sorted(formula.free_symbols, key=str)
    if not all(box[name].is_bounded for name in names):
        return EVERYTHING
    return _around(ball_function(formula, names)(*(covering_ball(box[name]) for name in names)))


def covering_ball(interval: Range) -> arb:
    """A ball that holds a bounded range and its ends."""
    return as_ball(interval.low).union(as_ball(interval.high))


def _around(ball: arb) -> Range:
    if not ball.is_finite():
        return EVERYTHING
    low, high = end_points(ball)
    return Range(low - (high - low) / 8, high + (high - low) / 8)


def _sum(left: Range, right: Range) -> Range:
    def add(a: End, b: End) -> End:
        return a if isinstance(a, float) else b if isinstance(b, float) else a + b

    return Range(add(left.low, right.low), add(left.high, right.high))


def _product(left: Range, right: Range) -> Range:
    def times(a: End, b: End) -> End:
        if a == 0 or b == 0:
            return mpq(0)
        is_infinite = isinstance(a, float) or isinstance(b, float)
        return (math.inf if (a > 0) == (b > 0) else -math.inf) if is_infinite else a * b

    corners = [times(a, b) for a in (left.low, left.high) for b in (right.low, right.high)]
    return Range(min(corners), max(corners))


def _whole_power(base: Range, exponent: int) -> Range:
    holds_zero = base.low < 0 < base.high or base.low == base.high == 0
    if exponent < 0:
        if holds_zero:
            return EVERYTHING
        pole = math.inf if base.high > 0 else -math.inf
        ends = [pole if x == 0 else mpq(0) if abs(x) == math.inf else 1 / x for x in _ends(base)]
        return _whole_power(Range(min(ends), max(ends)), -exponent)
    low, high = sorted(end**exponent for end in _ends(base))
    return Range(_just_below_zero() if holds_zero and high and exponent % 2 == 0 else low, high)


def _ends(interval: Range) -> tuple[End, End]:
    return interval.low, interval.high


def _just_below_zero() -> mpq:
    """The lower end of an open range that must hold 0 itself."""
    return -mpq(1, 2 ** current_precision())


def _exp(exponent: Range, may_vanish: bool = False) -> Range:
    low, high = _just_below_zero() if may_vanish else mpq(0), math.inf
    if exponent.low >= -_LARGEST_EXPONENT:
        low = _around(as_ball(min(exponent.low, _LARGEST_EXPONENT)).exp()).low
    if exponent.high <= _LARGEST_EXPONENT:
        high = _around(as_ball(max(exponent.high, -_LARGEST_EXPONENT)).exp()).high
    return Range(low, high)


def _log(argument: Range) -> Range:
    return Range(
        -math.inf if argument.low <= 0 else _around(as_ball(argument.low).log()).low,
        math.inf if argument.high == math.inf else _around(as_ball(argument.high).log()).high,
    )
