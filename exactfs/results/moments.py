"""Second moments without cancellation."""

from collections.abc import Sequence

from exactfs.arithmetic.enclosure import Enclosure
from exactfs.results.masses import Masses, Value


def covariance_of(masses: Masses, xs: Sequence[int], ys: Sequence[int]) -> Value:
    """Cov(X, Y), where outcome i has the probability masses[i] and the values xs[i] and ys[i]."""
    x_centre, y_centre = _centre(masses, xs), _centre(masses, ys)
    xs, ys = [x - x_centre for x in xs], [y - y_centre for y in ys]
    product = masses.combine((i, x * y) for i, (x, y) in enumerate(zip(xs, ys, strict=True)))
    return masses.as_value(product - masses.combine(enumerate(xs)) * masses.combine(enumerate(ys)))


def _centre(masses: Masses, values: Sequence[int]) -> int:
    """The whole number nearest the mean, about which an inexact law loses the fewest digits."""
    if not isinstance(masses.computed(None), Enclosure):
        return 0
    return round(float(masses.combine(enumerate(values))))
