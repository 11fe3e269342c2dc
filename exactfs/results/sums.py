"""Sums over a law that need care: second moments, and the generating function."""

import math
from collections.abc import Iterable, Sequence
from operator import mul

from gmpy2 import mpq

from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.values import Value
from exactfs.results import values
from exactfs.results.masses import Element, Masses
from exactfs.results.origin import Counts


def covariance_of(
    masses: Masses, xs: Sequence[int], ys: Sequence[int], positions: Sequence[int]
) -> Value:
    """Return Cov(X, Y), where the mass at positions[i] has the values xs[i] and ys[i]."""

    def expect(factors: Iterable[int]) -> Element:
        return masses.combine(zip(positions, factors, strict=True))

    if isinstance(masses.computed(None), Enclosure):
        # About the whole number nearest the mean, an inexact law loses fewest digits.
        centres = [round(float(masses.as_value(expect(each)))) for each in (xs, ys)]
        xs, ys = [x - centres[0] for x in xs], [y - centres[1] for y in ys]
    return masses.as_value(expect(map(mul, xs, ys)) - expect(xs) * expect(ys))


def require_short_powers(outcomes: Sequence[Counts], orders: Counts) -> None:
    """Refuse a moment that has too many digits, or whose terms have too many in all."""
    tops = map(max, zip(*outcomes, strict=True))
    pairs = zip(tops, orders, strict=True)
    digits = sum(order * math.ceil(1000 * math.log10(top or 1)) for top, order in pairs) // 1000
    Cap.DIGITS.require(digits, "a moment of lower order")
    Cap.MOMENT_DIGITS.require(digits * len(outcomes), "a moment of lower order")


def generating_function(masses: Masses, outcomes: Sequence[Counts], z: Sequence[Value]) -> Value:
    """Return Σ_t P(t) Π_j z[j]^t[j]."""
    error = masses.total_error
    if not error and all(isinstance(point, mpq) for point in z):
        powers = (math.prod(map(pow, z, counts)) for counts in outcomes)
        return masses.as_value(masses.combine(enumerate(powers)))
    points = [_shortened(point) for point in values.alike([*z, masses.computed(0)])[:-1]]
    terms = []
    for index, counts in enumerate(outcomes):
        if (mass := masses.computed(index)) != 0:
            mass, *bases = values.alike([mass, *points])
            terms.append(math.prod(map(pow, bases, counts), start=mass))
    if not error:
        return values.add_up(terms)
    tops = map(max, zip(*outcomes, strict=True))
    pairs = zip(map(enclose, points), tops, strict=True)
    reach = math.prod(point**top for point, top in pairs if abs(point).upper > 1)
    return values.add_up(terms) + Enclosure(-error, error) * reach


def _shortened(point: Value) -> Value:
    """Widen an exact point a little. Its powers then stay short, where a rational's would grow."""
    if isinstance(point, Enclosure) and point.width == 0 and point.lower not in (-1, 0, 1):
        return point * Enclosure(1 - mpq(1, 2**160), 1 + mpq(1, 2**160))
    return point
