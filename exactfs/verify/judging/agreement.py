"""Whether a claimed limit is the derived one, as functions on the unit cube."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import sympy
from gmpy2 import mpq

from exactfs.arithmetic.convert import NOT_FINITE, as_sympy
from exactfs.arithmetic.enclosure import Enclosure
from exactfs.arithmetic.powers import replaced
from exactfs.arithmetic.precision import working_precision
from exactfs.errors import PrecisionError
from exactfs.verify.cube.supremum import Polynomial, supremum
from exactfs.verify.cube.surface import JUMPS, Point, Surface
from exactfs.verify.judging.equality import compare
from exactfs.verify.judging.region import Region
from exactfs.verify.judging.rounded import is_rough
from exactfs.verify.time_limit import attempt

_BITS, _TRIALS = 400, 8
_STEPS = tuple(jump for jump in JUMPS if jump is not sympy.Piecewise)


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


class Seam(NamedTuple):
    """A point at which a formula changes its branch, with its value and its limit from one side."""

    variable: sympy.Symbol
    place: sympy.Expr
    side: int
    value: sympy.Expr
    limit: sympy.Expr


def is_continuous(formula: sympy.Expr) -> bool:
    """Whether a formula is shown not to jump. Pieces in one variable must meet at their ends."""
    found = map(_seams, formula.atoms(sympy.Piecewise))
    is_met = all(x is not None and all(are_equal(*seam[-2:]) for seam in x) for x in found)
    return is_met and not formula.has(*_STEPS)


def find_jump(formula: sympy.Expr) -> dict[str, object] | None:
    """A witness that a formula in one variable jumps in [0, 1]."""
    is_plain = len(formula.free_symbols) == 1 and not formula.has(*_STEPS)
    for x, place, side, value, limit in (_seams(formula) if is_plain else None) or ():
        is_inside = 0 < place < 1 or place == int(side < 0)
        if is_inside and not limit.has(*NOT_FINITE) and compare(value, limit).is_equal is False:
            where = "above" if side > 0 else "below"
            return {x.name: place, "claimed": value, f"its limit from {where}": limit}
    return None


def _seams(formula: sympy.Expr) -> list[Seam] | None:
    """None unless every test is linear, in one variable and with rational coefficients."""
    tests = formula.atoms(sympy.Rel)
    lines = [(test.lhs - test.rhs).as_poly() for test in tests]
    if len(variables := sympy.Tuple(*tests).free_symbols) != 1 or not all(
        line is not None
        and line.is_linear
        and line.gens == (*variables,)
        and line.domain.is_Numerical
        for line in lines
    ):
        return None
    [x], ends = variables, sorted({-line.TC() / line.LC() for line in lines})
    step = min((b - a for a, b in itertools.pairwise(ends)), default=sympy.S.One) / 2

    def value(end: sympy.Expr, side: int) -> sympy.Expr:
        branch = formula.xreplace({test: test.subs(x, end + side * step) for test in tests})
        return replaced(branch, {x: end})

    return [Seam(x, end, side, value(end, 0), value(end, side)) for end in ends for side in (-1, 1)]


def are_equal(limit: sympy.Expr, claim: sympy.Expr, region: Region | None = None) -> bool:
    """Whether two formulas are proven to be the same function."""
    if is_rough(claim) or limit == claim:
        return not is_rough(claim)
    return bool(attempt(lambda: (region or Region()).is_zero(limit - claim)))


def find_difference(
    limit: sympy.Expr, claim: sympy.Expr, region: Region, lowest: Point
) -> Difference | None:
    """A proof that two formulas differ at a point of the region, between `lowest` and 1."""
    variables = tuple(region.unit)
    points = region.points(limit - claim, _TRIALS)
    settings = ({x: v for x, v in each.items() if x not in variables} for each in points)
    onto = {x: as_sympy(a) + as_sympy(1 - a) * x for x, a in zip(variables, lowest, strict=True)}
    for values in map(dict, dict.fromkeys(tuple(each.items()) for each in settings)):
        sides = [replaced(each, values | onto) for each in (limit, claim)]
        surfaces = [Surface(side, variables) for side in sides]
        for point in _suspects(Surface(sides[0] - sides[1], variables)):
            with working_precision(_BITS):
                balls = [surface.at(point) for surface in surfaces]
            if all(each.is_finite() for each in balls):
                left, right = map(Enclosure.from_ball, balls)
                if not left.overlaps(right):
                    place = (as_sympy(a + (1 - a) * x) for a, x in zip(lowest, point, strict=True))
                    return Difference(
                        dict(zip(variables, place, strict=True)) | values, left, right
                    )
    return None


def _suspects(difference: Surface) -> Iterator[Point]:
    """Some plain points, and then the worst of the whole cube, which finds a narrow bump."""
    count = len(difference.variables)
    yield from itertools.islice(itertools.product([mpq(1, 2), mpq(1, 4)], repeat=count), 16)
    yield tuple(mpq(5, 7 + 4 * i) for i in range(count))
    yield from ((mpq(end),) * count for end in (1, 0))
    try:
        place = supremum(Polynomial(np.zeros((1,) * count)), difference).place
    except PrecisionError:
        return
    yield tuple(min(max(x, mpq(1, 2**40)), 1 - mpq(1, 2**40)) for x in place)
