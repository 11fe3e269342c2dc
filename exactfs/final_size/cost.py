"""How big an exact answer would be, estimated in a moment from a few values of q."""

import math
from collections.abc import Sequence

import gmpy2
import sympy
from gmpy2 import mpq, mpz

from exactfs import symbols
from exactfs.arithmetic.budget import (
    DEFAULT_BUDGET,
    DEFAULT_SIZE_LIMIT,
    USE_DIGITS,
    USE_NUMBERS,
    Budget,
)
from exactfs.arithmetic.caps import rough, too_large
from exactfs.arithmetic.convert import bit_size
from exactfs.arithmetic.formulas import Formula
from exactfs.arithmetic.substitute import OversizeError, exact_function
from exactfs.arithmetic.systems import field_for
from exactfs.models.window import Window
from exactfs.solvers.weights import Point

_SAMPLES = 12
_QUICK_BITS = 2**16
_TINY_STEPS = 10**7
# What a term of an equation, and a term of a formula, cost beside their digits.
_DIGITS_PER_PRODUCT = 5
_DIGITS_PER_TERM = 50
# Unasked, only a tenth of the budget goes on the powers of a float such as 1.5/170.
_ROUNDED_SHARE = 10


def require_affordable(window: Window, budget: Budget = DEFAULT_BUDGET, slowness: int = 1) -> None:
    """Refuse an exact answer that would overrun the budget, at `slowness` steps for each digit."""
    if budget.is_unlimited or (budget.allows(_TINY_STEPS * slowness) and _is_tiny(window)):
        return
    size = estimated_digits(window)
    if budget.allows(size * slowness * _ROUNDED_SHARE):
        return
    remedies = [USE_NUMBERS if window.model.free_symbols else USE_DIGITS]
    if budget.allows(size) and slowness > 1:
        remedies = ["the default method, which is much quicker"]
    task = f"an exact answer of about {rough(size)} digits"
    task += f" in {rough(count_outcomes(window))} probabilities"
    budget.require(size * slowness, *remedies, task=task)
    if budget is DEFAULT_BUDGET and _raises_rounded_float(window):
        cause = f"{task} is a long wait for a parameter that is itself rounded"
        raise too_large(cause, *remedies, last_resort="raise size_limit=")


def _is_tiny(window: Window) -> bool:
    """Whether it is a household with short rational values of q, and so not worth pricing."""
    initial = window.model.population.initial
    if count_outcomes(window) > _SAMPLES or not all(m.is_Integer and m.p < 100 for m in initial):
        return False
    try:
        return all(type(x) is mpq and bit_size(x) < 256 for row in _sample(window, 2) for x in row)
    except OversizeError:
        return False


def _raises_rounded_float(window: Window) -> bool:
    """Whether q holds a power of a decimal with all the digits of a double."""
    sources = (q for q in window.model.evaluator.sources if isinstance(q, sympy.Expr))
    bases = (power.base for q in sources for power in q.atoms(sympy.Pow) if power.exp.free_symbols)
    return any(base.is_Rational and base.q > 10**14 and 10**400 % base.q == 0 for base in bases)


def count_outcomes(window: Window) -> int:
    """The number of points in a window, or a close upper bound, without listing them."""
    return _count_nested(window, 1)


def count_products(window: Window) -> int:
    """Likewise, the number of terms in all the equations together."""
    return _count_nested(window, 2)


def count_triples(window: Window) -> int:
    """Likewise, the number of moves from all the states (cases, infectives)."""
    return _count_nested(window, 3)


def _count_nested(window: Window, length: int) -> int:
    """A bound on the lists of so many points, each below the next."""
    axes = length * len(window.limits)
    box = math.prod(math.comb(limit + length, length) for limit in window.limits)
    return min(box, math.comb(window.depth + axes, axes))


def estimated_digits(window: Window) -> int:
    """The digits of the whole answer, to within a small factor.

    A probability is a polynomial of degree (cases + initial infectives) in the values of q, so its
    size is about that degree times the size of their common denominator.
    """
    outcomes = count_outcomes(window)
    degree = window.depth + sum(
        int(m) if m.is_Integer else 1 for m in window.model.population.initial
    )
    floor = count_products(window) * _DIGITS_PER_PRODUCT
    try:
        # With this many equations the answer is plain, and even one value of q could be slow.
        rows = _sample(window, 2 if floor > DEFAULT_SIZE_LIMIT else _SAMPLES)
    except OversizeError as error:
        return floor + outcomes * degree * error.bits * 3 // 10
    values = [value for row in rows for value in row]
    system = field_for(values, window.model.evaluator.probability_hints)
    elements = [[system.element(value) for value in row] for row in rows]
    distinct = window.depth + 1 if window.by_type else outcomes
    if isinstance(elements[0][0], Formula):
        each = longest_digits(elements, distinct, degree, window.depth)
    else:
        # The escape from the outside world, which comes last, is a factor only once.
        each = longest_digits([row[:-1] for row in elements], distinct, degree, window.depth)
        each += max(bit_size(row[-1]) for row in elements) * 3 // 10
    if not all(m.is_Integer for m in window.model.population.initial):
        each *= distinct // 2 + 1  # Each value of q has a term in its own m-th power.
    # Most probabilities are well short of the longest.
    return floor + outcomes * each // 4


def _sample(window: Window, count: int) -> list[tuple[mpq | sympy.Expr, ...]]:
    """The weights at the first few points, and at a few spread along the diagonal."""
    if count_outcomes(window) <= count:
        points = window.points
    else:
        reach = window.depth if count == _SAMPLES else 1
        totals = [
            *range(count // 3),
            *(reach * (i + 1) // (count - count // 3) for i in range(count - count // 3)),
        ]
        points = [with_total(window.limits, min(total, window.depth)) for total in totals]
    model = window.model
    escape = model.evaluator.exact(_QUICK_BITS)
    outside = exact_function(
        window.outside_escape, model.population.per_group(symbols.k), _QUICK_BITS
    )
    spared = dict.fromkeys(map(window.spared, points))
    return [(*escape(k), outside(*k)) for k in spared]


def with_total(limits: Point, total: int) -> Point:
    """A point near the diagonal with about that total."""
    point = [limit * total // max(sum(limits), 1) for limit in limits]
    for axis, limit in enumerate(limits):
        if sum(point) < total and point[axis] < limit:
            point[axis] += 1
    return tuple(point)


def longest_digits(
    rows: Sequence[Sequence[mpq | Formula]], distinct: int, degree: int, depth: int
) -> int:
    """The size of a polynomial of some degree in `distinct` rows of values, from a few of them."""
    if isinstance(rows[0][0], Formula):
        return _formula_digits(rows, distinct, degree, depth)
    return degree * _common_bits(rows, distinct) * 3 // 10


def _common_bits(rows: Sequence[Sequence[mpq]], distinct: int) -> int:
    """The bits of the common denominator of all the weights, extrapolated from some."""
    longest = max(bit_size(value) for row in rows for value in row)
    common = int(
        gmpy2.lcm(mpz(1), *(value.denominator for row in rows for value in row)).bit_length()
    )
    # What the denominators do not share adds up, until every small prime has been seen.
    unshared = max(common - longest, 0) * distinct // max(len(rows) - 1, 1)
    return longest + min(unshared, 3 << min(longest, 40))


def _formula_digits(
    rows: Sequence[Sequence[Formula]], distinct: int, degree: int, depth: int
) -> int:
    """The size of the longest formula: its terms, times the size of each."""
    formulas = [formula for row in rows for formula in row]
    parts = [part for formula in formulas for part in (formula.numerator, formula.denominator)]
    scale = max(mpq(distinct, len(rows)), 1)
    denominators = {str(f.denominator): f.denominator for f in formulas if len(f.denominator) > 1}
    dense, private = 1, 0
    for index, top in enumerate(map(max, zip(*(part.degrees() for part in parts), strict=True))):
        users = sum(any(_uses(formula, index) for formula in row) for row in rows)
        # A variable that few points use, such as the root in a gamma transform, has many cousins.
        private += 0 < users <= len(rows) // 3
        poles = sum(int(part.degrees()[index]) for part in denominators.values())
        dense *= 1 + degree * int(max(int(top), 0) + poles * scale) // 2
    coefficients = [abs(int(c)).bit_length() for part in parts for c in part.coeffs()]
    bits = degree * (
        max(coefficients) * (len(denominators) * int(scale) // 2 + 1) + depth.bit_length()
    )
    if private > 1 and distinct > len(rows):
        dense = 4 ** min(degree, 500)
    if not denominators:
        # A product of `degree` values, each of which contributes one of its terms.
        monomials = len({monomial for part in parts for monomial in part.monoms()})
        dense = min(dense, math.comb(min(degree, 500) + int(monomials * scale), min(degree, 500)))
    return dense * (bits * 3 // 10 + _DIGITS_PER_TERM)


def _uses(formula: Formula, index: int) -> bool:
    return bool(max(formula.numerator.degrees()[index], formula.denominator.degrees()[index]) > 0)
