"""Exact intervals for one parameter, from the two tails of the total number of cases.

The law of that total is the convolution of the households' laws. Each end of the interval is the
rate at which one tail has probability (1 − level)/2, as in Clopper and Pearson's interval for a
binomial, so the coverage is at least the level.
"""

import math
from collections.abc import Mapping
from functools import cache

import numpy as np

from exactfs.extras import require
from exactfs.households.expected import before_testing, positives
from exactfs.households.model import Home, Model, whole
from exactfs.households.profile import RIM
from exactfs.solvers.banded.band import Doubles


def exact_interval(
    model: Model, counts: Mapping[Home, int], level: float, start: float, rim: float
) -> tuple[float, float]:
    """Return the ends as coordinates. They are sought from `start`, and are infinite past a rim."""
    seen = sum(whole(home).cases * count for home, count in counts.items())
    homes = before_testing(counts)
    uptos = {home: min(whole(home).tested, seen) for home in homes}
    convolve = require("scipy.signal", "fit").convolve

    def power(law: Doubles, count: int) -> Doubles:
        if count == 1:
            return law
        half = power(law, count // 2)
        square = convolve(half, half)[: seen + 1]
        return np.asarray(convolve(square, law)[: seen + 1] if count % 2 else square)

    @cache
    def total(x: float) -> Doubles:
        masses = np.ones(1)
        laws = positives(model, model.at(np.array([x])), uptos)
        for law, count in zip(laws, homes.values(), strict=True):
            masses = convolve(masses, power(law[:-1], count))[: seen + 1]
        return masses

    def root(cases: int, chance: float) -> float:
        """Find where P(total < cases), which falls as the rate grows, equals a chance."""

        def excess(x: float) -> float:
            return math.fsum(total(x)[:cases]) - chance

        way, near, stride = math.copysign(1, excess(start)), start, 0.25
        while way * excess(far := near + way * stride) > 0:
            if not -RIM < far < rim:
                return way * math.inf
            near, stride = far, 2 * stride
        return float(require("scipy.optimize", "fit").brentq(excess, near, far, xtol=1e-9))

    tail, most = (1 - level) / 2, sum(whole(home).tested * count for home, count in homes.items())
    lower = root(seen, 1 - tail) if seen else -math.inf
    return lower, root(seen + 1, tail) if seen < most else math.inf
