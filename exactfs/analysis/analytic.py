"""The zeros of a function of one symbol that is no polynomial, such as r − 1 + exp(−r).

The range is cut into pieces until each is understood. On a bounded piece, Taylor's formula in balls
shows that some derivative has no zero. Far out or near 0, one term outweighs all the others. A zero
at which the slope vanishes too is understood only if it is a simple rational number.
"""

import functools
import itertools
import math
from collections.abc import Iterator

import sympy
from flint import arb, arb_series
from gmpy2 import mpq

from exactfs.analysis.growth import has_ruling_term
from exactfs.analysis.isolation import Root, narrowing, popped
from exactfs.analysis.quotient import SPAN_BITS, Polynomial
from exactfs.analysis.ranges import Range, rough_text
from exactfs.analysis.spans import covering_ball
from exactfs.arithmetic.convert import as_ball
from exactfs.arithmetic.evaluate import ball_sign
from exactfs.arithmetic.precision import working_precision
from exactfs.arithmetic.series import SeriesRing
from exactfs.arithmetic.series.taylor import Balls, expand
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.systems import field_for
from exactfs.errors import InputError, PrecisionError

_ORDER = 24
_MOST_PIECES, _DEEPEST = 2000, 100


def analytic_roots(function: Polynomial, symbol: sympy.Symbol, interval: Range) -> list[Root]:
    """All the zeros in an open interval, or a `PrecisionError` if they cannot be told."""
    curve, roots = _Curve(function, symbol), []
    pieces = [(Range(interval.low, interval.high), 0)]
    for count, (piece, depth) in enumerate(popped(pieces)):
        if (found := curve.roots_in(piece)) is not None:
            roots += found
        elif depth < _DEEPEST and count < _MOST_PIECES:
            pieces += [(part, depth + 1) for part in reversed(piece.parts())]
        else:
            near = f"near {symbol} = {rough_text(piece.middle())}"
            place = near if piece.is_bounded else "far out"
            raise PrecisionError(
                f"the sign of the formula could not be told {place}, where it may touch 0 or be "
                "singular; try a range that stays away from there"
            )
    return roots


class _Curve:
    """A polynomial in some functions of one symbol."""

    def __init__(self, function: Polynomial, symbol: sympy.Symbol) -> None:
        self._function, self._symbol = function, symbol
        height = max(int(number).bit_length() for number in function.terms.coeffs())
        self._loss = height + 2 * int(function.terms.total_degree())
        self._sign = functools.cache(lambda x: function.sign_at({symbol: x}))

    def roots_in(self, piece: Range) -> list[Root] | None:
        """The zeros in a piece, or None if it must be cut."""
        if piece.is_point:
            return [] if self._sign(piece.low) else [Root.rational(piece.low)]
        if piece.is_bounded:
            cut = max(abs(piece.low), abs(piece.high)) / (piece.high - piece.low)
            with working_precision(4 * (int(cut).bit_length() + SPAN_BITS) + self._loss):
                order = next(self._orders_without_zero(piece), None)
            if order in (0, 1):
                return self._crossing(piece) if order else []
            # With f = f′ = … = 0 at an end, Taylor's formula there leaves only its remainder.
            if order and any(self._is_flat(end, order) for end in (piece.low, piece.high)):
                return []
        with working_precision(SPAN_BITS + self._loss):
            if has_ruling_term(self._function, self._symbol, piece):
                return []
        return [] if self._function.sign_over({self._symbol: piece}) else None

    def _taylor(self, centre: arb, order: int) -> list[arb]:
        """The Taylor coefficients, which are not finite where the function is not smooth."""
        balls = Balls(order)
        ring = balls.ring(1)
        with ring.active():
            argument = {self._symbol: arb_series([centre, 1], prec=order + 1)}
            try:
                series = self._function.at(expand(self._function.variables, argument, ring, balls))
            except (InputError, ValueError, ZeroDivisionError):
                return [arb.nan()] * (order + 1)
            terms = ring.terms(series)
        return [terms.get(power, arb(0)) for power in range(order + 1)]

    def _orders_without_zero(self, piece: Range) -> Iterator[int]:
        """The orders of the derivatives, from the function itself, that never vanish on a piece."""
        last = self._taylor(covering_ball(piece), _ORDER)
        if not all(term.is_finite() for term in last):
            return
        terms = [*self._taylor(as_ball((piece.low + piece.high) / 2), _ORDER)[:-1], last[-1]]
        step = arb(0, as_ball((piece.high - piece.low) / 2).upper())
        for order in range(_ORDER):
            total = arb(0)
            for power in range(_ORDER, order - 1, -1):
                total = total * step + math.comb(power, order) * terms[power]
            if ball_sign(total):
                yield order

    def _crossing(self, piece: Range) -> list[Root]:
        """The zero, if there is one, in a piece on which the function is monotone."""
        if self._sign(piece.low) * self._sign(piece.high) >= 0:
            return []

        def with_slope(x: arb) -> tuple[arb, arb]:
            value, slope, _ = self._taylor(x, 2)
            return value, slope

        def bounds() -> Iterator[tuple[mpq, mpq]]:
            return narrowing(with_slope, piece, self._sign(piece.low) < 0, self._loss)

        # A rational zero is held as one, since its bounds could never be parted from it.
        close = next(x for x in bounds() if (x[1] - x[0]) * 2**128 < piece.high - piece.low)
        guess = Range(*close).simplest()
        if guess.denominator < 2**40 and self._sign(guess) == 0:
            return [Root.rational(guess)]
        return [Root(bounds(), lambda: None)]

    def _is_flat(self, point: mpq, order: int) -> bool:
        """Whether every derivative below `order` is exactly 0 at a point."""
        if self._sign(point):
            return False
        with working_precision(4 * SPAN_BITS + self._loss):
            if any(map(ball_sign, self._taylor(as_ball(point), _ORDER)[:order])):
                return False
        rows = [self._exact_taylor(value, point, order) for value in self._function.variables]
        field = field_for(itertools.chain(*rows))
        ring = SeriesRing(1, order - 1, field.element(sympy.S.One))
        with ring.active():
            series = [ring.series(dict(enumerate(map(field.element, row)))) for row in rows]
            return not ring.terms(self._function.at(series))

    def _exact_taylor(self, value: sympy.Expr, point: mpq, count: int) -> list[sympy.Expr]:
        terms = [value]
        for order in range(1, count):
            terms.append(sympy.expand_mul(terms[-1].diff(self._symbol) / order))
        return [substitute(term, {self._symbol: point}) for term in terms]
