"""The exact number systems that the solvers work over: rationals, and formulas."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol, Self, TypeAlias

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


class Integers(NamedTuple):
    """The ring in which the numerators and denominators of a number system lie."""

    gcd: Callable[..., Whole]
    divide: Callable[..., Whole]
    """The quotient, where it is known to be exact."""
    fraction: Callable[..., mpq | Formula]


def integers_of(number: mpq | Formula) -> Integers:
    """The ring behind a rational or a formula."""
    if isinstance(number, Formula):
        return Integers(fmpz_mpoly.gcd, fmpz_mpoly.__truediv__, Formula.reduced)
    return Integers(gmpy2.gcd, gmpy2.divexact, mpq)


class Rationals:
    """The counterpart of a `FormulaField` for values that are all rational."""

    element = staticmethod(as_mpq)
    expression = staticmethod(as_sympy)


def field_for(
    values: Iterable[object], probabilities: Sequence[sympy.Expr] = ()
) -> Rationals | FormulaField:
    """The smallest exact number system that holds these rationals and expressions."""
    formulas = [each for each in values if isinstance(each, sympy.Expr) and not each.is_Rational]
    return FormulaField(formulas, probabilities) if formulas else Rationals()
