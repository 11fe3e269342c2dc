"""Moments of the total progeny and of the generations."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
import sympy
from flint import arb
from gmpy2 import mpq

from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.budget import ball_steps
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.convert import as_mpq, bit_size
from exactfs.arithmetic.evaluate import ball
from exactfs.arithmetic.formulas import tidy
from exactfs.arithmetic.perron import ball_rows, block, communicating_classes, reachable
from exactfs.arithmetic.precision import current_precision
from exactfs.arithmetic.proven import compare
from exactfs.arithmetic.series import Monomial, Series, SeriesRing, monomials
from exactfs.arithmetic.series.cube import taylor_at_one
from exactfs.arithmetic.systems import Element, field_for
from exactfs.arithmetic.values import Value
from exactfs.errors import TooLargeError, UnknownValueError
from exactfs.limits.branching import matrices
from exactfs.limits.branching.matrices import Entry, entries, transposed
from exactfs.limits.branching.offspring import Array, Convert, Lineage, Matrix, Scalar, converted
from exactfs.progress import track
from exactfs.solvers.weights import shifted

Polynomial = Mapping[Monomial, Element]


@dataclass(frozen=True)
class _Moments:
    """Joint moments by their orders, and the condition on the symbols for them to be finite."""

    values: Mapping[Monomial, sympy.Expr]
    condition: sympy.Basic

    def where_finite(self, value: sympy.Expr, otherwise: sympy.Expr = sympy.oo) -> sympy.Expr:
        return sympy.Piecewise((value, self.condition), (otherwise, True))

    def covariance(self, i: int, j: int) -> sympy.Expr:
        counts = range(len(next(iter(self.values))))
        both, first, second = (self.values[tuple(map(x.count, counts))] for x in ([i, j], [i], [j]))
        return tidy(both - first * second)


def moment(lineage: Lineage, powers: Mapping[tuple[int, ...], int]) -> sympy.Expr:
    """Find E Π T_s^powers[s], where T_s counts the descendants whose types are in s."""
    if not powers:
        return sympy.S.One
    orders = tuple(powers.values())
    if len(powers) > 1:
        joint = _joint_moments(lineage, list(powers), sum(orders))
        return joint.where_finite(joint.values[orders], sympy.nan)
    moments = _moments(lineage, list(powers), *orders)
    return moments.where_finite(moments.values[orders]) if moments else sympy.oo


def means(lineage: Lineage, counted: Sequence[Collection[int]], accuracy: Accuracy) -> list[Value]:
    """Find the mean number of descendants in each of some sets of types."""
    if balls := InBalls.if_needed(lineage):
        return [*accuracy.enclosures(lambda: balls.means(counted))]
    return [accuracy.value(moment(lineage, {tuple(types): 1})) for types in counted]


def variances(
    lineage: Lineage, counted: Sequence[Collection[int]], accuracy: Accuracy
) -> list[Value]:
    """Find the variance of each of those numbers."""
    if balls := InBalls.if_needed(lineage):
        return [*accuracy.enclosures(lambda: list(balls.covariance(counted).diagonal()))]
    found = (_moments(lineage, [types], 2) for types in counted)
    return [accuracy.value(x.where_finite(x.covariance(0, 0)) if x else sympy.oo) for x in found]


def covariance(lineage: Lineage, accuracy: Accuracy) -> tuple[tuple[Value, ...], ...]:
    """Find the covariance matrix of the descendants by type."""
    types = range(len(lineage.ancestors))
    counted, flat = [(j,) for j in types], list[Value]()
    if not (balls := InBalls.if_needed(lineage)):
        try:
            moments = _joint_moments(lineage, counted, 2)
        except TooLargeError:
            if not (balls := InBalls.if_possible(lineage)):
                raise
        else:
            formulas = (moments.covariance(i, j) for i in types for j in types)
            flat += (accuracy.value(moments.where_finite(x, sympy.nan)) for x in formulas)
    if balls:
        flat += accuracy.enclosures(lambda: balls.covariance(counted).ravel().tolist())
    return tuple(zip(*[iter(flat)] * len(types), strict=True))


@dataclass(frozen=True)
class InBalls:
    """The mean and covariance of the progeny in balls, where exact elimination would be slow.

    With U = (I − A)^−1, the mean is b U for the mean b of generation 1. Each individual's children
    add their own covariance, E_j + diag(A_j), which then spreads through U.
    """

    lineage: Lineage

    @classmethod
    def if_needed(cls, lineage: Lineage) -> "InBalls | None":
        """Serve a process of many types, if that is possible."""
        is_needed = not lineage.parameters and matrices.is_unwieldy(lineage.offspring.means)
        return cls.if_possible(lineage) if is_needed else None

    @classmethod
    def if_possible(cls, lineage: Lineage) -> "InBalls | None":
        """Serve a subcritical process that has no symbols."""
        means = lineage.offspring.means
        if lineage.parameters or matrices.has_infinity(means):
            return None
        return cls(lineage) if _subcritical_if(means) is sympy.true else None

    def _by_type(self) -> list[arb]:
        matrices.require_solvable(len(self.lineage.ancestors), current_precision())
        rows = ball_rows(transposed(self.lineage.offspring.means))
        return matrices.solve(rows, list(map(ball, self.lineage.first_means)))

    def means(self, counted: Sequence[Collection[int]]) -> list[arb]:
        """Find the mean number of descendants in each of some sets of types."""
        means = self._by_type()
        return [sum((means[j] for j in types), arb(0)) for types in counted]

    def covariance(self, counted: Sequence[Collection[int]]) -> Array:
        """Find the covariance matrix of those numbers."""
        offspring, means = self.lineage.offspring, self._by_type()
        marks = [[arb(int(j in types)) for j in range(len(means))] for types in counted]
        spread = np.array(matrices.solve_all(ball_rows(offspring.means), marks), np.object_)
        everyone = (mean + m for mean, m in zip(means, self.lineage.ancestors, strict=True))
        parents = {j: count for j, count in enumerate(everyone) if not count.is_zero()}
        total: Array = (
            offspring.excess(parents, spread, ball) + (spread * np.array(means)) @ spread.T
        )
        return total


def _joint_moments(lineage: Lineage, counted: Sequence[Collection[int]], degree: int) -> _Moments:
    if moments := _moments(lineage, counted, degree):
        return moments
    raise UnknownValueError(
        f"a joint moment needs each count to have finite moments of order {degree}, "
        "and one has not; progeny_mean() and progeny_variance() show which"
    )


def _moments(lineage: Lineage, counted: Sequence[Collection[int]], degree: int) -> _Moments | None:
    """Find the moments up to `degree` of the descendants in some sets of types, if finite.

    Let 1 + u_j(s) be the moment generating function of a line that starts with, and counts, a
    child of type j. Then 1 + u_j = exp(s_j)·f_j(1 + u), and each solution of the linear system in
    I − A makes one more degree of u right.
    """
    means, z = lineage.offspring.means, lineage.offspring.variables
    born = reachable(means, (i for i, mean in enumerate(lineage.first_means) if mean != 0))
    types = sorted(born & reachable(transposed(means), set().union(*counted)))
    matrix = block(means, types)
    if (condition := _subcritical_if(matrix)) is sympy.false:
        return None
    products = _products(len(types), len(counted), degree)
    Cap.MOMENT_PRODUCTS.require(products, "a lower order", "the mean or the variance")
    polynomials = [
        _restricted(taylor_at_one(pgf, z, degree), types)
        for pgf in (lineage.first, *(lineage.offspring.pgfs[j] for j in types))
    ]
    values = [value for polynomial in polynomials for value in polynomial.values()]
    if sympy.oo in values:
        return None
    field = field_for([*values, *entries(matrix)])
    ring = SeriesRing(len(counted), degree, field.element(sympy.S.One))
    first, *pgfs = ({t: field.element(c) for t, c in each.items()} for each in polynomials)
    rows = [list(map(field.element, row)) for row in matrix]
    with ring.active():
        marks = [_mark(ring, [j in members for members in counted]) for j in types]
        terms = ring.terms(_evaluate([first], _lines(pgfs, marks, rows, ring), ring)[0])
    found = {
        t: terms.get(ring.index(t), 0 * ring.one) * math.prod(map(math.factorial, t))
        for t in monomials(len(counted), degree)
    }
    return _Moments({t: field.expression(value) for t, value in found.items()}, condition)


def _products(types: int, counts: int, degree: int) -> int:
    """Estimate the work of `_lines`: its rounds, the terms of each f_j, and their products."""
    return degree * types * math.comb(types + degree, degree) * math.comb(counts + degree, degree)


def _restricted(
    polynomial: Mapping[Monomial, Entry], types: Sequence[int]
) -> dict[Monomial, Entry]:
    """Keep the terms in the variables of some types alone."""
    pairs = ((tuple(t[j] for j in types), sum(t), c) for t, c in polynomial.items())
    return {t: c for t, total, c in pairs if sum(t) == total}


def _subcritical_if(matrix: Matrix) -> sympy.Basic:
    conditions = []
    for members in communicating_classes(matrix):
        if (side := matrices.side_of_one(matrix, members)) is not None:
            conditions.append(side < 0)
        else:
            pivots = matrices.pivots(block(matrix, members))
            conditions += [x > 0 if x.free_symbols else compare(x, 0) > 0 for x in pivots]
    return sympy.And(*conditions)


def _mark(ring: SeriesRing, is_counted: Sequence[bool]) -> Series:
    """Return exp(Σ s_a), over the counts to which a type adds."""
    chosen = (s for s, counts in zip(ring.generators(), is_counted, strict=True) if counts)
    taylor = [ring.one * mpq(1, math.factorial(r)) for r in range(ring.degree + 1)]
    return ring.compose(taylor, sum(chosen, ring.series({})))


def _evaluate(
    polynomials: Sequence[Polynomial], point: Sequence[Series], ring: SeriesRing
) -> list[Series]:
    """Put series into some polynomials, with one product for each monomial."""
    powers = {(0,) * len(point): ring.constant(ring.one)}
    for t in sorted(set().union(*polynomials), key=sum):
        chain = []
        while t not in powers:
            last = max(i for i, power in enumerate(t) if power)
            chain.append((t, last))
            t = shifted(t, last, -1)
        for higher, last in reversed(chain):
            powers[higher], t = powers[t] * point[last], higher
    return [
        sum((powers[t] * ring.constant(value) for t, value in each.items()), ring.series({}))
        for each in polynomials
    ]


def _lines(
    pgfs: Sequence[Polynomial], marks: Sequence[Series], rows: list[list[Scalar]], ring: SeriesRing
) -> list[Series]:
    one, types = ring.constant(ring.one), range(len(rows))
    columns = matrices.solve_all(rows, [[ring.one * int(i == j) for j in types] for i in types])
    lines = [ring.series({})] * len(rows)
    for _ in track(range(ring.degree), "Moments"):
        triples = zip(marks, _evaluate(pgfs, lines, ring), lines, strict=True)
        gaps = [mark * image - one - line for mark, image, line in triples]
        lines = [
            sum((gaps[i] * ring.constant(columns[i][j]) for i in types), lines[j]) for j in types
        ]
    return lines


def generation_means(lineage: Lineage, generation: int, accuracy: Accuracy) -> list[Value]:
    """Find the mean numbers by type in a generation: m·A^t, with the imports from t = 1 on."""
    if generation <= 1:
        first = lineage.first_means if generation else sympy.Tuple(*lineage.ancestors)
        return list(map(accuracy.value, first))
    means = lineage.offspring.means
    if matrices.has_infinity(means):
        raise UnknownValueError("the mean number of offspring is infinite")

    def later(convert: Convert, bits: int) -> list[Scalar]:
        steps = ball_steps(generation * len(means) ** 2, bits)
        Cap.LIMIT_STEPS.require(steps, "an earlier generation")
        sizes, matrix = converted(lineage.first_means, convert), converted(means, convert)
        for _ in track(range(generation - 1), "Generations"):
            sizes = sizes @ matrix
        return list(sizes)

    def exact() -> list[Value]:
        field = field_for([*lineage.first_means, *entries(means)])
        numbers = sympy.Tuple(1, *set(entries(means))).atoms(sympy.Rational)
        sizes = later(field.element, generation * max(bit_size(as_mpq(x)) for x in numbers))
        return [accuracy.value(field.expression(size)) for size in sizes]

    def certified() -> list[Value]:
        return [
            *accuracy.enclosures(
                lambda: cast(list[arb], later(ball, current_precision())),
                lambda places: list(map(exact().__getitem__, places)),
            )
        ]

    return accuracy.choose(exact, certified, fall_back=not lineage.parameters)
