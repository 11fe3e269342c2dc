"""A normal variable, rounded to the nearest of 0, 1, ..., n."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from flint import arb, arb_series
from gmpy2 import mpq
from numpy.typing import NDArray

from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.convert import end_points
from exactfs.arithmetic.enclosure import Enclosure
from exactfs.arithmetic.precision import working_precision
from exactfs.limits.floats import fill, float_masses
from exactfs.results.masses import CertifiedMasses, Masses

# Gives the mean and the variance as balls, at the working precision.
Moments = Callable[[], tuple[arb, arb]]

# Beyond this many standard deviations there is less mass than a sum of floats can show.
_REACH = 10
# So many sizes are quicker to find from polynomials, whose rounding errors sum to under 1e-15.
_MANY_SIZES, _MOST_SIZES, _POLYNOMIAL_ERROR = 4000, 50_000, mpq(1, 10**15)
_BLOCKS, _DEGREE, _BITS = 400, 20, 192


def rounded_normal(moments: Moments, largest: int, accuracy: Accuracy) -> Masses:
    """P(t) = Φ((t + ½ − μ)/σ) − Φ((t − ½ − μ)/σ), where 0 and `largest` also take the tails."""
    accuracy.require_sizes(largest)

    def enclosed(sizes: range) -> list[Enclosure]:
        return accuracy.enclosures(lambda: _masses(*moments(), sizes, largest), loss=32)

    def within(tolerance: mpq) -> Masses:
        centre, spread = accuracy.floats(moments)
        reach = _REACH * math.sqrt(spread)
        first, last = max(math.floor(centre - reach), 0), min(math.ceil(centre + reach), largest)
        sizes, entries, error = range(first, last + 1), np.zeros(largest + 1), mpq(0)
        with working_precision(_BITS, terms=_DEGREE + 2):
            mean, variance = moments()
            beyond = _tails(mean, variance, first, largest)[0]
            beyond += _tails(mean, variance, last + 1, largest)[1]
            if len(sizes) > (_MANY_SIZES if tolerance >= _POLYNOMIAL_ERROR else _MOST_SIZES):
                error += _fill_by_polynomials(entries, sizes[1:-1], mean, variance)
                pieces = [sizes[:1], sizes[-1:]]
            else:
                pieces = [sizes]
        error += sum(fill(entries, piece.start, enclosed(piece)) for piece in pieces)
        return float_masses(entries, error + end_points(beyond)[1], tolerance)

    def certified() -> Masses:
        return CertifiedMasses(tuple(enclosed(range(largest + 1))), accuracy.proven_digits)

    return accuracy.choose(None, certified, within)


def _tails(mean: arb, variance: arb, size: int, largest: int) -> tuple[arb, arb]:
    """Return P(X < size) and P(X ≥ size). The smaller of the two keeps its digits."""
    if not 0 < size <= largest:
        return arb(int(size > 0)), arb(int(size <= 0))
    x = (size - arb(0.5) - mean) / (2 * variance).sqrt()
    return (-x).erfc() / 2, x.erfc() / 2


def _masses(mean: arb, variance: arb, sizes: range, largest: int) -> list[arb]:
    ends = range(sizes.start, sizes.stop + 1)
    edges = itertools.pairwise(_tails(mean, variance, size, largest) for size in ends)
    return [
        right[0] - left[0] if size < mean.mid() else left[1] - right[1]
        for size, (left, right) in zip(sizes, edges, strict=True)
    ]


def _fill_by_polynomials(
    entries: NDArray[np.float64], sizes: range, mean: arb, variance: arb
) -> mpq:
    """Put in P(t) from its Taylor polynomials on short blocks, and bound the sum of the errors.

    The remainder is the next term, with its coefficient enclosed over the whole block. In Horner's
    rule the term of degree k meets at most 2k + 1 roundings.
    """
    scale, width, error = 1 / (2 * variance).sqrt(), len(sizes) // _BLOCKS, arb(0)

    def coefficients(centre: arb) -> list[arb]:
        low, high = (arb_series([(centre + half - mean) * scale, scale]) for half in (-0.5, 0.5))
        series = (high.erf() - low.erf()) / 2
        return [series[k] for k in range(_DEGREE + 2)]

    for start in sizes[::width]:
        stop = min(start + width, sizes.stop)
        centre, reach = (start + stop) // 2, width // 2 + 1
        terms = coefficients(arb(centre))[:-1]
        doubles = list(map(float, terms))
        steps = np.arange(start - centre, stop - centre, dtype=float)
        entries[start:stop] = np.polyval(doubles[::-1], steps)
        slips = [
            abs(term - double) + abs(arb(double)) * (2 * k + 2) / 2**53
            for k, (term, double) in enumerate(zip(terms, doubles, strict=True))
        ]
        slips.append(abs(coefficients(arb(centre, reach))[-1]))
        error += (stop - start) * sum(slip * reach**k for k, slip in enumerate(slips))
    return end_points(error)[1]
