"""Sums over a law that need care: second moments, and the generating function."""

import math
from collections.abc import Sequence

from gmpy2 import mpq

from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.values import Value
from exactfs.results import values
from exactfs.results.masses import Masses
from exactfs.results.origin import Counts


def covariance_of(masses: Masses, xs: Sequence[int], ys: Sequence[int]) -> Value:
    """Return Cov(X, Y), where outcome i has the mass masses[i] and the values xs[i] and ys[i]."""
    xs, ys = _centred(masses, xs), _centred(masses, ys)
    product = masses.combine((i, x * y) for i, (x, y) in enumerate(zip(xs, ys, strict=True)))
    return masses.as_value(product - masses.combine(enumerate(xs)) * masses.combine(enumerate(ys)))


def _centred(masses: Masses, xs: Sequence[int]) -> Sequence[int]:
    """Subtract the whole number nearest the mean, so that an inexact law loses fewest digits."""
    if not isinstance(masses.computed(None), Enclosure):
        return xs
    centre = round(float(masses.as_value(masses.combine(enumerate(xs)))))
    return [x - centre for x in xs]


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
