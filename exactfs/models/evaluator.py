"""A model's escape function: as formulas, and as functions of k in exact numbers or in balls."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy
from flint import arb

from exactfs import symbols
from exactfs.arithmetic.compile import SingularError
from exactfs.arithmetic.convert import plain_if_rational
from exactfs.arithmetic.evaluate import ball, ball_function
from exactfs.arithmetic.substitute import exact_function
from exactfs.arithmetic.text import quote
from exactfs.errors import InputError
from exactfs.models.population import Population
from exactfs.models.rules import ContactRule, Vector
from exactfs.models.tabulated import Tabulated

# From k, one entry a group, to (q_j(k) for each kind j).
EscapeFunction = Callable[[Sequence[int | sympy.Expr]], tuple[Any, ...]]


@dataclass(frozen=True)
class Evaluator:
    """The q and ĝ that a contact rule has in a population."""

    population: Population
    rule: ContactRule

    @cached_property
    def formulas(self) -> Vector:
        """q_j for each kind j, always as a tuple."""
        population = self.population
        return self.rule.escape(population.per_group(symbols.k), population.sizes_in_n)

    @cached_property
    def limits(self) -> Vector:
        """ĝ_j for each kind j, always as a tuple."""
        population = self.population
        rule = self.rule.rescaled(population.total)
        return rule.limit(population.per_group(symbols.z), population.sizes_in_n)

    def exact(self, max_bits: int | None = None) -> EscapeFunction:
        """Return k ↦ (q_j(k)) as `mpq`s or expressions. `max_bits` makes larger values an error."""
        return self._escape(
            lambda q, variables: exact_function(q, variables, max_bits), plain_if_rational
        )

    def balls(self) -> Callable[[Sequence[int]], tuple[arb, ...]]:
        """Return k ↦ (q_j(k)) as balls. Call the result inside `working_precision`."""
        return self._escape(ball_function, ball)

    @cached_property
    def sources(self) -> tuple[sympy.Expr | Tabulated, ...]:
        """Each q_j as a formula, or as a table if it is known only point by point."""
        return self.rule.sources(self.population.per_group(symbols.k), self.population.sizes_in_n)

    def _escape(
        self,
        compiler: Callable[..., Callable[..., object]],
        convert: Callable[[sympy.Expr], object],
    ) -> EscapeFunction:
        variables = (*self.population.per_group(symbols.k), symbols.n)
        total = plain_if_rational(self.population.total)

        def function_of(q: sympy.Expr | Tabulated) -> Callable[[Sequence[sympy.Expr]], object]:
            if isinstance(q, Tabulated):
                return lambda k: convert(q(tuple(map(int, k))))
            compiled = compiler(q, variables)
            return lambda k: compiled(*k, total)

        functions = list(map(function_of, self.sources))

        def escape(k: Sequence[int | sympy.Expr]) -> tuple[object, ...]:
            # q(0) = 1 in every model, though its formula may give 0/0.
            if all(count == 0 for count in k):
                return (convert(sympy.S.One),) * len(functions)
            try:
                return tuple(function(k) for function in functions)
            except SingularError:
                q, place = (quote(x[0] if len(x) == 1 else x) for x in (self.formulas, k))
                raise InputError(
                    f"q = {q} is not finite at k = {place} and n = {total}; "
                    "give it a value there with a Piecewise"
                ) from None

        return escape

    @cached_property
    def probability_hints(self) -> Vector:
        """The probabilities, such as 1 − p, whose powers make up q and so the formulas."""
        population = self.population
        hints = [1 - chance for chance in population.outside]
        k = population.per_group(symbols.k)
        for q in self.sources:
            if isinstance(q, Tabulated):
                # The chance of sparing one person, in each group that has one.
                ones = (tuple(int(i == j) for i in range(len(k))) for j in range(len(k)))
                hints += [q(one) for one, size in zip(ones, q.sizes, strict=True) if size]
            else:
                powers = (power for power in q.atoms(sympy.Pow) if power.exp.has(*k))
                hints += sorted((power.base for power in powers), key=sympy.default_sort_key)
        hints += population.shares or ()
        return tuple(map(population.at_size, hints))
