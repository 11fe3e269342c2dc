"""A normal variable, rounded to the nearest of 0, 1, ..., n."""

import itertools
import math
from collections.abc import Callable

from flint import arb

from exactfs.arithmetic.accuracy import FLOAT_DIGITS, Accuracy
from exactfs.arithmetic.enclosure import DEFAULT_DIGITS
from exactfs.arithmetic.refine import refine
from exactfs.limits.floats import float_masses
from exactfs.results.masses import CertifiedMasses, Masses

# Gives the mean and the variance as balls, at the working precision.
Moments = Callable[[], tuple[arb, arb]]

# Beyond this many standard deviations there is less mass than a sum of floats can show.
_REACH = 10


def rounded_normal(moments: Moments, largest: int, accuracy: Accuracy) -> Masses:
    """P(t) = Φ((t + ½ − μ)/σ) − Φ((t − ½ − μ)/σ), where 0 and `largest` also take the tails."""
    accuracy.require_affordable(largest)
    if accuracy.tolerance is None:
        digits = accuracy.digits or DEFAULT_DIGITS
        masses = refine(lambda: _masses(moments, range(largest + 1), largest), digits, loss=32)
        return CertifiedMasses(tuple(masses), digits)
    mean, variance = map(float, refine(moments, FLOAT_DIGITS))
    reach = _REACH * math.sqrt(variance)
    sizes = range(max(math.floor(mean - reach), 0), min(math.ceil(mean + reach), largest) + 1)
    masses = refine(lambda: _masses(moments, sizes, largest), FLOAT_DIGITS, loss=32)
    return float_masses(dict(zip(sizes, masses, strict=True)), largest, accuracy.tolerance)


def _masses(moments: Moments, sizes: range, largest: int) -> list[arb]:
    mean, variance = moments()
    scale = (2 * variance).sqrt()

    def tails(size: int) -> tuple[arb, arb]:
        """P(X < size) and P(X ≥ size). The smaller of the two keeps its digits."""
        if not 0 < size <= largest:
            return arb(int(size > 0)), arb(int(size <= 0))
        x = (size - arb(0.5) - mean) / scale
        return (-x).erfc() / 2, x.erfc() / 2

    edges = itertools.pairwise(map(tails, range(sizes.start, sizes.stop + 1)))
    return [
        right[0] - left[0] if size < mean.mid() else left[1] - right[1]
        for size, (left, right) in zip(sizes, edges, strict=True)
    ]
