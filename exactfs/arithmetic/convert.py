"""Exact passage between gmpy2, sympy and FLINT.

These libraries round one another's numbers without a word, so every crossing is made here,
as a pair of Python ints.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import TypeAlias

import gmpy2
import sympy
from flint import arb, fmpq, fmpz
from gmpy2 import mpq, mpz
from mpmath import mp
from sympy.core.sympify import converter

from exactfs.arithmetic.caps import Cap
from exactfs.errors import PrecisionError

Rational: TypeAlias = int | mpz | mpq | Fraction | fmpz | fmpq | sympy.Rational
RATIONAL_TYPES = (int, mpz, mpq, Fraction, fmpz, fmpq, sympy.Rational)

Exact: TypeAlias = mpq | sympy.Expr
"""An exact value: an `mpq` where it is rational, and else an expression."""

NOT_FINITE = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)


def as_mpq(number: Rational) -> mpq:
    """Any of `RATIONAL_TYPES` as an `mpq`."""
    if isinstance(number, (int, mpz, mpq)):
        return mpq(number)
    return mpq(int(number.numerator), int(number.denominator))


def as_sympy(value: Exact) -> sympy.Expr:
    """A rational as a sympy number. An expression passes through."""
    if isinstance(value, sympy.Basic):
        return value
    # Skipping sympy's own gcd matters: it takes quadratic time.
    return sympy.Rational.from_coprime_ints(int(value.numerator), int(value.denominator))


def plain_if_rational(value: Exact) -> Exact:
    """A sympy rational as an `mpq`. Anything else passes through."""
    return as_mpq(value) if isinstance(value, sympy.Rational) else value


def as_fmpq(number: Rational) -> fmpq:
    """Any of `RATIONAL_TYPES` as FLINT's rational."""
    return fmpq(int(number.numerator), int(number.denominator))


def as_ball(number: Rational | arb) -> arb:
    """A ball around a rational, at the working precision. A ball passes through."""
    if isinstance(number, arb):
        return number
    numerator, denominator = arb(int(number.numerator)), int(number.denominator)
    return numerator if denominator == 1 else numerator / denominator


def end_points(ball: arb) -> tuple[mpq, mpq]:
    """The exact ends of a ball, whatever the working precision is."""
    if not ball.is_finite():
        raise PrecisionError("a value could not be bounded; check that the formula is finite")
    middle, radius = (_scaled(*map(int, part.man_exp())) for part in (ball.mid(), ball.rad()))
    return middle - radius, middle + radius


def _scaled(mantissa: int, exponent: int) -> mpq:
    # An exact end point of 2^-x takes x bits to hold.
    remedy = "less extreme values, such as parameters that shrink with n, as r0= and rate= do"
    Cap.END_POINT_BITS.require(abs(exponent), remedy)
    return mpq(mpz(mantissa) << max(exponent, 0), mpz(1) << max(-exponent, 0))


def stated_precision(number: object) -> int | None:
    """The bits of a float of mpmath, sympy or gmpy2, or None for any other value."""
    if isinstance(number, sympy.Float):
        return int(number._prec)
    if isinstance(number, gmpy2.mpfr):
        return int(number.precision)
    # An mpf keeps no precision of its own, but the length of its mantissa shows a high one.
    return max(int(number._mpf_[3]), mp.prec) if hasattr(number, "_mpf_") else None


def binary_fraction(number: mp.mpf) -> mpq | None:
    """The exact value of a float of mpmath, sympy or gmpy2, or None if it is not finite."""
    if isinstance(number, gmpy2.mpfr):
        return _scaled(*map(int, number.as_mantissa_exp())) if number.is_finite() else None
    sign, mantissa, exponent, _ = number._mpf_
    return (
        _scaled((-1) ** sign * int(mantissa), int(exponent)) if mantissa or not exponent else None
    )


def nearest_float(number: mpq) -> float:
    """The correctly rounded double, which is ±inf beyond their range. gmpy2's context is unread."""
    try:
        return int(number.numerator) / int(number.denominator)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def declared_assumptions(symbol: sympy.Symbol) -> dict[str, bool]:
    """What was declared of a symbol, without the facts that follow from it."""
    return {
        fact: holds
        for fact, holds in symbol._assumptions_orig.items()
        if (fact, holds) != ("commutative", True)
    }


def bit_size(number: mpq) -> int:
    """The bits in the longer of the numerator and the denominator."""
    return int(max(number.numerator.bit_length(), number.denominator.bit_length()))


def rational_sum(terms: Iterable[mpq]) -> mpq:
    """A sum that is reduced once, which is far quicker when denominators share most factors."""
    numerator, denominator = mpz(0), mpz(1)
    for term in terms:
        shared = gmpy2.gcd(denominator, term.denominator)
        growth = term.denominator // shared
        numerator = numerator * growth + term.numerator * (denominator // shared)
        denominator *= growth
    return mpq(numerator, denominator)


# Without these, x * mpq(1, 3) is 0.333 * x. It is the only global change that exactfs makes.
converter[mpq] = converter[mpz] = as_sympy
