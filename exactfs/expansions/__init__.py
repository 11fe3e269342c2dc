"""Series in 1/n for the probabilities and the moments of the final size."""

from typing import cast

import sympy

from exactfs import symbols
from exactfs.arithmetic.budget import Budget
from exactfs.arithmetic.inputs import read_count
from exactfs.errors import NoLimitError
from exactfs.expansions.moments import moment_coefficients
from exactfs.expansions.sizes import size_coefficients
from exactfs.limits.branching.limit import BranchingLimit
from exactfs.models.arguments import one_of
from exactfs.models.model import Model, require_q


def expansion(
    model: Model, size: object, moment: object, order: object, budget: Budget
) -> sympy.Expr:
    """Expand P(T = size) or E T^moment up to the term in n^−order."""
    name, value = one_of(size=size, moment=moment)
    last = read_count(order, "order")
    require_q(model)
    if any(model.population.infectives_grow):
        raise NoLimitError(
            "an expansion in 1/n is about outbreaks that stay small, but m grows with n; "
            "give a fixed m, or use major_outbreak()"
        )
    # The series start from the branching limit, and need its hypotheses. Those do not involve m.
    BranchingLimit(cast(Model, model.constructor(**{**model.arguments, "m": 0})))
    scaled = model.rescale(symbols.n)
    if name == "size":
        coefficients = size_coefficients(scaled, value, last, budget)
    else:
        coefficients = moment_coefficients(scaled, read_count(value, name), last, budget)
    return sympy.Add(*(term / symbols.n**power for power, term in enumerate(coefficients)))
