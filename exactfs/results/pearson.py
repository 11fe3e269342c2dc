"""Pearson's chi-square test of observed counts against expected ones."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from flint import arb

from exactfs.arithmetic.precision import working_precision

# The observed count and the expected one.
Cell = tuple[int, float]


class GoodnessOfFit(NamedTuple):
    """The outcome of Pearson's chi-square test.

    The statistic is Σ (observed − expected)²/expected over pooled cells, and `p_value` is its
    upper tail under the chi-square law, which holds only for large samples.
    """

    statistic: float
    degrees_of_freedom: int
    p_value: float


def pooled(cells: Iterable[Cell], least: float) -> list[Cell]:
    """Neighbouring cells joined until each expects `least`, or only one is left.

    >>> pooled([(7, 6.0), (1, 3.0), (4, 2.5), (0, 0.5)], 5)
    [(7, 6.0), (5, 6.0)]
    """
    pools = [(0, 0.0)]
    for seen, expected in cells:
        if pools[-1][1] >= least:
            pools.append((0, 0.0))
        pools[-1] = (pools[-1][0] + seen, pools[-1][1] + expected)
    if len(pools) > 1 and pools[-1][1] < least:
        seen, expected = pools.pop()
        pools[-1] = (pools[-1][0] + seen, pools[-1][1] + expected)
    return pools


def pearson(cells: Iterable[Cell], freedom: int) -> GoodnessOfFit:
    """Σ (observed − expected)²/expected, and its upper tail under the chi-square law."""
    statistic = math.fsum((seen - expected) ** 2 / expected for seen, expected in cells)
    with working_precision(256 + 2 * freedom):
        tail = arb(statistic / 2).gamma_upper(arb(freedom) / 2, regularized=1)
        return GoodnessOfFit(statistic, freedom, float(tail))
