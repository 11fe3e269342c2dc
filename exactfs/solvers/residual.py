"""The triangular system in balls, with the error bounded afterwards from the residuals.

Plain ball arithmetic loses about n log₂ n bits on this system. Keeping only midpoints, and bounding
what the residuals can do to the solution, loses n log₂ 3. With R(u) for the right side of equation
u, ρ(u) for its residual divided by R(u), and |u| for the total of u,

    |error of h(t)| ≤ R(t) · Σ_u C(|t|, |u|) 2^(|t| − |u|) |ρ(u)|.

docs/methods/proof-digits.md has the proof. It needs weights that come from a model.
"""

import math
from operator import mul
from typing import Any, cast

from flint import arb, arb_poly

from exactfs.arithmetic.precision import current_precision, working_precision
from exactfs.progress import track
from exactfs.solvers.weights import Point, Solution, Weights

_BOUND_BITS = 32


def lost_bits(depth: int, equations: int) -> int:
    """About how far the error bound lies above the working precision: log₂ 3 bits a case."""
    return depth * 1585 // 1000 + 2 * depth.bit_length() + equations.bit_length()


def solve(weights: Weights) -> Solution:
    """Balls around the solution. They hold it at any working precision, however low."""
    points = weights.points
    precisions = _precisions(sum(points[-1]))
    residuals = [arb(0)] * len(precisions)
    rows = _Rows(points)
    # The unknowns are g(t) = h(t)/t!, so that each equation is the value of a polynomial.
    middles, rights = {}, {}
    for u in track(rows.in_order(points), "Solving"):
        with working_precision(precisions[sum(u)]):
            a = [+value for value in weights.escape[u]]
            right = math.prod(map(pow, a, u), start=weights.start[u]) / _factorial(u)
            row = rows.advance(u)
            if right.is_zero():
                continue  # Then h(u) = 0, and so is every other term of the equation.
            value = right - rows.evaluate(u, a)
            row[0] = middles[u] = value.mid()
            rights[u] = right
            residuals[sum(u)] += value.rad() / right.abs_lower()
    spreads = _spreads(residuals)
    return {
        t: (middles[t] + rights[t] * spreads[sum(t)]) * _factorial(t) if t in middles else arb(0)
        for t in points
    }


def _factorial(point: Point) -> arb:
    return math.prod(map(arb.fac_ui, point[1:]), start=arb.fac_ui(point[0]))


def _spreads(residuals: list[arb]) -> list[arb]:
    """For each total t, a ball around 0 whose radius is Σ_u C(t, u) 2^(t − u) residuals[u]."""
    totals = range(len(residuals))
    if not all(residual.is_finite() for residual in residuals):
        return [arb(0, math.inf) for _ in totals]
    with working_precision(_BOUND_BITS):
        scaled = arb_poly([residuals[u] / arb.fac_ui(u) for u in totals])
        sums = scaled * arb_poly(_falling_terms(arb(2), totals[-1])[::-1])
        return [arb(0, (sums[t] * arb.fac_ui(t)).abs_upper()) for t in totals]


def _precisions(depth: int) -> list[int]:
    """The bits for each total. Late residuals are magnified less, so late equations need fewer."""
    bits = float(current_precision())
    least, precisions = min(bits, _BOUND_BITS), []
    for total in range(depth + 1):
        precisions.append(math.ceil(max(bits, least)))
        if 3 * total + 2 > depth > total:
            bits += math.log2((depth - total) / (2 * total + 2))
    return precisions


class _Rows:
    """The known g, as one polynomial for each line of the region along its longest axis.

    When the count on that axis has reached v, a line holds Σ_t g(t) x^(v − t)/(v − t)!. The next
    count is reached by integrating it, which keeps the inner loops inside FLINT.
    """

    def __init__(self, points: list[Point]) -> None:
        limits = [max(counts) for counts in zip(*points, strict=True)]
        self._others = sorted(range(len(limits)), key=limits.__getitem__)
        self._axis = self._others.pop()
        # Nested lists, one level for each other axis, inside a list of one.
        self._tree: list[Any] = []

    def in_order(self, points: list[Point]) -> list[Point]:
        return sorted(points, key=lambda point: point[self._axis])

    def advance(self, u: Point) -> arb_poly:
        """Bring the line through u up to u, with 0 standing for g(u)."""
        node, index = self._tree, 0
        for axis in self._others:
            if index == len(node):
                node.append([])
            node, index = node[index], u[axis]
        if index == len(node):
            node.append(arb_poly())
        line: arb_poly = node[index].integral()
        node[index] = line
        return line

    def evaluate(self, u: Point, a: list[arb]) -> arb:
        """Σ_{t ≤ u} g(t) Π_j a_j^(u_j − t_j)/(u_j − t_j)!."""
        x = a[self._axis]
        factors = [_falling_terms(a[axis], u[axis]) for axis in self._others]

        def total(node: list[Any], level: int) -> arb:
            children = node[: len(factors[level])]
            if level + 1 == len(factors):
                values = [line(x) for line in children]
            else:
                values = [total(child, level + 1) for child in children]
            return cast(arb, sum(map(mul, factors[level], values)))

        return total(self._tree[0], 0) if factors else self._tree[0](x)


def _falling_terms(x: arb, last: int) -> list[arb]:
    """x^i/i! for i = last, ..., 0."""
    terms = [arb(1)]
    for count in range(1, last + 1):
        terms.append(terms[-1] * x / count)
    return terms[::-1]
