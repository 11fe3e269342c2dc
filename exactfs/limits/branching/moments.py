"""Moments of the total progeny and of the generations."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import sympy
from gmpy2 import mpq

from exactfs.arithmetic.formulas import tidy
from exactfs.arithmetic.perron import block, communicating_classes, reachable
from exactfs.arithmetic.series import Monomial, Series, SeriesRing, monomials
from exactfs.arithmetic.series.cube import taylor_at_one
from exactfs.arithmetic.systems import Element, field_for
from exactfs.errors import UnknownValueError
from exactfs.limits.branching import matrices
from exactfs.limits.branching.matrices import Entry, Scalar, entries, transposed
from exactfs.limits.branching.offspring import Lineage, Matrix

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


def variance(lineage: Lineage, types: Collection[int]) -> sympy.Expr:
    """Find the variance of the number of descendants of some types."""
    moments = _moments(lineage, [types], 2)
    return moments.where_finite(moments.covariance(0, 0)) if moments else sympy.oo


def covariance(lineage: Lineage) -> Matrix:
    """Find the covariance matrix of the descendants by type."""
    types = range(len(lineage.ancestors))
    moments = _joint_moments(lineage, [(j,) for j in types], 2)
    return tuple(
        tuple(moments.where_finite(moments.covariance(i, j), sympy.nan) for j in types)
        for i in types
    )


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
    polynomials = [
        _restricted(taylor_at_one(pgf, z, degree), types)
        for pgf in (lineage.first, *(lineage.offspring.pgfs[j] for j in types))
    ]
    values = [value for polynomial in polynomials for value in polynomial.values()]
    if sympy.oo in values or (condition := _subcritical_if(matrix)) is sympy.false:
        return None
    field = field_for([*values, *entries(matrix)])
    ring = SeriesRing(len(counted), degree, field.element(sympy.S.One))
    first, *pgfs = ({t: field.element(c) for t, c in each.items()} for each in polynomials)
    rows = [list(map(field.element, row)) for row in matrix]
    with ring.active():
        marks = [_mark(ring, [j in members for members in counted]) for j in types]
        terms = ring.terms(_evaluate(first, _lines(pgfs, marks, rows, ring), ring))
    found = {
        t: terms.get(ring.index(t), 0 * ring.one) * math.prod(map(math.factorial, t))
        for t in monomials(len(counted), degree)
    }
    return _Moments({t: field.expression(value) for t, value in found.items()}, condition)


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
            conditions += [pivot > 0 for pivot in matrices.pivots(block(matrix, members))]
    return sympy.And(*conditions)


def _mark(ring: SeriesRing, is_counted: Sequence[bool]) -> Series:
    """Return exp(Σ s_a), over the counts to which a type adds."""
    chosen = (s for s, counts in zip(ring.generators(), is_counted, strict=True) if counts)
    taylor = [ring.one * mpq(1, math.factorial(r)) for r in range(ring.degree + 1)]
    return ring.compose(taylor, sum(chosen, ring.series({})))


def _evaluate(polynomial: Polynomial, point: Sequence[Series], ring: SeriesRing) -> Series:
    total = ring.series({})
    for t, value in polynomial.items():
        powers = (u**power for u, power in zip(point, t, strict=True) if power)
        total += math.prod(powers, start=ring.constant(value))
    return total


def _lines(
    pgfs: Sequence[Polynomial], marks: Sequence[Series], rows: list[list[Scalar]], ring: SeriesRing
) -> list[Series]:
    one, types = ring.constant(ring.one), range(len(rows))
    columns = [matrices.solve(rows, [ring.one * int(i == j) for j in types]) for i in types]
    lines = [ring.series({})] * len(rows)
    for _ in range(ring.degree):
        gaps = [
            mark * _evaluate(pgf, lines, ring) - one - line
            for mark, pgf, line in zip(marks, pgfs, lines, strict=True)
        ]
        lines = [
            sum((gaps[i] * ring.constant(columns[i][j]) for i in types), lines[j]) for j in types
        ]
    return lines


def generation_means(lineage: Lineage, generation: int) -> list[sympy.Expr]:
    """Find the mean numbers by type in a generation: m·A^t, with the imports from t = 1 on."""
    if generation <= 1:
        return list(lineage.first_means if generation else map(sympy.Integer, lineage.ancestors))
    means = lineage.offspring.means
    if sympy.oo in entries(means):
        raise UnknownValueError("the mean number of offspring is infinite")
    field = field_for([*lineage.first_means, *entries(means)])
    sizes = list(map(field.element, lineage.first_means))
    columns = [list(map(field.element, column)) for column in transposed(means)]
    for _ in range(generation - 1):
        sizes = [sum(x * y for x, y in zip(sizes, column, strict=True)) for column in columns]
    return [field.expression(size) for size in sizes]
