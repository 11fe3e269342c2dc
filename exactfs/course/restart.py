"""A model taken up from another state, with its q unchanged."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import sympy

from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.inputs import as_list, read_count, read_size, read_vector, refusal
from exactfs.arithmetic.substitute import sign_for_large_n
from exactfs.models.evaluator import Evaluator
from exactfs.models.model import Model
from exactfs.models.population import Population
from exactfs.models.rules import Vector


@dataclass(frozen=True)
class _Part(Population):
    """Some of a population. In its parameters, `fs.n` is still the size of the whole."""

    whole: Population

    @cached_property
    def initial(self) -> Vector:
        return self.infectives_in_n

    def at_size(self, parameter: sympy.Expr) -> sympy.Expr:
        return self.whole.at_size(parameter)


@dataclass(frozen=True, eq=False, repr=False)
class Restarted(Model):
    """The model `base` with other susceptibles and infectives. It never reaches users."""

    base: Model

    @classmethod
    def at(
        cls, base: Model, sizes: Vector, infectives: Sequence[int | sympy.Expr], *, outside: bool
    ) -> Self:
        whole = base.population
        chances = whole.outside if outside else (sympy.S.Zero,) * len(sizes)
        counts = tuple(map(as_sympy, infectives))
        fields = vars(replace(whole, sizes=sizes, infectives_in_n=counts, outside=chances))
        return cls(_Part(**fields, whole=whole), base.rule, base.constructor, base.arguments, base)

    def _evaluator(self) -> Evaluator:
        return self.base.evaluator

    @cached_property
    def free_symbols(self) -> set[sympy.Symbol]:
        return self.base.free_symbols


def in_state(model: Model, susceptibles: object, infectives: object) -> Restarted:
    """Put the model at a state (S, I) that a user gave, once the outside world has acted."""
    population = model.population
    sizes = read_vector(susceptibles, "susceptibles", len(population.sizes), read_size)
    if any(
        sign_for_large_n(n - s) not in (0, 1) for n, s in zip(population.sizes, sizes, strict=True)
    ):
        raise refusal("susceptibles", susceptibles, f"there are n = {model.n} at most")
    return Restarted.at(model, sizes, read_by_kind(model, infectives, "infectives"), outside=False)


def read_by_kind(model: Model, counts: object, name: str) -> tuple[int, ...]:
    """Read a count for each group or type. One number would be ambiguous, and is refused."""
    population = model.population
    each = population.counted_by
    if population.kinds > 1 and as_list(counts) is None:
        raise refusal(name, counts, f"give a count for each {each}, as in m = {model.m}")
    if not population.is_joint and len(as_list(counts) or [counts]) > 1:
        raise refusal(name, counts, "give one whole number, as the model has no groups or types")
    return read_vector(counts, name, population.kinds, read_count, each)
