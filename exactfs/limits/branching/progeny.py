"""The law of the total progeny T, which leaves out the ancestors.

Its generating function is B(w), where w_j = z_j f_j(w) and B is that of generation 1. Factors such
as f_j(0) = exp(−R) are kept apart, so that the series themselves are mostly rational.
"""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import gmpy2
import sympy
from flint import arb
from gmpy2 import mpq

from exactfs.arithmetic.convert import as_mpq, as_sympy
from exactfs.arithmetic.inputs import read_flag
from exactfs.arithmetic.powers import exponential, replaced
from exactfs.arithmetic.series import Monomial, Series, SeriesRing
from exactfs.arithmetic.series.cube import Variables, put_in, value_at
from exactfs.arithmetic.series.taylor import Balls, Coefficients, Elements, Expressions, expand
from exactfs.arithmetic.signs import is_zero
from exactfs.arithmetic.systems import Element
from exactfs.limits.branching.generations import SeriesLaw, first_masses, regular_at_zero
from exactfs.limits.branching.matrices import entries, solve
from exactfs.limits.branching.offspring import Lineage, Matrix, Offspring, Vector
from exactfs.progress import track

Terms = dict[int, Element]


def progeny_law(lineage: Lineage, upto: int, total: bool) -> SeriesLaw:
    """Choose the method for the progeny by type, or for its `total`."""
    offspring, first = lineage.offspring, lineage.first
    if read_flag(total, "total") and (pooled := offspring.pooled()):
        offspring, first = pooled, offspring.of_total(first)
    if total and len(offspring.pgfs) > 1:
        return TotalLaw(1, upto, offspring, first)
    return ProgenyLaw(len(offspring.pgfs), upto, offspring, first, sum(lineage.ancestors))


@dataclass(frozen=True)
class ProgenyLaw(SeriesLaw):
    """The joint law of the descendants of each type."""

    parents: int | sympy.Expr
    """The number of ancestors."""

    @cached_property
    def _parts(self) -> tuple[Vector, Vector]:
        """B and each f_j, as constant factors and what is left."""
        z = self.offspring.variables
        pgfs = (regular_at_zero(f, z, self.upto) for f in (self.first, *self.offspring.pgfs))
        scales, rests = zip(*(_normalised(pgf, z) for pgf in pgfs), strict=True)
        return scales, rests

    @property
    def scales(self) -> Vector:
        return self._parts[0]

    @cached_property
    def _shape(self) -> tuple[sympy.Expr, sympy.Expr] | None:
        """(a, b) if B = f^m for f ∝ (1 + bz)^a. Then a is oo for f ∝ exp(bz)."""
        first, f, *others = self._parts[1]
        z = self.offspring.variables[0]
        if not isinstance(self.parents, int):
            return None
        if others or first != f**self.parents or not (f.is_Pow or isinstance(f, sympy.exp)):
            return None
        power, line = (f.exp, f.base) if f.is_Pow else (sympy.oo, 1 + f.exp)
        slope = line.diff(z)
        is_line = not (slope.has(z) or power.has(z)) and is_zero(line - 1 - slope * z)
        return (power, slope) if is_line else None

    @property
    def work(self) -> int:
        if self._shape:
            return 0
        pairs = self._products.items()
        return sum(count * math.comb(self.upto + 2 * size, self.upto) for size, count in pairs)

    @property
    def _products(self) -> dict[int, int]:
        """For each number of types that are present, count the products of series in them."""
        upto, types = self.upto, self.counts
        return {
            size: math.comb(types, size) * (math.comb(upto - 1, size - 1) + size * 2**size + upto)
            for size in range(1, min(types, upto) + 1)
        }

    def steps(self, bits: int) -> int:
        if self.counts == 1:
            return 3 * self._product_steps(1, bits) if self._shape else self._by_total.steps(bits)
        steps = sum(
            count * self._product_steps(size, bits) for size, count in self._products.items()
        )
        # With many types the products were measured at under half of that price.
        return steps // 2 if self.counts > 3 else steps

    def rehearse(self, coefficients: Expressions) -> None:
        if self._shape:
            coefficients.constants.update(set(self._shape) - {sympy.oo})
        else:
            self._by_total.rehearse(coefficients)

    @cached_property
    def _by_total(self) -> TotalLaw:
        first, *pgfs = self._parts[1]
        return TotalLaw(1, self.upto, Offspring(tuple(pgfs), self.offspring.variables), first)

    def values(self, coefficients: Coefficients) -> list[Element]:
        if self._shape:
            return _closed_form(*self._shape, self.parents, coefficients)
        if self.counts == 1 and coefficients.ring(1).in_flint:
            return self._by_total.values(coefficients)
        found = _by_good(self._parts[1], self.offspring.variables, coefficients)
        return [found.get(t, 0 * coefficients.one) for t in self.outcomes]

    def hidden_zeros(self) -> Collection[int]:
        """The inversion cancels, so the family trees are counted with whole weights instead."""
        if self.counts == 1:
            return ()
        laws = (
            first_masses(f, self.offspring, self.upto) for f in (self.first, *self.offspring.pgfs)
        )
        supports = [[t for t, mass in law.items() if not mass.is_zero()] for law in laws]
        if all(len(support) == len(self.outcomes) for support in supports):
            return ()
        z = self.offspring.variables
        first, *pgfs = (
            sympy.Add(*(sympy.Mul(*map(pow, z, t)) for t in support)) for support in supports
        )
        trees = replace(self, offspring=Offspring(tuple(pgfs), z), first=first)
        counts = trees.values(Elements(Expressions(self.upto)))
        return [place for place, count in enumerate(counts) if count == 0]


@dataclass(frozen=True)
class TotalLaw(SeriesLaw):
    """The law of the number of descendants of all types, from series in one variable."""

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

    @property
    def _is_long(self) -> bool:
        """Whether Newton's steps, which each solve a linear system, beat one term at a time."""
        return self.upto > 3 * len(self.offspring.variables)

    def steps(self, bits: int) -> int:
        types, product = len(self.offspring.variables), self._product_steps(1, bits)
        sweep = types * (10 * product + types * (product // 10 + 100))
        # The Jacobian has to be differentiated in sympy, and then eliminated.
        return 3 * sweep + types**3 * (product + 400) if self._is_long else self.upto * sweep // 2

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
        if self._is_long and all(value.is_Rational for value in coefficients.constants):
            self._at(entries(self._jacobian), origin, ring, coefficients)

    def values(self, coefficients: Coefficients) -> list[Element]:
        """Newton's method doubles the terms that are right, but divides series, as FLINT can.

        With formulas for coefficients, plain iteration adds one term at a time.
        """
        whole, degrees = coefficients.ring(1), [self.upto]
        while degrees[0] > 0:
            degrees.insert(
                0, degrees[0] // 2 if whole.in_flint and self._is_long else degrees[0] - 1
            )
        w: list[Terms] = [{} for _ in self.offspring.pgfs]
        for right, degree in track(list(itertools.pairwise(degrees)), "Progeny"):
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


def _normalised(pgf: sympy.Expr, z: Variables) -> tuple[sympy.Expr, sympy.Expr]:
    """Find c and g with pgf = c·g, where the powers and exponentials in g are 1 at z = 0."""
    origin, scales, rests = dict.fromkeys(z, sympy.S.Zero), [], []
    for factor in sympy.Mul.make_args(pgf):
        base, exponent = factor.as_base_exp()
        if not factor.has(*z):
            scales.append(factor)
        elif base is sympy.E:
            scales.append(exponential(start := replaced(exponent, origin)))
            rests.append(sympy.exp(sympy.expand_mul(exponent - start)))
        elif base.is_polynomial(*z) and not (exponent.has(*z) or is_zero(replaced(base, origin))):
            start = replaced(base, origin)
            scales.append(put_in(factor, origin))
            rests.append((1 + (base - start) / start) ** exponent)
        else:
            rests.append(factor)
    return sympy.Mul(*scales), sympy.Mul(*rests)


def _closed_form(
    power: sympy.Expr, slope: sympy.Expr, parents: int, coefficients: Coefficients
) -> list[Element]:
    """Find m/(t + m)·[z^t] f^(t + m), by Lagrange inversion, for f = (1 + bz)^a or exp(bz)."""

    def weight(t: int) -> Any:
        if isinstance(coefficients, Balls):
            return _ball_weight(power, t, parents, coefficients)
        share = mpq(parents, (t + parents) * gmpy2.fac(t))
        if power is sympy.oo:
            return coefficients.number(as_sympy(share * gmpy2.mpz(t + parents) ** t))
        if power.is_Rational:
            top, step = as_mpq(power * (t + parents)).as_integer_ratio()
            falling = math.prod(range(top, top - t * step, -step), start=gmpy2.mpz(1))
            return coefficients.number(as_sympy(share * falling / step**t))
        top = coefficients.number(power) * (t + parents)
        return math.prod((top - i for i in range(t)), start=coefficients.number(as_sympy(share)))

    b = coefficients.number(slope)
    sizes = track(range(1, coefficients.degree + 1), "Progeny")
    return [coefficients.one, *(weight(t) * b**t for t in sizes)]


def _ball_weight(power: sympy.Expr, t: int, parents: int, balls: Balls) -> arb:
    """Find the same weight from gamma functions, whose cost does not grow with t."""
    size = arb(t + parents)
    share = parents / size * arb(t + 1).rgamma()
    if power is sympy.oo:
        return share * size**t
    top = balls.number(power) * size
    return share * ((top - t + 1).rising(t) if top > 0 else (-1) ** t * (-top).rising(t))


def _by_good(formulas: Vector, z: Variables, coefficients: Coefficients) -> dict[Monomial, Element]:
    """P(t) = [z^t] B·det(δ_ij f_j − z_i ∂_i f_j)·Π f_j^(t_j − 1), over the types with t_j > 0.

    This is Lagrange-Good inversion, in a form that divides by nothing.
    """
    found = {}
    for size in range(min(len(z), coefficients.degree) + 1):
        ring = coefficients.ring(max(size, 1))
        for types in track(list(itertools.combinations(range(len(z)), size)), "Sets of types"):
            with ring.active():
                values = dict.fromkeys(z, ring.series({}))
                values.update(zip((z[j] for j in types), ring.generators(), strict=False))
                wanted = [formulas[0], *(formulas[j + 1] for j in types)]
                first, *pgfs = expand(wanted, values, ring, coefficients)
                for counts, value in _diagonal(first * _determinant(pgfs, ring), pgfs, ring):
                    by_type = dict(zip(types, counts, strict=True))
                    found[tuple(by_type.get(j, 0) for j in range(len(z)))] = value
    return found


def _determinant(pgfs: Sequence[Series], ring: SeriesRing) -> Series:
    def entry(j: int, i: int) -> Series:
        terms = ring.terms(pgfs[j]).items()
        return ring.series({at: c * (int(i == j) - ring.monomial(at)[i]) for at, c in terms})

    rows = [[entry(j, i) for i in range(len(pgfs))] for j in range(len(pgfs))]

    @functools.cache
    def minor(columns: tuple[int, ...]) -> Series:
        if not columns:
            return ring.constant(ring.one)
        total = ring.series({})
        for place, column in reversed(list(enumerate(columns))):
            rest = minor(columns[:place] + columns[place + 1 :])
            total = rows[-len(columns)][column] * rest - total
        return total

    return minor(tuple(range(len(pgfs))))


def _diagonal(
    start: Series, pgfs: Sequence[Series], ring: SeriesRing
) -> Iterator[tuple[Monomial, Element]]:
    """Yield [z^t] start·Π pgfs[j]^(t_j − 1), for each t ≥ 1 up to the degree of the ring."""
    zero = 0 * ring.one
    if not pgfs:
        yield (), ring.terms(start).get(0, zero)
        return
    spare = ring.degree - len(pgfs)
    powers = itertools.accumulate([pgfs[-1]] * spare, operator.mul, initial=ring.constant(ring.one))
    last_powers = list(map(ring.terms, powers))

    def walk(head: Monomial, product: Series, left: int) -> Iterator[tuple[Monomial, Element]]:
        if len(head) < len(pgfs) - 1:
            products = itertools.accumulate([pgfs[len(head)]] * left, operator.mul, initial=product)
            for used, each in enumerate(products if head else track(products, "Progeny", left + 1)):
                yield from walk((*head, used + 1), each, left - used)
            return
        terms = ring.terms(product).items()
        for used, power in enumerate(last_powers[: left + 1]):
            at = ring.index(t := (*head, used + 1))
            yield t, sum((c * power[at - i] for i, c in terms if at - i in power), zero)

    yield from walk((), start, spare)
