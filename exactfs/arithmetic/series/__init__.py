"""Power series in several variables, cut at a total degree.

A monomial is packed into one integer, with the total degree as its leading digit (Kronecker's
substitution). Multiplying monomials then adds integers, and cutting drops the large ones, so
FLINT's series in one variable can do the work wherever it has the coefficients.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import gmpy2
from flint import arb, arb_series, fmpq_series
from gmpy2 import mpq

from exactfs.arithmetic.convert import as_mpq
from exactfs.arithmetic.precision import current_precision, working_precision
from exactfs.arithmetic.systems import Element

Monomial = tuple[int, ...]
# The coefficients of a series, keyed by the index of their monomial.
Terms = Mapping[int, Any]
# A `SparseSeries`, an `fmpq_series` or an `arb_series`. All have + − × and whole powers.
Series = Any

# FLINT is the quicker as long as one place in so many holds a monomial.
_SPARSEST_FOR_FLINT = 30


def monomials(variables: int, degree: int) -> Iterator[Monomial]:
    """The exponents with a sum of at most `degree`, in sorted order."""
    if variables == 0:
        yield ()
        return
    for first in range(degree + 1):
        yield from ((first, *rest) for rest in monomials(variables - 1, degree - first))


@dataclass(frozen=True, slots=True)
class SparseSeries:
    """A series in one variable, cut before x^length, with coefficients of any kind.

    Like FLINT's series, it mixes with whole numbers.
    """

    terms: Terms
    length: int

    @staticmethod
    def _terms_of(other: "SparseSeries | int") -> Terms:
        return other.terms if isinstance(other, SparseSeries) else {0: other} if other else {}

    def __add__(self, other: "SparseSeries | int") -> "SparseSeries":
        terms = dict(self.terms)
        for index, value in self._terms_of(other).items():
            terms[index] = terms[index] + value if index in terms else value
        return SparseSeries(terms, self.length)

    def __neg__(self) -> "SparseSeries":
        return SparseSeries({index: -value for index, value in self.terms.items()}, self.length)

    def __sub__(self, other: "SparseSeries | int") -> "SparseSeries":
        return self + -other

    def __mul__(self, other: "SparseSeries | int") -> "SparseSeries":
        terms: dict[int, Element] = {}
        ordered = sorted(self._terms_of(other).items())
        for start, left in self.terms.items():
            for step, right in ordered:
                if (index := start + step) >= self.length:
                    break
                terms[index] = terms[index] + left * right if index in terms else left * right
        return SparseSeries(terms, self.length)

    __radd__, __rmul__ = __add__, __mul__

    def __pow__(self, exponent: int) -> "SparseSeries":
        """A power with an exponent of 0 or more."""
        if exponent < 2:
            return self if exponent else SparseSeries({0: 1}, self.length)
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half


@dataclass(frozen=True)
class SeriesRing:
    """The series in some variables up to a total degree, with coefficients of the kind of `one`.

    Do arithmetic inside `with ring.active()`.
    """

    variables: int
    degree: int
    one: Any

    @cached_property
    def length(self) -> int:
        return int((self.degree + 1) ** self.variables)

    @cached_property
    def in_flint(self) -> bool:
        """Whether the elements are FLINT's series."""
        used = math.comb(self.degree + self.variables, self.degree)
        is_dense = self.degree > 1 and self.length <= _SPARSEST_FOR_FLINT * used
        return is_dense and isinstance(self.one, (mpq, arb))

    def active(self) -> AbstractContextManager[None]:
        """The block in which FLINT keeps enough terms."""
        return working_precision(current_precision(), terms=self.length if self.in_flint else None)

    @cached_property
    def _weights(self) -> list[int]:
        base, others = self.degree + 1, self.variables - 1
        return [base**others + (base ** (i - 1) if i else 0) for i in range(self.variables)]

    def index(self, monomial: Sequence[int]) -> int:
        """The integer that stands for a monomial."""
        return sum(power * weight for power, weight in zip(monomial, self._weights, strict=True))

    def monomial(self, index: int) -> Monomial:
        """The monomial for which an integer stands."""
        base = self.degree + 1
        *rest, total = (index // base**place % base for place in range(self.variables))
        return (total - sum(rest), *rest)

    def series(self, terms: Terms) -> Series:
        """The series with these coefficients, keyed by index."""
        kept = {i: value for i, value in terms.items() if i < self.length and not value == 0}  # noqa: SIM201
        if not self.in_flint:
            return SparseSeries(kept, self.length)
        values = [kept.get(index, 0) for index in range(max(kept, default=0) + 1)]
        if isinstance(self.one, arb):
            return arb_series(values, prec=self.length)
        # FLINT would rescale all the earlier coefficients for each new denominator.
        common = gmpy2.lcm(*(value.denominator for value in values))
        whole = [int(value.numerator * (common // value.denominator)) for value in values]
        return fmpq_series(whole, int(common), prec=self.length)

    def terms(self, series: Series) -> dict[int, Any]:
        """The coefficients that are not plainly 0, keyed by index."""
        pairs = enumerate(series.coeffs()) if self.in_flint else series.terms.items()
        # For a ball, != would mean "proven not 0".
        kept = {index: value for index, value in pairs if not value == 0}  # noqa: SIM201
        if isinstance(series, fmpq_series):
            return {index: as_mpq(value) for index, value in kept.items()}
        return kept

    def constant(self, value: Element) -> Series:
        return self.series({0: value})

    def generators(self) -> list[Series]:
        """The variables themselves."""
        return [self.series({weight: self.one}) for weight in self._weights]

    def split(self, series: Series) -> tuple[Any, Series]:
        """The constant term, and the rest, whose own constant term is exactly 0."""
        if isinstance(series, fmpq_series):
            return as_mpq(series[0]), series - series[0]  # type: ignore[operator]
        terms = self.terms(series)
        return terms.pop(0, self.one * 0), self.series(terms)

    def compose(self, coefficients: Sequence[Element], inner: Series) -> Series:
        """Σ coefficients[r]·inner^r, where `inner` has no constant term."""
        if self.in_flint and self.variables == 1 and inner.length():
            return self.series(dict(enumerate(coefficients)))(inner)
        total, power = self.constant(coefficients[0]), None
        for coefficient in coefficients[1 : self.degree + 1]:
            power = inner if power is None else power * inner
            total += power * self.constant(coefficient)
        return total
