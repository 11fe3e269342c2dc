"""The methods that enclose the final size in balls, what each costs, and the choice among them.

The general one needs only q. The two others are for one group whose rule describes Reed-Frost
contacts, or a constant or Erlang period. A rule that changes q loses that description.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy
from flint import arb

from exactfs import symbols
from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.budget import (
    DEFAULT_SIZE_LIMIT,
    Budget,
    ball_steps,
    flint_steps,
    memory_steps,
)
from exactfs.arithmetic.caps import rough
from exactfs.arithmetic.evaluate import ball, ball_function, sign_of
from exactfs.arithmetic.precision import working_precision
from exactfs.final_size.certified.zeros import Support
from exactfs.final_size.cost import count_outcomes, count_products
from exactfs.final_size.exact import Solver
from exactfs.laws.integrated import gamma_power_laplace, lognormal_laplace
from exactfs.models.window import Window
from exactfs.solvers import chains, convolution, residual, stages
from exactfs.solvers.weights import Solution


@dataclass(frozen=True)
class Method(ABC):
    """A way to the solution h of a window's triangular system, in balls."""

    window: Window

    @abstractmethod
    def lost_bits(self, smallness: int = 0) -> int:
        """Guess the bits that are lost, if small probabilities cost `smallness` by cancellation."""

    @abstractmethod
    def _steps(self, bits: int) -> int:
        """Estimate the work of `solve`."""

    @abstractmethod
    def solve(self, support: Support) -> Solution:
        """Enclose h at the working precision. The balls hold it however low that is."""

    def steps(self, bits: int) -> int:
        """Estimate the work at so many bits, with that of making enclosures of the balls."""
        return self._steps(bits) + 196 * count_outcomes(self.window)

    def require_affordable(self, budget: Budget, bits: int, length: int = 0) -> None:
        """Refuse too much work at so many bits, or too much memory for ends of this length."""
        work, outcomes = self.steps(bits), count_outcomes(self.window)
        is_slow = not budget.allows(work)
        cause = f"at {rough(bits)} bits" if is_slow else f"as small as 2^-{rough(length)}"
        budget.require(
            max(work, memory_steps(outcomes * length)),
            "fewer digits" if is_slow and bits > 8 * self.window.depth + 1000 else "",
            "a smaller n",
            "simulate() for an estimate",
            task=f"proving {rough(outcomes)} probabilities {cause}",
        )

    def probabilities(self, support: Support) -> list[arb]:
        """Enclose each P(T = t), and give exactly 0 where t is impossible."""
        balls = map(arb, self.window.probabilities(self.solve(support), ball))
        return [
            arb(0) if not mass > 0 and outcome not in support else mass
            for outcome, mass in zip(self.window.outcomes, balls, strict=True)
        ]


@dataclass(frozen=True)
class General(Method):
    """From the values of q: by the residual solver, or else by `solver` on plain balls."""

    solver: Solver | None = None

    def lost_bits(self, smallness: int = 0) -> int:
        depth = self.window.depth
        plain = depth * depth.bit_length() if self.solver else 0
        return max(residual.lost_bits(depth, count_outcomes(self.window)), plain) + smallness

    def _steps(self, bits: int) -> int:
        window, outcomes = self.window, count_outcomes(self.window)
        # A solver on plain balls runs in Python, and a chain has a further loop over the outcomes.
        is_chain = self.solver in (chains.by_generations, chains.by_removals)
        products = count_products(window) * (4 * outcomes if is_chain else 8 if self.solver else 1)
        lines = products // (max(window.limits) // 2 + 1)
        steps = flint_steps(products + 20 * outcomes, bits) + 2 * lines
        # Each q_j has a term for each group. With hundreds, even writing them down takes long.
        steps += ball_steps(outcomes * (len(window.limits) ** 2 - 1), 0)
        return steps if steps > DEFAULT_SIZE_LIMIT else steps + self._steps_on_q(bits)

    def _steps_on_q(self, bits: int) -> int:
        """Where q is a sum over the number of contacts, or an integral, it costs the most."""
        window, words = self.window, bits // 64 + 1
        q = sympy.Tuple(*(q for q in window.model.evaluator.sources if isinstance(q, sympy.Expr)))
        sums = len(q.atoms(sympy.Sum)) * window.depth // 2 * (40 + words * math.isqrt(words) // 2)
        integrals = len(q.atoms(lognormal_laplace, gamma_power_laplace)) * 27 * words**2
        return (window.depth + 1 if window.by_type else count_outcomes(window)) * (sums + integrals)

    def solve(self, support: Support) -> Solution:
        window = self.window
        escape = window.model.evaluator.balls()
        outside = ball_function(window.outside_escape, window.model.population.per_group(symbols.k))

        def q(k: Sequence[int]) -> tuple[arb, ...]:
            # A weight is exactly 0 if its true value is, however q is written.
            values = enumerate(escape(k))
            return tuple(x if x > 0 or support.can_spare(j, k) else arb(0) for j, x in values)

        return (self.solver or residual.solve)(window.weights(q, lambda k: outside(*k), ball))


@dataclass(frozen=True)
class Convolution(Method):
    """For q(k) = escape^k, with escape > 0."""

    escape: sympy.Expr

    @cached_property
    def _hazard(self) -> float:
        with working_precision(64):
            hazard = float(-ball(self.escape).log())
        return min(hazard, 1e9) if hazard > 0 else 0

    def lost_bits(self, smallness: int = 0) -> int:
        size = int(self.window.model.population.total).bit_length()
        return convolution.lost_bits(self.window.depth, self._hazard) + size + smallness

    def _steps(self, bits: int) -> int:
        depth = self.window.depth
        # Where the coefficients span far more bits than they have, FLINT multiplies term by term.
        span = int(depth * depth * self._hazard) // 5
        by_terms = depth * depth if span > 20 * bits else 0
        return depth * bits * (math.isqrt(bits) + 400) // 3000 + flint_steps(3 * by_terms, bits)

    def solve(self, support: Support) -> Solution:
        population = self.window.model.population
        [n], [infectives], [outside] = population.counts, population.infectives, population.outside
        q = ball(self.escape)
        start = q**infectives * ball(1 - population.at_size(outside))
        return _by_point(convolution.solve(n, self.window.depth, q, start))


@dataclass(frozen=True)
class Stages(Method):
    """For q(k) = (1 + odds·k)^−shape, with odds > 0."""

    shape: int
    odds: sympy.Expr

    def lost_bits(self, smallness: int = 0) -> int:
        population = self.window.model.population
        return stages.lost_bits(self.shape * (population.infectives[0] + int(population.total)))

    def _steps(self, bits: int) -> int:
        depth, [infectives] = self.window.depth, self.window.model.population.infectives
        products = self.shape * (2 * infectives + depth) * (depth + 1) // 2
        # The series is held twice, and a ball has 400 bits beside its digits.
        memory = self.shape * (infectives + depth) * (bits + 400) // 8
        return max(flint_steps(2 * products, bits) + products // 10, memory)

    def solve(self, support: Support) -> Solution:
        population = self.window.model.population
        [n], [infectives], [outside] = population.counts, population.infectives, population.outside
        chances = ball(self.odds), ball(population.at_size(outside))
        return _by_point(stages.solve(n, self.window.depth, infectives, self.shape, *chances))


def _by_point(h: list[arb]) -> Solution:
    return {(cases,): value for cases, value in enumerate(h)}


def quickest_method(window: Window, accuracy: Accuracy) -> Method:
    """Choose a method for a window whose q is that of its model's rule."""
    general, fast = General(window), fast_method(window)
    if fast is None:
        return general
    ours, theirs = (each.steps(accuracy.precision(each.lost_bits())) for each in (fast, general))
    # The general method has yet to learn of the bits that small probabilities cost it.
    margin = 4 if accuracy.budget.allows(ours) else 1
    return fast if ours <= margin * theirs else general


def fast_method(window: Window) -> Method | None:
    """Find the method that was written for the mechanism of the rule, if there is one."""
    population, rule = window.model.population, window.model.rule
    if population.kinds > 1 or population.total == 0 or not rule.is_trusted or rule.picks:
        return None
    if rule.pair_chances:
        return _convolution(window, 1 - population.at_size(rule.pair_chances[0][0]))
    if not rule.drawn_laws:
        return None
    [(law, _)] = rule.drawn_laws[0].at_size(population.total).blocks([0])
    if not rule.periods:
        return None if law.constant is None else _convolution(window, law.constant)
    rate, shape = population.at_size(rule.periods.pair_rates[0][0]), law.gamma_shape
    if law.constant is not None or rate == 0:
        return _convolution(window, law.laplace(rate))
    if shape is not None and shape.is_Integer and sign_of(odds := rate * law.moment(1) / shape):
        return Stages(window, int(shape), odds)
    return None


def _convolution(window: Window, escape: sympy.Expr) -> Convolution | None:
    return Convolution(window, escape) if sign_of(escape) == 1 else None
