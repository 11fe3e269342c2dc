"""Real roots, each held between bounds that can be narrowed, and those of a polynomial.

By Descartes' rule, a polynomial has no positive root if its coefficients never change sign, and
exactly one if they change once. Halving an interval leads to one of these two cases, provided that
the roots are simple (Collins and Akritas 1976).
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias, TypeVar

import gmpy2
import sympy
from flint import arb, arb_poly, fmpq_poly, fmpz_poly
from gmpy2 import mpq

from exactfs.analysis.quotient import onto_positive
from exactfs.analysis.ranges import End, Range
from exactfs.analysis.spans import covering_ball
from exactfs.arithmetic.convert import Exact, as_ball, as_fmpq, as_sympy, end_points
from exactfs.arithmetic.evaluate import HIGHEST_PRECISION, ball_sign
from exactfs.arithmetic.powers import power
from exactfs.arithmetic.precision import working_precision
from exactfs.errors import PrecisionError
from exactfs.progress import track

Item = TypeVar("Item")
Bounds: TypeAlias = tuple[mpq, mpq]
WithSlope: TypeAlias = Callable[[arb], tuple[arb, arb]]
"""Gives a function and its derivative, over a ball."""

# sympy would take minutes over a `CRootOf` beyond these.
_NAMED_DEGREE, _NAMED_BITS = 60, 400


class Root:
    """One real number, which lies in [`low`, `high`]."""

    def __init__(self, bounds: Iterator[Bounds], exact: Callable[[], Exact | None]) -> None:
        self._bounds, self.exact = bounds, exact
        self.low, self.high = next(bounds)

    @classmethod
    def rational(cls, value: mpq) -> "Root":
        return cls(iter([(value, value)]), lambda: value)

    @property
    def is_point(self) -> bool:
        return bool(self.low == self.high)

    def narrow(self) -> None:
        """Bring the bounds closer, unless they have met."""
        self.low, self.high = next(self._bounds, (self.low, self.high))

    def compare(self, number: End) -> int:
        """The sign of the root less a number. One that is not `is_point` must differ from it."""
        while self.low <= number <= self.high and not self.is_point:
            self.narrow()
        return int(self.low > number) - int(self.high < number)


def narrowing(function: WithSlope, interval: Range, rises: bool, loss: int) -> Iterator[Bounds]:
    """Ever closer bounds on the one zero of a function in a bounded interval, where it crosses 0.

    Each step is a bisection and, once the slope is bounded away from 0, Newton's step in balls.
    """
    low, high, spare = interval.low, interval.high, 64 + loss
    while True:
        yield low, high
        if low == high:
            return
        width, middle = high - low, (low + high) / 2
        known = int(max(abs(low), abs(high)) / width).bit_length()
        with working_precision(2 * known + spare):
            value, _ = function(centre := as_ball(middle))
            step = centre - value / function(covering_ball(Range(low, high)))[1]
        if (sign := ball_sign(value)) is not None:
            low, high = (
                middle if sign == 0 or (sign < 0) == rises else low,
                middle if sign == 0 or (sign > 0) == rises else high,
            )
        if step.is_finite() and step.rad() < as_ball(width):
            lower, upper = end_points(step)
            low, high = max(low, lower), min(high, upper)
        if 2 * (high - low) > width and (spare := 2 * spare) > 8 * loss + HIGHEST_PRECISION:
            raise PrecisionError("a root could not be narrowed down")


def polynomial_roots(polynomial: fmpz_poly, interval: Range) -> list[Root]:
    """The roots of an irreducible polynomial in an open interval, in rising order."""
    if polynomial.degree() == 1:
        zero = mpq(-int(polynomial[0]), int(polynomial[1]))
        return [Root.rational(zero)] if interval.low < zero < interval.high else []
    slope = polynomial.derivative()

    def function(x: arb) -> tuple[arb, arb]:
        return arb_poly(polynomial)(x), arb_poly(slope)(x)

    def root(piece: Range) -> Root:
        rises = polynomial(as_fmpq(piece.low)) < 0
        loss = polynomial.height_bits() + polynomial.degree()
        return Root(narrowing(function, piece, rises, loss), lambda: _named(polynomial, piece))

    return list(map(root, _isolating(polynomial, interval)))


def _isolating(polynomial: fmpz_poly, interval: Range) -> Iterator[Range]:
    """Bounded intervals with one root each. There is no rational root for a cut to fall on."""
    sizes = [int(number).bit_length() for number in polynomial.coeffs()]
    # Fujiwara's bound on the roots, rounded up to a power of 2.
    ratios = ((size - sizes[-1] + 1) / k for k, size in enumerate(reversed(sizes)) if k)
    bound = mpq(2) ** (max(0, math.ceil(max(ratios))) + 1)
    low, high = max(interval.low, -bound), min(interval.high, bound)
    pieces, rational = [Range(low, high)] * (low < high), fmpq_poly(polynomial)
    for piece in popped(pieces):
        coefficients = onto_positive(rational, polynomial.degree(), piece).numer().coeffs()
        changes = sum(a != b for a, b in itertools.pairwise(x > 0 for x in coefficients if x))
        if changes == 1:
            yield piece
        elif changes > 1:
            below, _, above = piece.parts((piece.low + piece.high) / 2)
            pieces += [above, below]


def popped(stack: list[Item]) -> Iterable[Item]:
    """The items of a stack that may grow meanwhile, with a count of them if that takes long."""

    def items() -> Iterator[Item]:
        while stack:
            yield stack.pop()

    return track(items(), "roots")


def _named(polynomial: fmpz_poly, piece: Range) -> sympy.Expr | None:
    """The root in a piece, by a square root or as a `CRootOf`."""
    if polynomial.degree() > _NAMED_DEGREE or polynomial.height_bits() > _NAMED_BITS:
        return None
    index = sum(1 for _ in _isolating(polynomial, Range(-math.inf, piece.low)))
    coefficients = [int(number) for number in reversed(polynomial.coeffs())]
    if polynomial.degree() == 2:
        a, b, c = coefficients
        half_gap = power(b * b - 4 * a * c, sympy.S.Half) / abs(2 * a)
        return as_sympy(mpq(-b, 2 * a)) + (half_gap if index else -half_gap)
    # sympy lists the divisors of such a common factor, in search of a simpler polynomial.
    if gmpy2.gcd(*coefficients[:-1]).bit_length() > 64:
        return None
    return sympy.CRootOf(sympy.Poly(coefficients, sympy.Symbol("x")), index)
