"""Whether a claimed limit is the derived one, as functions on the unit cube."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import sympy
from gmpy2 import mpq

from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.enclosure import Enclosure
from exactfs.arithmetic.precision import working_precision
from exactfs.arithmetic.signs import is_zero
from exactfs.errors import PrecisionError
from exactfs.verify.claims import Variables
from exactfs.verify.cube.supremum import Polynomial, supremum
from exactfs.verify.cube.surface import JUMPS, Point, Surface
from exactfs.verify.judging.rounded import is_rough
from exactfs.verify.time_limit import attempt

_BITS = 400


class Difference(NamedTuple):
    """A point at which the enclosures of the limit and the claim are disjoint."""

    point: dict[sympy.Symbol, sympy.Expr]
    limit: Enclosure
    claim: Enclosure

    @property
    def witness(self) -> dict[str, object]:
        return {
            **{symbol.name: value for symbol, value in self.point.items()},
            "limit": self.limit,
            "claimed": self.claim,
            "difference": self.limit - self.claim,
        }


def is_continuous(formula: sympy.Expr) -> bool:
    """Whether a formula is shown not to jump. Pieces in one variable must meet at their ends."""
    if formula.has(*(jump for jump in JUMPS if jump is not sympy.Piecewise)):
        return False
    return all(map(_pieces_meet, formula.atoms(sympy.Piecewise)))


def _pieces_meet(formula: sympy.Piecewise) -> bool:
    tests = formula.atoms(sympy.Rel)
    lines = [(test.lhs - test.rhs).as_poly() for test in tests]
    if len(variables := sympy.Tuple(*tests).free_symbols) != 1 or not all(
        line is not None
        and line.is_linear
        and line.gens == (*variables,)
        and line.domain.is_Numerical
        for line in lines
    ):
        return False
    [x], ends = variables, sorted({-line.TC() / line.LC() for line in lines})
    step = min((b - a for a, b in itertools.pairwise(ends)), default=sympy.S.One) / 2

    def piece(point: sympy.Expr) -> sympy.Expr:
        return next((value for value, test in formula.args if test.subs(x, point)), sympy.nan)

    return all(
        are_equal(piece(end).subs(x, end), piece(end + side).subs(x, end))
        for end in ends
        for side in (-step, step)
    )


def are_equal(limit: sympy.Expr, claim: sympy.Expr) -> bool:
    """Whether two formulas are proven to be the same function."""

    def vanishes() -> bool:
        difference = limit - claim
        return is_zero(difference) or is_zero(sympy.expand(sympy.expand_func(difference)))

    return limit == claim or (not is_rough(claim) and bool(attempt(vanishes)))


def find_difference(
    limit: sympy.Expr, claim: sympy.Expr, variables: Variables
) -> Difference | None:
    """A proof that two formulas differ inside the cube, for some value of their parameters."""
    others = sorted((limit.free_symbols | claim.free_symbols) - set(variables), key=str)
    values = {x: sympy.Rational(1, i + 3) for i, x in enumerate(others)}
    if any(sympy.failing_assumptions(value, **x.assumptions0) for x, value in values.items()):
        return None
    limit, claim = limit.xreplace(values), claim.xreplace(values)
    surfaces = Surface(limit, variables), Surface(claim, variables)
    for point in _suspects(Surface(limit - claim, variables)):
        with working_precision(_BITS):
            balls = [surface.at(point) for surface in surfaces]
        if all(each.is_finite() for each in balls):
            left, right = map(Enclosure.from_ball, balls)
            if not left.overlaps(right):
                place = dict(zip(variables, map(as_sympy, point), strict=True))
                return Difference(place | values, left, right)
    return None


def _suspects(difference: Surface) -> Iterator[Point]:
    """Some plain points, and then the worst of the whole cube, which finds a narrow bump."""
    count = len(difference.variables)
    yield from itertools.islice(itertools.product([mpq(1, 2), mpq(1, 4)], repeat=count), 16)
    yield tuple(mpq(5, 7 + 4 * i) for i in range(count))
    try:
        place = supremum(Polynomial(np.zeros((1,) * count)), difference).place
    except PrecisionError:
        return
    yield tuple(min(max(x, mpq(1, 2**40)), 1 - mpq(1, 2**40)) for x in place)
