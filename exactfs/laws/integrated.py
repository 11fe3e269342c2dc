"""Infectious periods whose transforms have no closed form, and are integrated with proof."""

from typing import ClassVar

import numpy as np
import sympy
from flint import arb
from sympy.printing.latex import LatexPrinter

from exactfs.annotations import Parameter
from exactfs.arithmetic import powers
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.evaluate import ball, narrowing_bounds
from exactfs.arithmetic.inputs import read_number, read_positive
from exactfs.errors import InputError
from exactfs.laws.base import Law, as_float
from exactfs.laws.quadrature import GammaLog, LogPeriod, NormalLog
from exactfs.laws.sums import Samples


def _gamma(x: sympy.Expr) -> sympy.Expr:
    """Γ(x), which sympy would multiply out at any whole x, however large."""
    return sympy.gamma(x, evaluate=not (x.is_Rational and x > 10**4))


class _Transform(sympy.Function):  # type: ignore[misc]
    """A Laplace transform at its first argument, which must not be negative."""

    label: ClassVar[str]

    def _eval_evalf(self, prec: int) -> sympy.Float | None:
        if self.free_symbols:
            return None
        exact = self.xreplace({x: sympy.Rational(x) for x in self.atoms(sympy.Float)})
        for lower, upper in narrowing_bounds(exact, prec + 16, highest=prec + 1024):
            if (upper - lower) * 2**prec <= lower:
                return sympy.Float(as_sympy(lower), precision=prec)
        return None

    @classmethod
    def _imp_(cls, *arguments: float) -> float:
        """What `lambdify` calls."""
        return float(cls(*map(sympy.Rational, map(float, arguments))))

    def _latex(self, printer: LatexPrinter, exp: str | None = None) -> str:
        arguments = ", ".join(map(printer._print, self.args))
        text = rf"\mathcal{{L}}_{{\mathrm{{{self.label}}}}}\left({arguments}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"

    def _eval_is_positive(self) -> bool | None:
        return True if all(argument.is_nonnegative for argument in self.args) else None


class lognormal_laplace(_Transform):
    """E exp(−s·exp(σZ)) for a standard normal Z, as a function of s and σ."""

    nargs = 2
    label = "LN"

    @classmethod
    def eval(cls, s: sympy.Expr, sigma: sympy.Expr) -> sympy.Expr | None:
        if s == 0 or sigma == 0:
            return sympy.exp(-s)
        return None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        if argindex != 1:
            return super().fdiff(argindex)
        s, sigma = self.args
        # Weighting a log-normal law by its variable only rescales it.
        return -sympy.exp(sigma**2 / 2) * lognormal_laplace(s * sympy.exp(sigma**2), sigma)

    @staticmethod
    def ball(s: arb, sigma: arb) -> arb:
        return NormalLog(sigma).laplace(s)


class gamma_power_laplace(_Transform):
    """E exp(−s·G^power) for a gamma variable G of scale 1, as a function of s, power and shape."""

    nargs = 3
    label = "GG"  # G^power is a generalised gamma variable

    @classmethod
    def eval(cls, s: sympy.Expr, power: sympy.Expr, shape: sympy.Expr) -> sympy.Expr | None:
        if s == 0 or power == 1:
            return powers.power(1 + s, -shape)
        return sympy.exp(-s) if power == 0 else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        if argindex != 1:
            return super().fdiff(argindex)
        s, power, shape = self.args
        mean = _gamma(shape + power) / _gamma(shape)
        return -mean * gamma_power_laplace(s, power, shape + power)

    @staticmethod
    def ball(s: arb, power: arb, shape: arb) -> arb:
        return GammaLog(power, shape).laplace(s) if shape > 0 else arb("nan")


class LogNormal(Law):
    """The law of D = exp(mu + sigma·Z), where Z is standard normal.

    Give the `mean` and standard deviation `sd` of D itself, or `mu` and `sigma`, those of log D
    (`meanlog` and `sdlog` in R). All four can be read as attributes. The transform is enclosed
    by the trapezoidal rule, with the error bound of Trefethen and Weideman (2014).

    Args:
        mean: The mean of D, to go with `sd`.
        sd: The standard deviation of D.
        mu: The mean of log D, to go with `sigma`.
        sigma: The standard deviation of log D.

    Raises:
        InputError: If a parameter is out of its range.

    >>> period = fs.LogNormal(mean=1, sd="1/2")
    >>> period.moment(2), period.sigma
    (5/4, sqrt(log(5/4)))
    >>> period.laplace(2).evalf(20)
    0.19018695949536430027
    """

    mean: sympy.Expr
    sd: sympy.Expr
    mu: sympy.Expr
    sigma: sympy.Expr
    is_trusted = True

    def __init__(
        self,
        *,
        mean: Parameter | None = None,
        sd: Parameter | None = None,
        mu: Parameter | None = None,
        sigma: Parameter | None = None,
    ) -> None:
        given = tuple(value is not None for value in (mean, sd, mu, sigma))
        if given == (True, True, False, False):
            super().__init__(mean=read_positive(mean, "mean"), sd=read_positive(sd, "sd"))
            ratio = 1 + (self.sd / self.mean) ** 2
            scale = self.mean * powers.power(ratio, -sympy.S.Half)
            vars(self).update(scale=scale, mu=sympy.log(scale), sigma=sympy.sqrt(sympy.log(ratio)))
        elif given == (False, False, True, True):
            super().__init__(mu=read_number(mu, "mu"), sigma=read_positive(sigma, "sigma"))
            mean = sympy.exp(self.mu + self.sigma**2 / 2)
            sd = mean * sympy.sqrt(sympy.exp(self.sigma**2) - 1)
            vars(self).update(scale=sympy.exp(self.mu), mean=mean, sd=sd)
        else:
            raise InputError(
                "LogNormal takes mean= and sd=, those of the period, "
                "or else mu= and sigma=, those of its logarithm"
            )

    def laplace(self, s: sympy.Expr) -> sympy.Expr:
        return lognormal_laplace(s * self.scale, self.sigma)

    def moment(self, k: sympy.Expr | int) -> sympy.Expr:
        return powers.power(self.mean, k) * sympy.exp(self.sigma**2 * k * (k - 1) / 2)

    def sample(self, generator: np.random.Generator, size: int) -> Samples:
        return as_float(self.scale) * generator.lognormal(0.0, as_float(self.sigma), size)

    def unscaled(self) -> LogPeriod:
        return NormalLog(ball(self.sigma))


class Weibull(Law):
    """The law with P(D > x) = exp(−(x/scale)^shape).

    Give `shape`, and either `scale` or the `mean`, which is scale·Γ(1 + 1/shape). All three can be
    read as attributes. The transform is enclosed as for `LogNormal`.

    Args:
        shape: A positive number. With 1 the law is exponential.
        mean: The mean.
        scale: The scale, in place of the mean.

    Raises:
        InputError: If a parameter is out of its range.

    >>> period = fs.Weibull(shape=2, mean=1)
    >>> period.moment(2), period.scale
    (4/pi, 2/sqrt(pi))
    >>> period.laplace(2).evalf(20)
    0.21020980403531921346
    """

    shape: sympy.Expr
    mean: sympy.Expr
    is_trusted = True

    def __init__(
        self, *, shape: Parameter, mean: Parameter | None = None, scale: Parameter | None = None
    ) -> None:
        if (mean is None) == (scale is None):
            raise InputError("Weibull takes shape=, and exactly one of mean= and scale=")
        name, size = ("scale", scale) if mean is None else ("mean", mean)
        size = read_positive(size, name)
        super().__init__(shape=read_positive(shape, "shape"), **{name: size})
        factor = _gamma(1 + 1 / self.shape)
        vars(self).update({"mean": size * factor, "scale": size / factor, name: size})

    def laplace(self, s: sympy.Expr) -> sympy.Expr:
        return gamma_power_laplace(s * self.scale, 1 / self.shape, 1)

    def moment(self, k: sympy.Expr | int) -> sympy.Expr:
        return powers.power(self.scale, k) * _gamma(1 + k / self.shape)

    def sample(self, generator: np.random.Generator, size: int) -> Samples:
        return as_float(self.scale) * generator.weibull(as_float(self.shape), size)

    def unscaled(self) -> LogPeriod:
        return GammaLog(ball(1 / self.shape), arb(1))
