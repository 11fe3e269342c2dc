"""The exact number systems that the solvers work over: rationals, and formulas."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self, TypeAlias

import gmpy2
import sympy
from flint import fmpz_mpoly
from gmpy2 import mpq, mpz

from exactfs.arithmetic.convert import as_mpq, as_sympy
from exactfs.arithmetic.formulas import Formula, FormulaField


class Element(Protocol):
    """A rational, a formula, a ball or a series. It mixes with its like and with whole numbers."""

    def __add__(self, other: Any, /) -> Self: ...
    def __radd__(self, other: int, /) -> Self: ...
    def __sub__(self, other: Any, /) -> Self: ...
    def __mul__(self, other: Any, /) -> Self: ...
    def __rmul__(self, other: int, /) -> Self: ...
    def __pow__(self, exponent: int, /) -> Self: ...


Whole: TypeAlias = mpz | fmpz_mpoly
"""The numerator or the denominator of a rational or a formula."""


class Integers(Protocol):
    """The ring in which the numerators and denominators of a number system lie."""

    def gcd(self, left: Whole, right: Whole, /) -> Whole: ...

    def divide(self, dividend: Whole, divisor: Whole, /) -> Whole:
        """The quotient, where it is known to be exact."""

    def fraction(self, numerator: Whole, denominator: Whole, /) -> mpq | Formula: ...


class _WholeNumbers:
    gcd = staticmethod(gmpy2.gcd)
    divide = staticmethod(gmpy2.divexact)
    fraction = staticmethod(mpq)


class _Polynomials:
    gcd = staticmethod(fmpz_mpoly.gcd)
    divide = staticmethod(fmpz_mpoly.__truediv__)
    fraction = staticmethod(Formula.reduced)


def integers_of(number: mpq | Formula) -> Integers:
    """The ring behind a rational or a formula."""
    return _Polynomials() if isinstance(number, Formula) else _WholeNumbers()


@dataclass(frozen=True)
class Rationals:
    """The counterpart of a `FormulaField` for values that are all rational."""

    def element(self, value: mpq | sympy.Expr) -> mpq:
        return as_mpq(value)

    def expression(self, element: mpq) -> sympy.Expr:
        return as_sympy(element)


def field_for(
    values: Iterable[object], probabilities: Sequence[sympy.Expr] = ()
) -> Rationals | FormulaField:
    """The smallest exact number system that holds these rationals and expressions."""
    formulas = [each for each in values if isinstance(each, sympy.Expr) and not each.is_Rational]
    return FormulaField(formulas, probabilities) if formulas else Rationals()
