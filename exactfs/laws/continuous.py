"""Continuous laws whose transforms have closed forms."""

from functools import partial

import numpy as np
import sympy

from exactfs import symbols
from exactfs.annotations import Parameter
from exactfs.arithmetic.inputs import is_negative, read_nonnegative, read_positive, refusal
from exactfs.arithmetic.large_n import known_limit, limit_in_n
from exactfs.arithmetic.powers import power
from exactfs.arithmetic.special import hyp1f1
from exactfs.laws.base import Law, as_float, at_count
from exactfs.laws.sums import Counts, Samples


def _rising(start: sympy.Expr, count: sympy.Expr | int) -> sympy.Expr:
    return at_count(partial(sympy.rf, start), count)


class Gamma(Law):
    """The gamma law: E exp(−sX) = (1 + s·mean/shape)^−shape, and the variance is mean²/shape.

    Args:
        shape: A positive number. A whole one gives the Erlang law with so many stages.
        mean: The mean.

    Raises:
        InputError: If a parameter is out of its range.

    >>> fs.Gamma(shape=2, mean=1).laplace(fs.k)
    (k/2 + 1)**(-2)
    """

    shape: sympy.Expr
    mean: sympy.Expr
    is_trusted = True

    def __init__(self, shape: Parameter, mean: Parameter = 1) -> None:
        super().__init__(shape=read_positive(shape, "shape"), mean=read_nonnegative(mean, "mean"))

    def laplace(self, s: sympy.Expr) -> sympy.Expr:
        return power(1 + s * self.mean / self.shape, -self.shape)

    def moment(self, k: sympy.Expr | int) -> sympy.Expr:
        return _rising(self.shape, k) * power(self.mean / self.shape, k)

    def sample(self, generator: np.random.Generator, size: int) -> Samples:
        return generator.gamma(as_float(self.shape), as_float(self.mean / self.shape), size)

    def sample_sums(self, generator: np.random.Generator, counts: Counts, groups: int) -> Samples:
        shapes = counts[:, np.newaxis] * as_float(self.shape)
        return generator.gamma(shapes, as_float(self.mean / self.shape))

    @property
    def gamma_shape(self) -> sympy.Expr:
        return self.shape


class Exponential(Gamma):
    """The exponential law: E exp(−sX) = 1/(1 + s·mean). As a period it gives the Markov epidemic.

    Args:
        mean: The mean, which is 1 over the rate of removal.

    Raises:
        InputError: If a parameter is out of its range.

    >>> fs.Exponential(mean=2).moment(2)
    8
    """

    shape = sympy.S.One

    def __init__(self, mean: Parameter = 1) -> None:
        Law.__init__(self, mean=read_nonnegative(mean, "mean"))


class Uniform(Law):
    """The uniform law on [low, high].

    Args:
        low: The lower end, which is not negative.
        high: The upper end.

    Raises:
        InputError: If a parameter is out of its range.

    >>> fs.Uniform(0, 1).moment(fs.k)
    1/(k + 1)
    """

    low: sympy.Expr
    high: sympy.Expr
    is_trusted = True

    def __init__(self, low: Parameter, high: Parameter) -> None:
        super().__init__(low=read_nonnegative(low, "low"), high=read_nonnegative(high, "high"))
        if is_negative(self.high - self.low):
            raise refusal("high", high, f"it must not be below low, which is {self.low}")

    def laplace(self, s: sympy.Expr) -> sympy.Expr:
        return sympy.exp(-s * self.low) * hyp1f1(1, 2, -s * (self.high - self.low))

    def moment(self, k: sympy.Expr | int) -> sympy.Expr:
        if self.low == self.high or self.low == 0:
            return power(self.high, k) / (1 if self.low == self.high else k + 1)
        width = self.high - self.low
        moment = (power(self.high, k + 1) - power(self.low, k + 1)) / (k + 1) / width
        if sympy.cancel(width).as_numer_denom()[0].has(symbols.n):  # The ends meet at some n.
            return sympy.Piecewise((power(self.high, k), sympy.Eq(width, 0)), (moment, True))
        return moment

    def scaled_moment(self, k: sympy.Expr) -> sympy.Expr:
        low, high = (known_limit(symbols.n * (1 - end)) for end in (self.high, self.low))
        if low is None or high is None:
            return self.moment(k)
        return Uniform(low, high).laplace(limit_in_n(k / symbols.n))

    def coupling_error(self, size: sympy.Expr, share: sympy.Expr) -> sympy.Expr:
        # With V = 1 − X, −log X − V lies between 0 and V²/(2X).
        gaps = (abs(size * (1 - x) - limit_in_n(share * (1 - x))) for x in (self.low, self.high))
        return size * (1 - self.low) ** 2 / (2 * self.low) + sympy.Add(*gaps) / 2

    def sample(self, generator: np.random.Generator, size: int) -> Samples:
        return generator.uniform(as_float(self.low), as_float(self.high), size)

    @property
    def largest(self) -> tuple[sympy.Expr, ...]:
        return (self.high,)


class Beta(Law):
    """The beta law on [0, 1], with density proportional to x^(a−1) (1 − x)^(b−1).

    Args:
        a: The first shape, which is positive. The mean is a/(a + b).
        b: The second shape, which is positive.

    Raises:
        InputError: If a parameter is out of its range.

    >>> fs.Beta(3, 1).moment(fs.k)
    3/(k + 3)
    """

    a: sympy.Expr
    b: sympy.Expr
    is_trusted = True

    def __init__(self, a: Parameter, b: Parameter) -> None:
        super().__init__(a=read_positive(a, "a"), b=read_positive(b, "b"))

    def laplace(self, s: sympy.Expr) -> sympy.Expr:
        return hyp1f1(self.a, self.a + self.b, -s)

    def moment(self, k: sympy.Expr | int) -> sympy.Expr:
        if self.b.is_Integer and self.b <= 100:
            # The same value with b factors in place of k, so that k may be huge or a symbol.
            return sympy.rf(self.a, self.b) / sympy.rf(self.a + k, self.b)
        return _rising(self.a, k) / _rising(self.a + self.b, k)

    def scaled_moment(self, k: sympy.Expr) -> sympy.Expr:
        if known_limit(1 / self.a) == 0:  # Then a(1 − X) tends to a gamma law.
            rate, shape = known_limit(k / self.a), known_limit(self.b)
            if rate is not None and shape is not None:
                return power(1 + rate, -shape)
        return self.moment(k)

    def coupling_error(self, size: sympy.Expr, share: sympy.Expr) -> sympy.Expr:
        if self.b.has(symbols.n):
            return super().coupling_error(size, share)
        a, b, rate = self.a, self.b, limit_in_n(share / self.a)
        if b == 1:
            return abs(size / a - rate)  # −log X is exponential.
        # −log X = log(1 + U) for U = Γ_b/Γ_a, and U − U²/2 ≤ log(1 + U) ≤ U.
        curvature = size * b * (b + 1) / (2 * (a - 1) * (a - 2))
        spread = abs(size / (a - 1) - rate) + size / ((a - 1) * sympy.sqrt(a - 2))
        return sympy.Piecewise((curvature + b * spread, a > 2), (1, True))

    def sample(self, generator: np.random.Generator, size: int) -> Samples:
        return generator.beta(as_float(self.a), as_float(self.b), size)

    @property
    def largest(self) -> tuple[sympy.Expr, ...]:
        return (sympy.S.One,)
