"""Certified expectations over a period D = exp(spread · X), by the trapezoidal rule in X.

If g is analytic in the strip |Im x| ≤ a, vanishes at its ends, and has ∫|g| ≤ M along each
horizontal line, the rule with step h errs by 2M / (exp(2πa/h) − 1) at most (Trefethen and
Weideman 2014, §5). So the nodes grow in number only like the bits asked for, and one set
of nodes serves every integrand. Everything here runs at the caller's working precision.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from typing import NamedTuple

from flint import arb, arb_poly

from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.precision import current_precision, working_precision
from exactfs.progress import track

GUARD_BITS = 24

_REMEDIES = ("fewer digits", "a period with a smaller spread")


class Rule(NamedTuple):
    """|E f(D) − Σ weight · f(period)| ≤ error, for each f that the rule was made for."""

    nodes: list[tuple[arb, arb]]  # (weight, period), by increasing period
    error: arb


@dataclass(frozen=True, eq=False)
class LogPeriod(ABC):
    """The law of D = exp(spread · X), where X has a density that is analytic in a strip."""

    spread: arb

    @abstractmethod
    def density(self, x: arb) -> arb:
        """The density of X, times `total`."""

    @abstractmethod
    def total(self) -> arb:
        """The integral of `density`."""

    @abstractmethod
    def line_integral(self, height: arb) -> arb:
        """∫ |density(x + i·height)| dx / total, which grows with the height."""

    @abstractmethod
    def mode(self) -> float:
        """Roughly where the density is greatest."""

    @abstractmethod
    def tallest_strip(self, bits: int) -> float:
        """A height at which `line_integral` is finite, and beyond which nothing is gained."""

    def _identity(self) -> tuple[object, ...]:
        balls = vars(self).values()
        return type(self), *((ball.mid().man_exp(), ball.rad().man_exp()) for ball in balls)

    # Balls have no equality of their own, and rules are cached by law.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, LogPeriod) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def rule(self, bits: int, angle: float) -> Rule:
        """A rule with an error near 2^−bits for each analytic f with |f| ≤ 1 on |arg D| ≤ angle."""
        # The nodes outnumber the spread, and a strip may always be narrower than it need be.
        Cap.QUADRATURE_NODES.require(int(min(float(self.spread.upper()), 1e300)), *_REMEDIES)
        spread = max(float(self.spread.upper()), 1e-300)
        tallest = min(0.999 * angle / spread, self.tallest_strip(bits))
        heights = [arb(tallest * 0.9**i) for i in range(40)]
        step, height = max((self._step(height, bits), height) for height in heights)
        aliasing = 2 * self.line_integral(height) / (2 * arb.pi() * height / step).expm1()
        middle, negligible = round(self.mode() / step), arb(2) ** -(bits + 4) * step
        expected = int(sum(self._reach(side, negligible / step) for side in (-1, 1)) / step)
        Cap.QUADRATURE_NODES.require(expected, *_REMEDIES)
        Cap.QUADRATURE_WORK.require(expected * bits**2, "fewer digits", "tolerance=")
        nodes = [*self._walk(count(middle - 1, -1), step, negligible)][::-1]
        nodes += self._walk(count(middle), step, negligible)
        # The rule is as good for f = 1, which bounds the weight of the nodes left out.
        left_out = 1 + aliasing - sum(weight for weight, _ in nodes)
        return Rule(nodes, (aliasing + left_out).upper())

    def rule_for_growth(self, bits: int, power: float) -> tuple[Rule, arb]:
        """A rule for an f with |f| ≤ sec(arg D)^power, and the greatest secant in its sector.

        The rule's error, times that secant to the power, is near 2^−bits.
        """
        angle = math.acos(2 ** -min(bits / max(power, 1.0), 4))
        return self.rule(2 * bits, angle), 1 / arb(angle).cos()

    def _step(self, height: arb, bits: int) -> float:
        exponent = (bits + 4) * math.log(2) + float(self.line_integral(height).log())
        return 2 * math.pi * float(height) / exponent

    def _reach(self, side: int, until: arb) -> float:
        """Roughly how far from the mode the density falls to `until`."""
        least, distance = until * self.total(), 1e-3
        while self.density(arb(self.mode() + side * distance)) > least:
            distance *= 1.25
        return distance

    def _walk(self, ticks: Iterator[int], step: float, until: arb) -> Iterator[tuple[arb, arb]]:
        width = step / self.total()
        for nodes, tick in enumerate(track(ticks, "Integrating")):
            Cap.QUADRATURE_NODES.require(nodes, *_REMEDIES)
            x = arb(step) * tick
            weight = self.density(x) * width
            if not weight.upper() > until:
                return
            yield weight, (self.spread * x).exp()

    def laplace(self, theta: arb) -> arb:
        """E exp(−θD) for θ ≥ 0, with an absolute error near 2^−precision."""
        if not (theta.is_finite() and self.spread.is_finite() and self.spread > 0) or theta < 0:
            return arb("nan")
        theta = theta.nonnegative_part()
        bits = current_precision()
        mantissa, exponent = theta.upper().man_exp()
        # Neighbouring θ share one series, made for the next power of 16.
        octaves = -(-(int(exponent) + mantissa.bit_length()) // 4) * 4
        with working_precision(bits + GUARD_BITS):
            series, rest = _split_rule(self, bits, octaves)
            total, negligible, minus = series(theta), arb(2) ** -(bits + 2), -theta
            for weight, period in rest.nodes:
                value = (minus * period).exp()
                if value < negligible:  # as are all later values, whose weights sum to under 2
                    break
                total += weight * value
            return total + arb(0, (rest.error + 2 * negligible).upper())


@dataclass(frozen=True, eq=False)
class NormalLog(LogPeriod):
    """X is standard normal, so that D is log-normal with median 1."""

    def density(self, x: arb) -> arb:
        return (-x * x / 2).exp()

    def total(self) -> arb:
        return (2 * arb.pi()).sqrt()

    def line_integral(self, height: arb) -> arb:
        return (height * height / 2).exp()

    def mode(self) -> float:
        return 0.0

    def tallest_strip(self, bits: int) -> float:
        return math.sqrt(2 * bits)

    def laplace(self, theta: arb) -> arb:
        """E exp(−θD), with half the precision or more in relative terms however small it is."""
        bits, sigma = current_precision(), self.spread.abs_upper()
        if sigma < arb(2) ** -(bits // 3 + 1) and theta >= 0:
            # E|D − 1| ≤ 2σ for σ ≤ 1/2. This serves a σ that the balls cannot tell from 0.
            return (-theta).exp() + arb(0, (2 * sigma * theta).upper())
        value = super().laplace(theta)
        if not (value < arb(2) ** -(bits // 2) and theta > 0):
            return value
        # For any ρ it is exp(−ρ²σ²/2) E[D^ρ exp(−θ exp(−ρσ²) D)]. This ρ puts the peak at D = 1.
        variance = self.spread**2
        tilt = ((theta * variance).lambertw() / variance).mid()
        with working_precision(2 * bits + 2 * GUARD_BITS):
            rate = theta * (-tilt * variance).exp()
            (nodes, error), growth = self.rule_for_growth(bits, float(tilt))
            total = sum(weight * period**tilt * (-rate * period).exp() for weight, period in nodes)
            peak = (tilt / rate / arb.const_e()) ** tilt * growth**tilt
            return (total + arb(0, (error * peak).upper())) * (-(tilt**2) * variance / 2).exp()


@dataclass(frozen=True, eq=False)
class GammaLog(LogPeriod):
    """exp(X) is gamma with scale 1. With `shape` 1, D is Weibull with shape 1/spread."""

    shape: arb

    def density(self, x: arb) -> arb:
        return (self.shape * x - x.exp()).exp()

    def total(self) -> arb:
        return self.shape.gamma()

    def line_integral(self, height: arb) -> arb:
        return height.cos() ** -self.shape

    def mode(self) -> float:
        return float(self.shape.log())

    def tallest_strip(self, bits: int) -> float:
        return 1.55


@lru_cache(maxsize=4)
def _laplace_rule(law: LogPeriod, bits: int) -> Rule:
    return law.rule(bits, math.pi / 2)  # |exp(−θD)| ≤ 1 on the right half-plane


@lru_cache(maxsize=64)
def _split_rule(law: LogPeriod, bits: int, octaves: int) -> tuple[arb_poly, Rule]:
    """For θ ≤ 2^octaves: the sum over the short periods as a polynomial in θ, and the rest.

    Most nodes have θD < 1, where exp(−θD) is within the next term of its Taylor polynomial.
    """
    nodes, error = _laplace_rule(law, bits)
    largest = arb(2) ** octaves
    short = sum(period * largest < 1 for _, period in nodes)
    negligible = arb(2) ** -bits / len(nodes)
    periods = [period for _, period in nodes[:short]]
    terms = [weight for weight, _ in nodes[:short]]
    coefficients: list[arb] = []
    factor = arb(1)  # (−1)^r / r!
    for _ in track(count(), "Integrating"):
        if not terms:
            break
        reach = abs(factor) * largest ** len(coefficients)
        matters = (i for i, term in enumerate(terms) if (term * reach).mid() > negligible)
        done = next(matters, len(terms))
        error += reach * sum(terms[:done])
        terms, periods = terms[done:], periods[done:]
        coefficients.append(factor * sum(terms))
        factor /= -len(coefficients)
        terms = [term * period for term, period in zip(terms, periods, strict=True)]
    return arb_poly(coefficients), Rule(nodes[short:], error.upper())
