"""Exact values in which a very long power is kept as a power, for balls to take."""

from collections.abc import Callable, Sequence

import sympy

from exactfs import symbols
from exactfs.arithmetic.convert import as_sympy, plain_if_rational
from exactfs.arithmetic.powers import replaced
from exactfs.arithmetic.substitute import OversizeError, exact_function
from exactfs.models.model import Model
from exactfs.models.rules import Vector

# A power of this many bits is worked out in a few milliseconds.
_LONGEST_BITS = 2**18


def held_function(formula: sympy.Expr, variables: Vector) -> Callable[..., sympy.Expr]:
    """Make a formula a function of whole numbers or expressions."""
    function = exact_function(formula, variables, _LONGEST_BITS)

    def value(*point: int | sympy.Expr) -> sympy.Expr:
        try:
            return as_sympy(function(*map(plain_if_rational, point)))
        except OversizeError:
            return replaced(formula, dict(zip(variables, point, strict=True)))

    return value


def held_escape(model: Model) -> Callable[[Sequence[int | sympy.Expr]], Vector]:
    """Give k ↦ (q_j(k)) for a model."""
    evaluator, population = model.evaluator, model.evaluator.population
    escape, variables = evaluator.exact(_LONGEST_BITS), population.per_group(symbols.k)

    def values(k: Sequence[int | sympy.Expr]) -> Vector:
        try:
            return tuple(map(as_sympy, escape(k)))
        except OversizeError:
            point = dict(zip(variables, k, strict=True)) | {symbols.n: population.total}
            return tuple(replaced(q, point) for q in evaluator.formulas)

    return values
