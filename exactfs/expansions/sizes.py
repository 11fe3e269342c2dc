"""P(T = t) as a series in 1/n.

P(T = t) is a number of ways, of the order of n^t, times h(t). The triangular system gives h(t) from
finitely many values of q by sums and products alone, so it can be solved on their series. That is
a proof: if each value has a series up to n^−(t + order), then P(T = t) has one up to n^−order.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import sympy

from exactfs import symbols
from exactfs.arithmetic.budget import Budget
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.inputs import as_list, read_count
from exactfs.arithmetic.powers import power
from exactfs.arithmetic.series import Series, SeriesRing
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.systems import field_for
from exactfs.course.restart import read_by_kind
from exactfs.expansions.terms import require_affordable, series_of
from exactfs.models.held import held_escape
from exactfs.models.model import Model
from exactfs.models.rules import Vector
from exactfs.models.window import Window, window_for
from exactfs.progress import track
from exactfs.solvers.triangular import solve
from exactfs.solvers.weights import Point, Weights


@dataclass(frozen=True)
class _Box(Window):
    """The outcomes that lie below one outcome in every count."""

    corner: Point = ()

    @cached_property
    def limits(self) -> Point:
        pairs = zip(self.corner, self.ceilings, strict=True)
        return tuple(count if top is None else min(count, top) for count, top in pairs)


def size_coefficients(model: Model, size: object, order: int, budget: Budget) -> list[sympy.Expr]:
    """Expand the probability of an outcome, or of a total, for a model whose n is `fs.n`."""
    if as_list(size) is None:
        window = window_for(model, read_count(size, "size"), total=True)
    else:
        corner = read_by_kind(model, size, "size")
        window = _Box(model, sum(corner), corner=corner)
    depth = window.depth + order
    _require_affordable(window, depth, budget)

    escape, start = _formulas(window)
    ways = {
        t: as_sympy(count) / symbols.n**window.depth
        for t, count in window.multiplicities(as_sympy).items()
        if sum(t) == window.depth
    }
    formulas = {*start.values(), *(a for row in escape.values() for a in row)}
    terms = {formula: series_of(formula, depth) for formula in track(formulas, "Expanding q")}
    terms = {formula: series_of(formula, order) for formula in ways.values()} | terms
    field = field_for(term for row in terms.values() for term in row)
    ring = SeriesRing(1, depth, field.element(sympy.S.One))

    def series(formula: sympy.Expr) -> Series:
        return ring.series(dict(enumerate(map(field.element, terms[formula]))))

    with ring.active():
        h = solve(
            Weights(
                escape={u: tuple(map(series, row)) for u, row in escape.items()},
                start={u: series(formula) for u, formula in start.items()},
            )
        )
        found = ring.terms(sum((series(ways[t]) * h[t] for t in ways), ring.series({})))
    return [field.expression(found.get(place, 0)) for place in range(window.depth, depth + 1)]


def _formulas(window: Window) -> tuple[dict[Point, Vector], dict[Point, sympy.Expr]]:
    """Give the weights a(u) and b(u) as formulas in n."""
    population, q = window.model.population, held_escape(window.model)
    escape, start = {}, {}
    for u in window.points:
        k = window.spared(u)
        values = q(k)
        at_k = dict(zip(population.per_group(symbols.k), k, strict=True))
        outside = substitute(window.outside_escape, at_k)
        start[u] = sympy.Mul(outside, *map(power, values, population.initial))
        if window.pooled:
            values = (sympy.Add(*map(sympy.Mul, window.shares, values)),)
        # A kind with no case among u does not act, so its q need not be expanded.
        escape[u] = tuple(a if count else sympy.S.One for a, count in zip(values, u, strict=True))
    return escape, start


def _require_affordable(window: Window, depth: int, budget: Budget) -> None:
    counts, cases, kinds = len(window.limits), window.depth, window.model.population.kinds
    if isinstance(window, _Box):
        points = math.prod(count + 1 for count in window.limits)
        pairs = math.prod(math.comb(count + 2, 2) for count in window.limits)
    else:
        points, pairs = math.comb(cases + counts, counts), math.comb(cases + 2 * counts, 2 * counts)
    sample = held_escape(window.model)(window.spared((0,) * counts))
    require_affordable(
        window.model,
        budget,
        depth,
        formulas=points * kinds * (1 + min(cases, counts)),
        products=pairs * counts * depth**2,
        is_rational=all(map(_is_rational_in_n, sample)),
    )


def _is_rational_in_n(value: sympy.Expr) -> bool:
    return not value.atoms(sympy.Function) and all(x.exp.is_Integer for x in value.atoms(sympy.Pow))
