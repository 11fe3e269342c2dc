"""The escape function of an SIR model, weighted by the infectious period."""

import operator
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

import sympy

from exactfs import symbols
from exactfs.arithmetic.convert import NOT_FINITE, Exact, as_sympy, plain_if_rational
from exactfs.errors import InputError
from exactfs.laws import Law
from exactfs.laws.branches import derivative
from exactfs.models.evaluator import EscapeFunction, Evaluator
from exactfs.models.held import held_function
from exactfs.models.model import Model
from exactfs.models.rules import Vector
from exactfs.models.window import Window
from exactfs.progress import track

_S = sympy.Dummy("s")


class Periods:
    """The infectious periods D_j of a model, and the pressure that a set of k people feels."""

    def __init__(self, model: Model) -> None:
        if (periods := model.rule.periods) is None:
            raise InputError(
                f"severity adds up infectious periods, and {model.constructor.__name__} has none; "
                "use sir or ball_clancy, where period=1 gives a Reed-Frost model"
            )
        self._pair_rates, self._population = periods.pair_rates, model.population
        self._groups, total = len(model.population.sizes), model.population.total
        self._laws = [law.at_size(total) for law in periods.laws]
        self._derivatives: dict[tuple[Law, int], Callable[..., sympy.Expr]] = {}
        if not periods.has_one_draw(self._groups):
            raise InputError(
                "severity needs one period for each infective, not one for each group that it "
                "meets; give period= one law for each group"
            )

    @cached_property
    def _rates(self) -> list[list[Exact]]:
        at_size = self._population.at_size
        return [[plain_if_rational(at_size(rate)) for rate in row] for row in self._pair_rates]

    def _pressure(self, kind: int, k: Sequence[int | sympy.Expr]) -> sympy.Expr:
        terms = list(map(operator.mul, self._rates[kind], k))
        is_rational = not any(isinstance(term, sympy.Expr) for term in terms)
        return as_sympy(sum(terms)) if is_rational else sympy.Add(*map(as_sympy, terms))

    def _average(self, kind: int, function: Callable[[Law], sympy.Expr]) -> sympy.Expr:
        """Take a quantity of the period's own law, whatever vector law wraps it."""
        return self._laws[kind].over_groups(lambda law, _: function(law), self._groups)

    def transform(self, kind: int, theta: sympy.Expr) -> sympy.Expr:
        """Give q(k; θ) = E exp(−D(θ + k·pair_rate)), as a formula in k."""
        k = self._population.per_group(symbols.k)
        s = self._population.at_size(theta) + self._pressure(kind, k)
        return self._average(kind, lambda law: law.laplace(s))

    def coefficient(self, kind: int, order: int, k: Sequence[int | sympy.Expr]) -> sympy.Expr:
        """Give E[D^order exp(−D k·pair_rate)] / order!."""
        s = self._pressure(kind, k)

        def moment(law: Law) -> sympy.Expr:
            if s != 0:
                return self._derivative(law, order)(s)
            value = as_sympy(law.moment(order)) if order else sympy.S.One
            if value.has(*NOT_FINITE):
                raise InputError(f"the period {law} has no finite moment of order {order}")
            return value

        return self._average(kind, moment) / sympy.factorial(order)

    def _derivative(self, law: Law, order: int) -> Callable[..., sympy.Expr]:
        if (law, order) not in self._derivatives:
            if (transform := law.laplace(_S)).has(sympy.Piecewise):
                # A branch for one point says nothing of the derivative there.
                return partial(law.weighted_moment, order)
            formula = (-1) ** order * derivative(transform, _S, order)
            self._derivatives[law, order] = held_function(formula, (_S,))
        return self._derivatives[law, order]

    def expansions(
        self, window: Window, order: int, counted: Collection[int]
    ) -> dict[Vector, list[Vector]]:
        """For each k, expand to x^order the escape from outside, and then each q_j(k; −x)."""
        population, padding = self._population, (sympy.S.Zero,) * order
        outside = held_function(window.outside_escape, population.per_group(symbols.k))
        table = {}
        for k in track(window.spared_sets, "Evaluating q"):
            table[k] = [(outside(*k), *padding)] + [
                tuple(self.coefficient(j, r, k) for r in track(range(order + 1), "Derivatives"))
                if j in counted
                else (self.coefficient(j, 0, k), *padding)
                for j in range(population.kinds)
            ]
        return table


@dataclass(frozen=True)
class _TiltedEvaluator(Evaluator):
    """The values of q(k; θ), which is not 1 at k = 0."""

    transforms: Vector

    def _escape(self, compiler: Callable[..., Any], convert: Callable[..., Any]) -> EscapeFunction:
        functions = [compiler(q, self.population.per_group(symbols.k)) for q in self.transforms]
        return lambda counts: tuple(function(*counts) for function in functions)


@dataclass(frozen=True, eq=False, repr=False)
class Tilted(Model):
    """A model with q(k; θ) in place of q(k). It serves windows, and never reaches users."""

    transforms: Vector

    @classmethod
    def by(cls, model: Model, thetas: Vector) -> Self:
        periods = Periods(model)
        transforms = tuple(periods.transform(kind, theta) for kind, theta in enumerate(thetas))
        arguments = {**model.arguments, "theta": thetas}
        return cls(model.population, model.rule, model.constructor, arguments, transforms)

    def _evaluator(self) -> Evaluator:
        return _TiltedEvaluator(self.population, self.rule, self.transforms)
