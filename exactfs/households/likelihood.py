"""The probability of household data, from the triangular system in balls.

The optimisers see doubles, but each is rounded from a ball that is proven tight. So the
likelihood is right in a group of 200, where the same system in doubles gives nonsense.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

import sympy
from flint import arb

from exactfs.arithmetic.accuracy import Accuracy, Balls
from exactfs.arithmetic.evaluate import HIGHEST_PRECISION, ball
from exactfs.households.data import Composition
from exactfs.solvers import residual
from exactfs.solvers.weights import Weights, region


@dataclass(frozen=True)
class Family:
    """A household model whose p and `outside` are left open."""

    shape: sympy.Expr | None = None
    """The shape of the gamma period. None is a constant period, which is Reed-Frost."""
    conditioned: bool = False
    """Whether households are seen only if one of their susceptibles is infected."""

    def log_likelihood(
        self, starts: Mapping[Composition, Mapping[int, int]], p: float, outside: float
    ) -> float:
        """Σ count · log P(T = cases), over the compositions and their outcomes."""
        patterns = [(start, cases) for start, counts in starts.items() for cases in counts]
        if not all(self._is_possible(start, cases, p, outside) for start, cases in patterns):
            return -math.inf

        def compute() -> list[arb]:
            total, q = arb(0), self._escape(p)
            for start, counts in starts.items():
                masses = self._masses(start, max(counts), q, p, outside)
                total += sum(count * masses[cases].log() for cases, count in counts.items())
            # Taken from 1, it cannot be near 0, where relative accuracy is out of reach.
            return [1 - total]

        loss = max(_lost_bits(start, max(counts), p, outside) for start, counts in starts.items())
        return 1 - _refined(compute, loss)[0]

    def probabilities(self, start: Composition, upto: int, p: float, outside: float) -> list[float]:
        """P(T = 0), ..., P(T = upto) in one composition."""

        def compute() -> list[arb | int]:
            masses = self._masses(start, upto, self._escape(p), p, outside)
            return [
                x if self._is_possible(start, t, p, outside) else 0 for t, x in enumerate(masses)
            ]

        return _refined(compute, _lost_bits(start, upto, p, outside))

    def hazard(self, p: float) -> float:
        """The pair rate times the mean period, when one infective infects one other with p."""
        hazard, shape = -math.log1p(-p) if p < 1 else math.inf, float(self.shape or 0)
        if not shape:
            return hazard
        return shape * math.expm1(hazard / shape) if hazard < 700 * shape else math.inf

    def _escape(self, p: float) -> Callable[[int], arb]:
        """q(k), with q(1) = 1 − p: (1 − p)^k, or (1 + k·((1 − p)^(−1/shape) − 1))^−shape."""
        spares = 1 - arb(p)
        if self.shape is None or p in (0, 1):
            return cache(lambda k: spares**k)
        shape = ball(self.shape)
        step = (-spares.log() / shape).expm1()
        return cache(lambda k: (1 + k * step) ** -shape)

    def _masses(
        self, start: Composition, upto: int, q: Callable[[int], arb], p: float, outside: float
    ) -> list[arb]:
        if not self.conditioned:
            return _final_size(start, upto, q, outside)
        if _can_start(start, p, outside):
            nobody, *others = _final_size(start, upto, q, outside)
            return [arb(0), *(mass / (1 - nobody) for mass in others)]
        return [arb(0), *_final_size(_after_first_case(start), upto - 1, q, outside)]

    def _is_possible(self, start: Composition, cases: int, p: float, outside: float) -> bool:
        """Whether P(T = cases) > 0. No precision would show an exact 0, so structure must."""
        if self.conditioned and not cases:
            return False
        if self.conditioned and not _can_start(start, p, outside):
            start, cases = _after_first_case(start), cases - 1
        if cases and not _can_start(start, p, outside):
            return False
        spares_nobody = outside == 1 or (p == 1 and start.index_cases + cases > 0)
        return cases == start.susceptibles or not spares_nobody


def _can_start(start: Composition, p: float, outside: float) -> bool:
    return outside > 0 or (p > 0 and start.index_cases > 0)


def _after_first_case(start: Composition) -> Composition:
    """As a first case becomes rare, having one at least tends to having exactly one to start."""
    return Composition(start.index_cases + 1, start.susceptibles - 1)


def _final_size(
    start: Composition, upto: int, q: Callable[[int], arb], outside: float
) -> list[arb]:
    m, n = start
    spared = 1 - arb(outside)
    others = {point: n - point[0] for point in region([upto], upto)}
    escape = {point: (q(k),) for point, k in others.items()}
    first = {point: q(k) ** m * spared**k for point, k in others.items()}
    solution = residual.solve(Weights(escape, first))
    return [math.comb(n, t) * solution[t,] for t in range(upto + 1)]


def _lost_bits(start: Composition, cases: int, p: float, outside: float) -> int:
    """A guess: the solver's own loss, and the cancellation when each case is unlikely."""
    risk = outside + p * (start.index_cases + cases / 3)
    cancelled = -cases * math.log2(risk) if 0 < risk < 1 else 0
    return residual.lost_bits(cases, cases + 1) + round(cancelled)


def _refined(compute: Balls, loss: int) -> list[float]:
    return Accuracy(8).floats(compute, loss=loss, highest=64 * loss + HIGHEST_PRECISION)
