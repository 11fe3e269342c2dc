"""Laws on 0, 1, 2, ..."""

import numpy as np
import sympy

from exactfs.annotations import Parameter
from exactfs.arithmetic.inputs import read_nonnegative, read_positive, read_probability, read_size
from exactfs.arithmetic.powers import exponential, power
from exactfs.laws.base import Constant, Law, SignTest, as_float
from exactfs.laws.sums import Counts, Samples


class Poisson(Law):
    """The Poisson law: E z^X = exp(−mean·(1 − z)).

    Args:
        mean: The mean.

    Raises:
        InputError: If a parameter is out of its range.

    >>> fs.Poisson(2).pmf(3)
    4*exp(-2)/3
    """

    mean: sympy.Expr
    is_trusted = True

    def __init__(self, mean: Parameter) -> None:
        super().__init__(mean=read_nonnegative(mean, "mean"))

    def pgf(self, z: sympy.Expr) -> sympy.Expr:
        return exponential(-self.mean * (1 - z))

    def _mass(self, r: sympy.Expr) -> sympy.Expr:
        return exponential(-self.mean) * power(self.mean, r) / sympy.factorial(r)

    def sample(self, generator: np.random.Generator, size: int) -> Samples:
        return generator.poisson(as_float(self.mean), size).astype(float)

    def sample_sums(self, generator: np.random.Generator, counts: Counts, groups: int) -> Samples:
        return generator.poisson(counts[:, np.newaxis] * as_float(self.mean)).astype(float)

    def count_range(self, is_positive: SignTest) -> tuple[int, int | None]:
        return 0, None if is_positive(self.mean) else 0

    @property
    def poisson_mean(self) -> sympy.Expr:
        return self.mean


class Binomial(Law):
    """The binomial law: E z^X = (1 − p + pz)^trials. The number of trials may be `fs.n`.

    Args:
        trials: The number of trials.
        p: The probability of success in each.

    Raises:
        InputError: If a parameter is out of its range.

    >>> fs.Binomial(2, "1/2").pgf(fs.z)
    (z/2 + 1/2)**2
    """

    trials: sympy.Expr
    p: sympy.Expr
    is_trusted = True

    def __init__(self, trials: Parameter, p: Parameter) -> None:
        super().__init__(trials=read_size(trials, "trials"), p=read_probability(p, "p"))

    def pgf(self, z: sympy.Expr) -> sympy.Expr:
        return power(1 - self.p + self.p * z, self.trials)

    def _mass(self, r: sympy.Expr) -> sympy.Expr:
        if self.p in (0, 1):
            return Constant(self.p * self.trials).pmf(r)
        mass = sympy.binomial(self.trials, r) * power(self.p, r)
        mass *= power(1 - self.p, self.trials - r)
        return sympy.Piecewise((mass, r <= self.trials), (0, True))

    def moment(self, k: sympy.Expr | int) -> sympy.Expr:
        if self.trials in (0, 1):  # Then it can serve as an escape probability.
            return (1 - self.p) * sympy.S.Zero**k + self.p * self.trials**k
        return super().moment(k)

    def sample(self, generator: np.random.Generator, size: int) -> Samples:
        return generator.binomial(int(as_float(self.trials)), as_float(self.p), size).astype(float)

    def count_range(self, is_positive: SignTest) -> tuple[int, int]:
        trials = int(self.trials)
        return trials * (not is_positive(1 - self.p)), trials * is_positive(self.p)

    @property
    def largest(self) -> tuple[sympy.Expr, ...]:
        return (self.trials,)


class NegativeBinomial(Law):
    """The negative binomial law: E z^X = (1 + mean·(1 − z)/dispersion)^−dispersion.

    Its variance is mean + mean²/dispersion, so a small dispersion means superspreading.

    Args:
        mean: The mean.
        dispersion: A positive number, the k of Lloyd-Smith et al. (2005).

    Raises:
        InputError: If a parameter is out of its range.

    >>> fs.NegativeBinomial(mean=2, dispersion=2).pmf(0)
    1/4
    """

    mean: sympy.Expr
    dispersion: sympy.Expr
    is_trusted = True

    def __init__(self, mean: Parameter, dispersion: Parameter) -> None:
        super().__init__(
            mean=read_nonnegative(mean, "mean"), dispersion=read_positive(dispersion, "dispersion")
        )

    def pgf(self, z: sympy.Expr) -> sympy.Expr:
        return power(1 + self.mean * (1 - z) / self.dispersion, -self.dispersion)

    def _mass(self, r: sympy.Expr) -> sympy.Expr:
        ratio = self.mean / (self.mean + self.dispersion)
        return self.pgf(0) * sympy.rf(self.dispersion, r) * power(ratio, r) / sympy.factorial(r)

    def sample(self, generator: np.random.Generator, size: int) -> Samples:
        success = as_float(self.dispersion / (self.mean + self.dispersion))
        return generator.negative_binomial(as_float(self.dispersion), success, size).astype(float)

    def count_range(self, is_positive: SignTest) -> tuple[int, int | None]:
        return 0, None if is_positive(self.mean) else 0


class Geometric(NegativeBinomial):
    """The geometric law on 0, 1, 2, ...: E z^X = 1/(1 + mean·(1 − z)).

    Args:
        mean: The mean.

    Raises:
        InputError: If a parameter is out of its range.

    >>> fs.Geometric(mean=1).pmf(2)
    1/8
    """

    dispersion = sympy.S.One

    def __init__(self, mean: Parameter) -> None:
        Law.__init__(self, mean=read_nonnegative(mean, "mean"))
