"""The triangular system over rationals or formulas, with one gcd for each unknown.

Plain substitution spends its time reducing fractions. Here a common denominator D is found in
advance, so the work is on the numerators D·h(t): integers, or integer polynomials. Horner's rule
then needs only products and exact quotients by the small numerator and denominator of a_j(u).

Why D suffices. Unrolling the system, h(u) and each partial sum of Horner's rule are integer
combinations of terms that have one factor b, and at most one factor a_j(v) for each level
i = 1, 2, ... of each group j, taken at a point with v_j ≥ i. So the lcm of the denominators of
the b's, times the product over j and i of the lcm of those of a_j(v) with v_j ≥ i, clears them
all. The same holds with the levels of the total Σv, and D is the gcd of the two.
"""

from collections.abc import Iterable

from gmpy2 import comb, mpq

from exactfs.arithmetic.formulas import Formula
from exactfs.arithmetic.systems import Integers, Whole, integers_of
from exactfs.progress import track
from exactfs.solvers.weights import Point, Solution, Weights


def solve(weights: Weights) -> Solution:
    """The same solution as the plain solver's, for weights that are `mpq`s or formulas."""
    points = weights.points
    ring = integers_of(weights.start[points[0]])
    h: Solution = {}
    numerators: Solution = {}
    denominator, horizon = weights.start[points[0]].denominator, -1
    for u in track(points, "Solving"):
        if sum(u) > horizon:
            # D grows in stages, so that the early equations work with short numbers.
            horizon = sum(u) + sum(u) // 8 + 3
            wider = _common_denominator(weights, horizon, ring)
            growth, denominator = ring.divide(wider, denominator), wider
            numerators = {t: numerator * growth for t, numerator in numerators.items()}
        a = [(a_j.numerator, a_j.denominator) for a_j in weights.escape[u]]
        top, bottom = weights.start[u].numerator, weights.start[u].denominator
        for (above, under), u_j in zip(a, u, strict=True):
            top, bottom = top * above**u_j, bottom * under**u_j
        numerators[u] = 0 * denominator  # Leaves the unknown out of its own equation.
        numerators[u] = ring.divide(denominator, bottom) * top - _horner(numerators, a, u, (), ring)
        h[u] = ring.fraction(numerators[u], denominator)
    return h


def _horner(
    numerators: Solution, a: list[tuple[Whole, Whole]], u: Point, head: Point, ring: Integers
) -> Whole:
    """The left side of equation u, over the points t that begin with `head`."""
    axis = len(head)
    (top, bottom), last, is_innermost = a[axis], u[axis], axis == len(u) - 1
    divide, total = ring.divide, None
    for t in range(last + 1):
        point = (*head, t)
        term = numerators[point] if is_innermost else _horner(numerators, a, u, point, ring)
        total = term if total is None else divide(total, bottom) * top + term * int(comb(last, t))
    return total


def _common_denominator(weights: Weights, horizon: int, ring: Integers) -> Whole:
    points = [u for u in weights.points if sum(u) <= horizon]
    one = weights.start[points[0]].denominator ** 0

    def lcm(left: Whole, right: Whole) -> Whole:
        return left * ring.divide(right, ring.gcd(left, right))

    def product_over_levels(entries: Iterable[tuple[int, mpq | Formula]]) -> Whole:
        product, running = one, one
        pending = sorted(entries, key=lambda entry: entry[0])
        for level in range(pending[-1][0], 0, -1):
            while pending and pending[-1][0] >= level:
                running = lcm(running, pending.pop()[1].denominator)
            product = product * running
        return product

    axes = range(len(points[0]))
    bound = one
    for j in axes:
        bound = bound * product_over_levels((u[j], weights.escape[u][j]) for u in points)
    if len(axes) > 1:
        by_total = ((sum(u) if u[j] else 0, weights.escape[u][j]) for u in points for j in axes)
        bound = ring.gcd(bound, product_over_levels(by_total))
    start = one
    for u in points:
        start = lcm(start, weights.start[u].denominator)
    return bound * start
