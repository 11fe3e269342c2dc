"""The total progeny summed over the types, from series in one variable.

Its generating function is B(w), where w_j = x·f_j(w).
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy
from flint import arb

from exactfs.arithmetic.series import Series, SeriesRing
from exactfs.arithmetic.series.cube import value_at
from exactfs.arithmetic.series.taylor import Coefficients, Expressions, expand
from exactfs.arithmetic.signs import is_zero
from exactfs.arithmetic.systems import Element
from exactfs.limits.branching.generations import SeriesLaw, regular_at_zero
from exactfs.limits.branching.matrices import entries, solve
from exactfs.limits.branching.offspring import Matrix, Vector

Terms = dict[int, Element]


@dataclass(frozen=True)
class TotalLaw(SeriesLaw):
    """The law of the number of descendants of all types."""

    @cached_property
    def _formulas(self) -> Vector:
        """B, and then each f_j."""
        pgfs, z = (self.first, *self.offspring.pgfs), self.offspring.variables
        return tuple(regular_at_zero(pgf, z, self.upto) for pgf in pgfs)

    @cached_property
    def _jacobian(self) -> Matrix:
        return tuple(tuple(map(f.diff, self.offspring.variables)) for f in self._formulas[1:])

    @cached_property
    def _never_childless(self) -> list[bool]:
        """Whether f_j(0) = 0, which a ball might not show."""
        origin = dict.fromkeys(self.offspring.variables, 0)
        return [is_zero(value_at(f, origin)) for f in self._formulas[1:]]

    @property
    def work(self) -> int:
        return len(self.offspring.pgfs) * self.upto**4 // 24

    def _at(
        self,
        formulas: Sequence[sympy.Expr],
        w: list[Terms],
        ring: SeriesRing,
        coefficients: Coefficients,
    ) -> list[Terms]:
        point = dict(zip(self.offspring.variables, map(ring.series, w), strict=True))
        with ring.active():
            return list(map(ring.terms, expand(formulas, point, ring, coefficients)))

    def rehearse(self, coefficients: Expressions) -> None:
        ring = SeriesRing(1, 0, coefficients.one)
        origin: list[Terms] = [{} for _ in self.offspring.pgfs]
        self._at(self._formulas, origin, ring, coefficients)
        if all(value.is_Rational for value in coefficients.constants):
            self._at(entries(self._jacobian), origin, ring, coefficients)

    def values(self, coefficients: Coefficients) -> list[Element]:
        """Newton's method doubles the terms that are right, but divides series, as FLINT can.

        With formulas for coefficients, plain iteration adds one term at a time.
        """
        whole, degrees = coefficients.ring(1), [self.upto]
        while degrees[0] > 0:
            degrees.insert(0, degrees[0] // 2 if whole.in_flint else degrees[0] - 1)
        w: list[Terms] = [{} for _ in self.offspring.pgfs]
        for right, degree in itertools.pairwise(degrees):
            steps = self._new_terms(w, right, degree, coefficients)
            for terms, step in zip(w, steps, strict=True):
                terms.update((i, value) for i, value in step.items() if right < i <= degree)
        [terms] = self._at(self._formulas[:1], w, whole, coefficients)
        return [terms.get(t, 0 * whole.one) for t in range(self.upto + 1)]

    def _new_terms(
        self, w: list[Terms], right: int, degree: int, coefficients: Coefficients
    ) -> list[Terms]:
        """Find (I − x·f'(w))^−1 (x·f(w) − w), where w is right up to x^right."""
        images = self._at(
            self._formulas[1:], w, SeriesRing(1, degree - 1, coefficients.one), coefficients
        )
        gaps = [
            {i + 1: value for i, value in image.items() if i >= max(right, is_zero_at_0)}
            for image, is_zero_at_0 in zip(images, self._never_childless, strict=True)
        ]
        if degree == right + 1:
            return gaps
        half, ring = (SeriesRing(1, top, coefficients.one) for top in (right - 1, degree))
        slopes = [self._at(row, w, half, coefficients) for row in self._jacobian]
        values = (value for terms in entries(slopes) for value in terms.values())
        if any(isinstance(value, arb) and not value.is_finite() for value in values):
            return [dict.fromkeys(range(degree + 1), arb.nan())] * len(w)

        def times_x(terms: Terms) -> Series:
            return ring.series({i + 1: value for i, value in terms.items()})

        with ring.active():
            rows = [list(map(times_x, row)) for row in slopes]
            return list(map(ring.terms, solve(rows, list(map(ring.series, gaps)))))
