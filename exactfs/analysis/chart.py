"""The zeros and poles of a formula in one symbol, in rising order, and the gaps between them."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy
from gmpy2 import mpq

from exactfs.analysis.analytic import analytic_roots
from exactfs.analysis.isolation import Bounds, Root, polynomial_roots
from exactfs.analysis.quotient import SPAN_BITS, Polynomial, Quotient, line_of
from exactfs.analysis.ranges import Range, rough_text
from exactfs.analysis.spans import span
from exactfs.arithmetic.convert import Exact, as_ball, as_sympy, bit_size, end_points
from exactfs.arithmetic.enclosure import GUARD_DIGITS, Enclosure
from exactfs.arithmetic.precision import working_precision
from exactfs.errors import PrecisionError
from exactfs.progress import track

# Two zeros of a transcendental formula that agree to so many bits may be one.
_CLOSEST_BITS = 4096


class Mark(NamedTuple):
    """A zero or a pole."""

    root: Root
    is_pole: bool


def marks(quotient: Quotient, symbol: sympy.Symbol, interval: Range) -> list[Mark]:
    """The zeros and poles in an open interval. Their bounds are apart, and strictly inside it."""
    found = [
        Mark(root, part is quotient.denominator)
        for part in (quotient.numerator, quotient.denominator)
        if not part.sign_over({symbol: interval})
        for factor, _ in part.factors()
        for root in _roots(factor, symbol, interval)
        if root.compare(interval.low) > 0 > root.compare(interval.high)
    ]
    # Coprime polynomials share no root, so theirs always come apart.
    are_distinct = quotient.variables == {symbol}
    while True:
        found.sort(key=lambda mark: mark.root.low)
        pairs = [(a, b) for a, b in itertools.pairwise(found) if a.root.high >= b.root.low]
        if not pairs:
            return found
        first, second = pairs[0]
        wider = max(first.root, second.root, key=lambda root: root.high - root.low)
        if wider.is_point and first.is_pole == second.is_pole:
            found.remove(second)
        elif are_distinct or (wider.high - wider.low) * 2**_CLOSEST_BITS > 1:
            wider.narrow()
        else:
            raise PrecisionError(
                f"two zeros or poles near {symbol} = {rough_text(wider.low)} could not be told "
                "apart, as where a formula is 0/0; try a range that ends there"
            )


def gaps(found: Sequence[Mark], interval: Range) -> list[Range]:
    """A range inside each gap that the marks leave. It holds the gap's whole numbers, if any."""
    if interval.is_whole:
        for root, _ in found:
            while not root.is_point and root.high // 1 >= root.low:
                root.narrow()
    ends = [interval.low, *(x for root, _ in found for x in (root.low, root.high)), interval.high]
    return [Range(a, b, interval.is_whole) for a, b in zip(ends[::2], ends[1::2], strict=True)]


def enclosed(root: Root, digits: int) -> Enclosure:
    """A root to some proven digits."""
    for _ in track(itertools.count(), "digits"):
        if (found := Enclosure(root.low, root.high, digits)).is_tight(digits + GUARD_DIGITS):
            break
        root.narrow()
    return found


def _roots(factor: Polynomial, symbol: sympy.Symbol, interval: Range) -> list[Root]:
    """The zeros of one factor: those in the interval, and perhaps some just outside it."""
    if not factor.free_symbols:
        if factor.sign_at({}) == 0:
            raise PrecisionError("the formula is 0 or infinite throughout")
        return []
    [value, *others] = factor.variables
    if others or not (line := line_of(value, symbol)):
        return analytic_roots(factor, symbol, interval)
    with working_precision(SPAN_BITS):
        found = polynomial_roots(factor.in_one_variable(), span(value, {symbol: interval}))
    return [_logarithm(root, line[0]) for root in found] if line[1] else found


def _logarithm(root: Root, rate: mpq) -> Root:
    """The x at which exp(rate·x) is a positive algebraic number. It is 0 or else irrational."""
    if root.low == root.high == 1:
        return Root.rational(mpq(0))
    root.compare(mpq(0))

    def bounds() -> Iterator[Bounds]:
        for step in itertools.count(1):
            with working_precision(SPAN_BITS * step + 2 * bit_size(root.low)):
                ends = [as_ball(end).log() / as_ball(rate) for end in (root.low, root.high)]
            points = [point for end in ends for point in end_points(end)]
            yield min(points), max(points)
            root.narrow()

    def exact() -> Exact | None:
        value = root.exact()
        return None if value is None else sympy.log(as_sympy(value)) / as_sympy(rate)

    return Root(bounds(), exact)
