"""A normal variable, rounded to the nearest of 0, 1, ..., n."""

import itertools
import math
from collections.abc import Callable

from flint import arb
from gmpy2 import mpq

from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.enclosure import Enclosure
from exactfs.limits.floats import float_masses
from exactfs.results.masses import CertifiedMasses, Masses

# Gives the mean and the variance as balls, at the working precision.
Moments = Callable[[], tuple[arb, arb]]

# Beyond this many standard deviations there is less mass than a sum of floats can show.
_REACH = 10


def rounded_normal(moments: Moments, largest: int, accuracy: Accuracy) -> Masses:
    """P(t) = Φ((t + ½ − μ)/σ) − Φ((t − ½ − μ)/σ), where 0 and `largest` also take the tails."""
    accuracy.require_sizes(largest)

    def enclosed(sizes: range) -> list[Enclosure]:
        return accuracy.enclosures(lambda: _masses(moments, sizes, largest), loss=32)

    def within(tolerance: mpq) -> Masses:
        mean, variance = accuracy.floats(moments)
        reach = _REACH * math.sqrt(variance)
        sizes = range(max(math.floor(mean - reach), 0), min(math.ceil(mean + reach), largest) + 1)
        return float_masses(dict(zip(sizes, enclosed(sizes), strict=True)), largest, tolerance)

    def certified() -> Masses:
        return CertifiedMasses(tuple(enclosed(range(largest + 1))), accuracy.proven_digits)

    return accuracy.choose(None, certified, within)


def _masses(moments: Moments, sizes: range, largest: int) -> list[arb]:
    mean, variance = moments()
    scale = (2 * variance).sqrt()

    def tails(size: int) -> tuple[arb, arb]:
        """Return P(X < size) and P(X ≥ size). The smaller of the two keeps its digits."""
        if not 0 < size <= largest:
            return arb(int(size > 0)), arb(int(size <= 0))
        x = (size - arb(0.5) - mean) / scale
        return (-x).erfc() / 2, x.erfc() / 2

    edges = itertools.pairwise(map(tails, range(sizes.start, sizes.stop + 1)))
    return [
        right[0] - left[0] if size < mean.mid() else left[1] - right[1]
        for size, (left, right) in zip(sizes, edges, strict=True)
    ]
