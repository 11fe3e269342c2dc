"""The law of the total progeny T, which leaves out the ancestors.

Its generating function is B(w), where w_j = z_j f_j(w) and B is that of generation 1. Factors such
as f_j(0) = exp(−R) are kept apart, so that the series themselves are mostly rational.
"""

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

from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.convert import as_mpq, as_sympy
from exactfs.arithmetic.series import Monomial, Series, SeriesRing
from exactfs.arithmetic.series.cube import Variables, put_in
from exactfs.arithmetic.series.taylor import Balls, Coefficients, Elements, Expressions, expand
from exactfs.arithmetic.signs import is_zero
from exactfs.arithmetic.systems import Element
from exactfs.limits.branching.generations import SeriesLaw, first_masses, regular_at_zero
from exactfs.limits.branching.offspring import Lineage, Offspring, Vector
from exactfs.limits.branching.total import TotalLaw


def progeny_law(lineage: Lineage, upto: int, total: bool) -> SeriesLaw:
    """Choose the method for the progeny by type, or for its `total`."""
    offspring, first = lineage.offspring, lineage.first
    if total and (pooled := offspring.pooled()):
        offspring, first = pooled, offspring.of_total(first)
    if total and len(offspring.pgfs) > 1:
        return TotalLaw(1, upto, offspring, first)
    return ProgenyLaw(len(offspring.pgfs), upto, offspring, first, sum(lineage.ancestors))


@dataclass(frozen=True)
class ProgenyLaw(SeriesLaw):
    """The joint law of the descendants of each type."""

    parents: int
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
        upto, types = self.upto, self.counts
        return sum(
            math.comb(types, size)
            * (math.comb(upto - 1, size - 1) + size * 2**size + upto)
            * math.comb(upto + 2 * size, upto)
            for size in range(1, min(types, upto) + 1)
        )

    def rehearse(self, coefficients: Expressions) -> None:
        if self._shape:
            coefficients.constants.update(set(self._shape) - {sympy.oo})
            return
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
        if self.counts > 1:
            Cap.PROGENY_PRODUCTS.require(self.work, "total=True", "a smaller upto=")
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


def _normalised(pgf: sympy.Expr, z: Variables) -> tuple[sympy.Expr, sympy.Expr]:
    """Find c and g with pgf = c·g, where the powers and exponentials in g are 1 at z = 0."""
    origin, scales, rests = dict.fromkeys(z, sympy.S.Zero), [], []
    for factor in sympy.Mul.make_args(pgf):
        base, exponent = factor.as_base_exp()
        if not factor.has(*z):
            scales.append(factor)
        elif base is sympy.E:
            scales.append(sympy.exp(start := exponent.xreplace(origin)))
            rests.append(sympy.exp(sympy.expand_mul(exponent - start)))
        elif base.is_polynomial(*z) and not (exponent.has(*z) or is_zero(base.xreplace(origin))):
            start = base.xreplace(origin)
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
    return [coefficients.one, *(weight(t) * b**t for t in range(1, coefficients.degree + 1))]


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
        for types in itertools.combinations(range(len(z)), size):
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
            for used, each in enumerate(products):
                yield from walk((*head, used + 1), each, left - used)
            return
        terms = ring.terms(product).items()
        for used, power in enumerate(last_powers[: left + 1]):
            at = ring.index(t := (*head, used + 1))
            yield t, sum((c * power[at - i] for i, c in terms if at - i in power), zero)

    yield from walk((), start, spare)
