"""Asymptotic series in rational powers of 1/n, whose coefficients may depend on log n."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import sympy

from exactfs.arithmetic import powers
from exactfs.arithmetic.formulas import tidy
from exactfs.arithmetic.large_n.slow import LOG_N, Limit, slow_limit, slow_sign
from exactfs.arithmetic.proven import floor
from exactfs.arithmetic.signs import is_generally_nonzero

# The nodes of all the coefficients that one expansion may work out: some seconds' worth.
_BUDGET = 400_000


class NoSeriesError(Exception):
    """No series is found, however many terms are kept."""


class TooShallowError(Exception):
    """All the terms that were kept have cancelled."""


@dataclass(frozen=True)
class Asymptotic:
    """Σ terms[e]·n^−e, with an error of n^−known times something slower than any power.

    Where `known` is oo, the error is below every power of n, though it need not be 0.
    """

    terms: Mapping[sympy.Rational, sympy.Expr]
    known: sympy.Expr = sympy.oo

    @classmethod
    def constant(cls, value: sympy.Expr | int) -> "Asymptotic":
        return cls({} if value == 0 else {sympy.S.Zero: sympy.sympify(value, strict=True)})

    @property
    def order(self) -> sympy.Expr:
        """The series is at most of the size n^−order, logarithms aside."""
        return min(self.terms, default=self.known)

    def leading(self) -> sympy.Expr:
        """The coefficient of the largest term. It is not 0."""
        if not self.terms:
            raise NoSeriesError if self.known is sympy.oo else TooShallowError
        first = self.terms[self.order]
        if not (first.is_Rational or is_generally_nonzero(first.xreplace({LOG_N: LOG_N + 1000}))):
            raise NoSeriesError
        return first

    def split(self) -> tuple[sympy.Expr, "Asymptotic"]:
        """The constant term of a series that does not grow, and the rest."""
        if self.order < 0 and self.terms:
            raise NoSeriesError
        if self.known <= 0:
            raise TooShallowError
        rest = {power: value for power, value in self.terms.items() if power > 0}
        return self.terms.get(sympy.S.Zero, sympy.S.Zero), Asymptotic(rest, self.known)


class Calculus:
    """Arithmetic that keeps `depth` powers of 1/n past the largest, and gives up in time."""

    def __init__(self, depth: int, limit_in_n: Limit) -> None:
        self.depth, self._limit_in_n, self._spent = depth, limit_in_n, 0

    def sign(self, series: Asymptotic) -> int:
        """The sign for all large n."""
        if (sign := slow_sign(series.leading(), self._limit_in_n)) is None:
            raise NoSeriesError
        return sign

    def limit(self, series: Asymptotic) -> sympy.Expr:
        """The limit, which may be ±oo."""
        if series.order > 0:
            return sympy.S.Zero
        if series.order < 0 or not series.terms:
            return self.sign(series) * sympy.oo
        return self.limit_of(series.terms[series.order])

    def limit_of(self, coefficient: sympy.Expr) -> sympy.Expr:
        """The limit of a formula in log n."""
        if (limit := slow_limit(coefficient, self._limit_in_n)) is None:
            raise NoSeriesError
        return limit

    def _collected(
        self, terms: Iterable[tuple[sympy.Rational, sympy.Expr]], known: sympy.Expr
    ) -> Asymptotic:
        groups = defaultdict(list)
        for power, value in terms:
            groups[power].append(value)
        kept: dict[sympy.Rational, sympy.Expr] = {}
        for power in sorted(groups):
            if power >= known or (kept and power >= min(kept) + self.depth):
                return Asymptotic(kept, min(power, known))
            total = sympy.Add(*groups[power])
            self._spent += len(groups[power]) + sum(1 for _ in sympy.preorder_traversal(total))
            if self._spent > _BUDGET:
                raise NoSeriesError
            if (value := total if total.is_Atom else tidy(total)) != 0:
                kept[power] = value
        return Asymptotic(kept, known)

    def add(self, *parts: Asymptotic) -> Asymptotic:
        terms = (term for part in parts for term in part.terms.items())
        return self._collected(terms, min(part.known for part in parts))

    def multiply(self, left: Asymptotic, right: Asymptotic) -> Asymptotic:
        known = min(left.known + right.order, right.known + left.order)
        last = left.order + right.order + self.depth
        pairs = [(a + b, x, y) for a, x in left.terms.items() for b, y in right.terms.items()]
        known = min([known, *(power for power, _, _ in pairs if power >= last)])
        return self._collected(((power, x * y) for power, x, y in pairs if power < known), known)

    def scale(self, series: Asymptotic, factor: sympy.Expr, shift: sympy.Expr = 0) -> Asymptotic:
        """factor·n^−shift times a series."""
        terms = ((power + shift, factor * value) for power, value in series.terms.items())
        return self._collected(terms, series.known + shift)

    def compose(self, taylor: Callable[[int], sympy.Expr], small: Asymptotic) -> Asymptotic:
        """Σ taylor(r)·small^r, for a series that tends to 0."""
        parts, power = [Asymptotic.constant(taylor(0))], small
        while power.terms and power.order < self.depth:
            parts.append(self.scale(power, taylor(len(parts))))
            power = self.multiply(power, small)
            known = min(power.known, max(power.order, self.depth))
            power = Asymptotic({e: x for e, x in power.terms.items() if e < known}, known)
        return self.add(*parts, Asymptotic({}, power.order))

    def _unit(self, series: Asymptotic) -> tuple[sympy.Expr, Asymptotic]:
        """c and u, where the series is c·n^−order·(1 + u)."""
        first = series.leading()
        return first, self.scale(series, 1 / first, -series.order).split()[1]

    def power(self, series: Asymptotic, exponent: sympy.Rational) -> Asymptotic:
        if not series.terms and exponent > 0:
            return Asymptotic({}, series.known * exponent)
        if exponent.is_Integer and 0 < exponent <= 4:
            lower = self.power(series, exponent - 1) if exponent > 1 else Asymptotic.constant(1)
            return self.multiply(series, lower)
        first, small = self._unit(series)
        if not exponent.is_Integer and slow_sign(first, self._limit_in_n) == -1:
            raise NoSeriesError
        unit = self.compose(lambda r: sympy.binomial(exponent, r), small)
        return self.scale(unit, powers.power(first, exponent), series.order * exponent)

    def log(self, series: Asymptotic) -> Asymptotic:
        first, small = self._unit(series)
        if slow_sign(first, self._limit_in_n) == -1:
            raise NoSeriesError
        start = sympy.expand_log(sympy.log(first)) - series.order * LOG_N
        return self.compose(lambda r: sympy.Rational(-((-1) ** r), r) if r else start, small)

    def exp(self, series: Asymptotic) -> Asymptotic:
        if series.terms and series.order < 0 and self.sign(series) < 0:
            return Asymptotic({})
        start, small = series.split()
        growth = self.limit_of(tidy(start / LOG_N)) if start.has(LOG_N) else sympy.S.Zero
        if growth is -sympy.oo:
            return Asymptotic({})
        if growth is sympy.oo or growth.free_symbols:
            raise NoSeriesError
        if not growth.is_Rational:  # Of an irrational power of n, only a bound is kept.
            return Asymptotic({}, sympy.Rational(floor(-1000 * growth), 1000))
        unit = self.compose(lambda r: 1 / sympy.factorial(r), small)
        rest = tidy(start - growth * LOG_N) if growth else start
        return self.scale(unit, exponential(rest), -growth)

    def log_gamma(self, series: Asymptotic) -> Asymptotic:
        """Stirling's series, for an argument that grows."""

        def correction(r: int) -> sympy.Expr:
            if r == 0:
                return sympy.log(2 * sympy.pi) / 2
            return sympy.bernoulli(r + 1) / (r * (r + 1))

        shifted = self.add(series, Asymptotic.constant(-sympy.S.Half))
        return self.add(
            self.multiply(shifted, self.log(series)),
            self.scale(series, sympy.S.NegativeOne),
            self.compose(correction, self.power(series, sympy.S.NegativeOne)),
        )


def exponential(value: sympy.Expr) -> sympy.Expr:
    """exp(value), with exp(a·log b) written as b^a."""
    exponents: dict[sympy.Expr, sympy.Expr] = defaultdict(int)
    for term in sympy.Add.make_args(sympy.expand_mul(value)):
        logs = (x for x in sympy.Mul.make_args(term) if isinstance(x, sympy.log))
        log = next(logs, sympy.S.One)
        exponents[sympy.E if log == 1 else log.args[0]] += term / log
    return sympy.Mul(*(powers.power(base, exponent) for base, exponent in exponents.items()))
