"""The limits of a population of households, in balls (Ball, Mollison and Scalia-Tomba 1997).

Two branching processes of one type carry everything. Forwards, a household whose periods sum to W
infects Poisson(λW) others. Backwards, a person escapes if nobody in their susceptibility set is
met from outside the household. The laws within a household are solved afresh at each point, since
as formulas they grow exponentially with its size.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar, cast

import sympy
from flint import arb, arb_poly
from gmpy2 import mpq

from exactfs import symbols
from exactfs.analysis.isolation import Root, narrowing
from exactfs.analysis.ranges import Range
from exactfs.arithmetic.budget import ball_steps, flint_steps
from exactfs.arithmetic.evaluate import ball, ball_function
from exactfs.arithmetic.powers import replaced
from exactfs.arithmetic.precision import current_precision, working_precision
from exactfs.course.periods import Periods
from exactfs.course.severity import expansions_by_size
from exactfs.laws import Law
from exactfs.limits.branching.extinction import SmallestRoot
from exactfs.limits.branching.offspring import Tangent, Vector
from exactfs.models.model import Model
from exactfs.models.named.sir import sir
from exactfs.models.window import Window
from exactfs.progress import track

# A tilt of the severity, or the mean number of contacts that a person gets from outside.
_X = sympy.Symbol("x")

Ring = TypeVar("Ring", arb_poly, sympy.Poly)
Table = Mapping[Vector, list[Vector]]
Series = list[list[arb]]
"""For each final size, the first Taylor coefficients of its weight."""


@dataclass(frozen=True)
class HouseholdEquations:
    """What the limits of a population of households depend on."""

    shares: tuple[tuple[int, sympy.Expr], ...]
    """Each size h, with the share α_h of the households that have it."""
    pair_rate: sympy.Expr
    global_rate: sympy.Expr
    period: Law

    @cached_property
    def mean_size(self) -> sympy.Expr:
        return sympy.Add(*(size * share for size, share in self.shares))

    @cached_property
    def people(self) -> dict[int, sympy.Expr]:
        """The share hα_h/h̄ of the people who live in households of each size."""
        return {size: size * share / self.mean_size for size, share in self.shares}

    def steps(self, bits: int) -> int:
        """Price a root: each step solves every household, and takes a transform for each k."""
        solving = ball_steps(20 * sum(size**2 for size in self.people), bits)
        return solving + flint_steps(6000 * max(self.people), bits)

    def household(self, housemates: int) -> Model:
        """Return the epidemic that one infective starts at home."""
        return sir(housemates, pair_rate=self.pair_rate, period=self.period)

    def _exposed(self, size: int) -> Model:
        """Return a household whose members each get Poisson(x) contacts from outside."""
        risk = 1 - sympy.exp(-_X)
        return sir(size, pair_rate=self.pair_rate, period=self.period, m=0, outside=risk)

    @cached_property
    def _contacts(self) -> sympy.Expr:
        """λ E D, the mean number of global contacts that an infective makes."""
        return self.global_rate * Periods(self.household(0)).coefficient(0, 1, (0,))

    def mean_severity(self, housemates: int) -> arb:
        """Enclose E W for one infective with so many susceptible housemates."""
        window = Window(self.household(housemates))
        table = Periods(window.model).expansions(window, 1, [0])
        return sum((terms[1] for terms in _solve(window, table, ball)), arb(0))

    def r_star(self) -> arb:
        """Enclose R* = λ Σ (hα_h/h̄) E W_h."""
        people = track(self.people.items(), "Households")
        terms = (ball(share) * self.mean_severity(size - 1) for size, share in people)
        return ball(self.global_rate) * sum(terms, arb(0))

    def vaccinated(
        self, v: Ring, severities: Sequence[Ring], convert: Callable[[sympy.Expr], Ring]
    ) -> Ring:
        """Write R* as a polynomial in the share v of people who are vaccinated at random.

        `severities` are E W with 0, 1, ... susceptible housemates.
        """
        terms = (
            (1 - v) ** (b + 1)
            * v ** (size - 1 - b)
            * severities[b]
            * convert(share * math.comb(size - 1, b))
            for size, share in self.people.items()
            for b in range(size)
        )
        return sum(terms, convert(sympy.S.Zero)) * convert(self.global_rate)

    def critical_coverage(self) -> Root:
        """Find the v that makes that polynomial 1, given R* > 1. It falls as v rises."""
        largest = max(self.people)

        @functools.cache
        def polynomial(bits: int) -> arb_poly:
            with working_precision(bits):
                housemates = track(range(largest), "Households")
                severities = [arb_poly([self.mean_severity(b)]) for b in housemates]
                v = arb_poly([0, 1])
                gap: arb_poly = self.vaccinated(v, severities, lambda x: arb_poly([ball(x)])) - 1
            return gap

        def with_slope(v: arb) -> tuple[arb, arb]:
            gap = polynomial(2 ** current_precision().bit_length())
            return gap(v), gap.derivative()(v)

        bounds = narrowing(with_slope, Range(mpq(0), mpq(1)), rises=False, loss=4 * largest)
        return Root(bounds, lambda: None)

    @cached_property
    def forward(self) -> SmallestRoot:
        """The probability of a minor outbreak, where R* > 1."""
        return SmallestRoot(self._forward_tangent, 1)

    @cached_property
    def backward(self) -> SmallestRoot:
        """The probability 1 − τ of escaping a major outbreak, where R* > 1."""
        return SmallestRoot(self._backward_tangent, 1)

    def _forward_tangent(self, known: object) -> tuple[Tangent, list[arb]]:
        """f(s) = Σ (hα_h/h̄) E exp(−λ(1 − s) W_h)."""
        windows = {size: Window(self.household(size - 1)) for size in self.people}
        q = Periods(self.household(0)).transform(0, _X)
        return self._tangent(windows, q, self.global_rate, lambda size, cases: arb(1))

    def _backward_tangent(self, known: object) -> tuple[Tangent, list[arb]]:
        """f(s) is the share of people who escape, if each gets Poisson(λ E D (1 − s)) contacts."""
        windows = {size: Window(self._exposed(size)) for size in self.people}
        q = Periods(self.household(0)).transform(0, sympy.S.Zero)
        return self._tangent(windows, q, self._contacts, lambda size, t: arb(size - t) / size)

    def _tangent(
        self,
        windows: Mapping[int, Window],
        q: sympy.Expr,
        rate: sympy.Expr,
        worth: Callable[[int, int], arb],
    ) -> tuple[Tangent, list[arb]]:
        """Describe the mean `worth` of a household's final size, at x = rate·(1 − s)."""

        @functools.cache
        def jet(formula: sympy.Expr, k: sympy.Expr) -> Vector:
            if (value := replaced(formula, {symbols.k: k})).has(_X):
                return value, value.diff(_X)
            return value, sympy.S.Zero

        tables = {
            size: {k: [jet(each.outside_escape, *k), jet(q, *k)] for k in each.spared_sets}
            for size, each in track(windows.items(), "Households")
        }
        compiled = functools.cache(lambda formula: ball_function(formula, [_X]))

        def at(point: Sequence[arb]) -> tuple[list[arb], list[list[arb]]]:
            x, value, slope = ball(rate) * (1 - point[0]), arb(0), arb(0)
            convert = functools.cache(lambda formula: compiled(formula)(x))
            for size, window in track(windows.items(), "Households"):
                share = ball(self.people[size])
                for cases, terms in enumerate(_solve(window, tables[size], convert)):
                    value += share * worth(size, cases) * terms[0]
                    slope += share * worth(size, cases) * terms[1]
            return [value], [[-ball(rate) * slope]]

        return at, at([arb(0)])[0]

    def variance(self) -> arb:
        """Enclose Σ α_h Var(T + cW)/h̄, where c = λz'/(1 − λ E D z') is the feedback.

        z(x) is the share of people infected if each gets Poisson(x) contacts, and x = λ E D τ.
        """
        [escape] = self.backward.balls()
        if not escape.is_finite():
            return escape
        growth = self._backward_tangent({})[0]([escape])[1][0][0]
        c = ball(self.global_rate / self._contacts) * growth / (1 - growth)
        x = ball(self._contacts) * (1 - escape)
        convert = functools.cache(lambda formula: ball_function(formula, [_X])(x))
        total = arb(0)
        for size, share in track(self.shares, "Households"):
            window = Window(self._exposed(size))
            table = Periods(window.model).expansions(window, 2, [0])
            mean = square = arb(0)
            for t, (chance, first, second) in enumerate(_solve(window, table, convert)):
                mean += t * chance + c * first
                square += t * t * chance + 2 * t * c * first + 2 * c * c * second
            total += ball(share) * (square - mean * mean)
        return total / ball(self.mean_size)


def _solve(window: Window, table: Table, convert: Callable[[sympy.Expr], arb]) -> Series:
    return cast(Series, list(expansions_by_size(window, table, convert).values()))
