"""The infectious period of a fit: its law's transform φ, in balls and in doubles.

Final sizes do not show time, so a period is measured in units of its mean, and a "rate" here is
the pair rate times the mean period.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
import sympy
from flint import arb
from numpy.polynomial import chebyshev

from exactfs.arithmetic.evaluate import ball_function
from exactfs.arithmetic.inputs import refusal
from exactfs.arithmetic.precision import working_precision
from exactfs.arithmetic.proven import to_float
from exactfs.households.balls import in_doubles
from exactfs.laws import Constant, Gamma, Law
from exactfs.laws.joint import as_law
from exactfs.models.named.sir import sir
from exactfs.solvers.banded.band import UNIT, Doubles
from exactfs.solvers.batched import ELEMENTARY

# Rates stay below e to this power, so that sums of them are finite.
LARGEST_LOG_RATE = 600.0

# On an octave, 1 − φ is interpolated at so many Chebyshev points. It is analytic for Re s > 0, and
# there at most 10 times its least value on the octave, so the relative error is below 10·5.8^−23
# by Bernstein's theorem. The second figure adds an allowance for the rounding of the series.
_NODES, _INTERPOLATION_ERROR = 24, 64 * UNIT
# A smaller φ would lose its relative accuracy, so it is taken from balls, point by point.
_LEAST_INTERPOLATED = 1e-3


class LogTransform(NamedTuple):
    """log φ at some points."""

    values: Doubles
    slopes: Doubles
    errors: Doubles


@dataclass(frozen=True)
class Period:
    """A law with numbers in it, or a gamma law whose shape is to be estimated."""

    law: Law

    @classmethod
    def read(cls, period: object) -> Self:
        """Read a user's period. None is the constant one of Reed-Frost."""
        law = Constant(1) if period is None else as_law(period, "period")
        shape = law.gamma_shape
        is_open = shape is not None and shape.is_Symbol
        if law.is_vector:
            raise refusal("period", law, "a fit takes one law for everybody")
        if law.free_symbols - ({shape} if is_open else set()):
            rule = 'it needs positive numbers in it; only Gamma(shape="shape") is estimated'
            raise refusal("period", law, rule)
        if law.laplace(sympy.S.One) == 1:
            raise refusal("period", law, "it is always 0, but needs positive numbers in it")
        if not law.is_trusted:
            sir(12, pair_rate="1/4", period=law).final_size(digits=3)  # This checks that q is one.
        return cls(law)

    @property
    def is_open(self) -> bool:
        """Whether the shape is to be estimated."""
        return bool(self.law.free_symbols)

    def with_shape(self, shape: float) -> "Period":
        """Close an open shape."""
        if shape == math.inf:
            return Period(Constant(self.mean))
        return Period(Gamma(sympy.Rational(shape), self.mean))

    @cached_property
    def mean(self) -> sympy.Expr:
        """The unit of time: the mean, or 1 if that is infinite."""
        mean = self.law.moment(1)
        return sympy.S.One if mean.has(sympy.oo, sympy.zoo, sympy.nan) else mean

    @cached_property
    def shape(self) -> float | None:
        """The shape of a gamma law, which is infinite for a constant. None for other laws."""
        if self.law.constant is not None:
            return math.inf
        return None if self.law.gamma_shape is None else to_float(self.law.gamma_shape)

    @property
    def words(self) -> str:
        """The period, for the title of a fit."""
        if self.is_open:
            return "a gamma period of estimated shape"
        if self.shape is None:
            return f"the period {self.law}"
        names = {math.inf: "a constant period", 1: "an exponential period"}
        return names.get(self.shape, f"a gamma period of shape {self.law.gamma_shape}")

    def ball(self, s: arb) -> arb:
        """Enclose φ(s) at the working precision."""
        return _transform(self)(s) if not s.is_zero() else arb(1)

    def chance(self, rate: float) -> float:
        """Return 1 − φ(rate), the probability that one infective infects a given person."""
        if rate == 0 or (rate == math.inf and self.shape):
            return float(rate > 0)
        rates = np.array([min(rate, math.exp(LARGEST_LOG_RATE))])
        if self.shape is None:
            return min(float(self._interpolated(rates)[0][0]), 1.0)
        return -math.expm1(self.log_transform(rates).values[0])

    def log_transform(self, s: Doubles) -> LogTransform:
        """Compute log φ in doubles, with its derivative and a bound on its error."""
        if self.shape == math.inf:
            return LogTransform(-s, np.full_like(s, -1), np.zeros_like(s))
        if self.shape:
            values = -self.shape * np.log1p(s / self.shape)
            return LogTransform(values, -1 / (1 + s / self.shape), -2 * ELEMENTARY * values)
        chances, slopes = self._interpolated(s)
        is_small = chances > 1 - _LEAST_INTERPOLATED
        chances = np.minimum(chances, 1 - _LEAST_INTERPOLATED)
        values, slopes = np.log1p(-chances), -slopes / (1 - chances)
        if is_small.any():
            points, places = np.unique(s[is_small], return_inverse=True)
            direct = np.array([_log_and_slope(self, point) for point in points.tolist()])
            values[is_small], slopes[is_small] = direct[places].T
        errors = 2 * _INTERPOLATION_ERROR * chances / (1 - chances) - ELEMENTARY * values
        return LogTransform(values, slopes, errors)

    def _interpolated(self, s: Doubles) -> tuple[Doubles, Doubles]:
        """Return 1 − φ and its derivative."""
        fractions, octaves = np.frexp(s)
        known, places = np.unique(octaves, return_inverse=True)
        series = np.array([_series(self, octave) for octave in known.tolist()])
        series = series.reshape(-1, 2, _NODES)[places].T
        chances, slopes = chebyshev.chebval(4 * fractions - 3, series, tensor=False) * (s > 0)
        return chances, np.ldexp(slopes, 2 - octaves)


@lru_cache(maxsize=4096)
def _log_and_slope(period: Period, s: float) -> tuple[float, float]:
    def compute() -> list[arb]:
        step = arb(s) / 2**24
        here, further = (period.ball(s + x).log() for x in (arb(0), step))
        # Where φ has levelled off its slope is out of reach, but the slope only steers.
        return [here, 1 - (further - here) * 2**24]

    value, rise = in_doubles(compute, 32)
    return value, (1 - rise) / s


@lru_cache(maxsize=16)
def _transform(period: Period) -> Callable[[arb], arb]:
    s = sympy.Dummy("s", positive=True)
    return ball_function(period.law.laplace(s / period.mean), [s])


@lru_cache(maxsize=4096)
def _series(period: Period, octave: int) -> Doubles:
    """Interpolate 1 − φ and its derivative on [2^(octave − 1), 2^octave]."""

    def cosine(degree: int, node: int) -> arb:
        return (arb(degree * (2 * node + 1)) / (2 * _NODES)).cos_pi()

    def chances() -> list[arb]:
        return [1 - period.ball((cosine(1, i) + 3) * arb(2) ** (octave - 2)) for i in range(_NODES)]

    values = in_doubles(chances, max(-octave, 0))
    with working_precision(96):
        sums = (sum(x * cosine(k, i) for i, x in enumerate(values)) for k in range(_NODES))
        series = np.array([float(total * (1 + (k > 0)) / _NODES) for k, total in enumerate(sums)])
    return np.array([series, np.append(chebyshev.chebder(series), 0)])
