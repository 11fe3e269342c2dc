"""The series of the formulas that an expansion starts from, and their price."""

import math
from contextlib import suppress

import sympy

from exactfs import symbols
from exactfs.arithmetic.budget import USE_NUMBERS, Budget
from exactfs.arithmetic.large_n import expand_in_n
from exactfs.arithmetic.large_n.asymptotic import exponential
from exactfs.arithmetic.series import SeriesRing
from exactfs.arithmetic.systems import field_for
from exactfs.arithmetic.text import quote
from exactfs.errors import NoLimitError
from exactfs.models.model import Model

# The measured steps for one product of two coefficients.
_STEPS_TO_EXPAND, _STEPS_FOR_RATIONALS, _STEPS_FOR_FORMULAS = 100, 10, 200


def series_of(formula: sympy.Expr, depth: int) -> list[sympy.Expr]:
    """List the coefficients of 1, 1/n, ..., 1/n^depth."""
    factors = sympy.Mul.make_args(formula)
    if powers := [factor for factor in factors if factor.is_Pow and factor.exp.has(symbols.n)]:
        others = sympy.Mul(*(factor for factor in factors if factor not in powers))
        logarithm = sympy.Add(*(power.exp * sympy.log(power.base) for power in powers))
        with suppress(NoLimitError):
            return _times_exponential(expand_in_n(others, depth), expand_in_n(logarithm, depth))
    try:
        return expand_in_n(formula, depth)
    except NoLimitError:
        raise NoLimitError(
            f"the expansion needs {quote(formula)} in whole powers of 1/n up to 1/n^{depth}, and "
            "no such series was found; ask for a lower order, or for final_size(upto=) with n=fs.n"
        ) from None


def _times_exponential(factor: list[sympy.Expr], exponent: list[sympy.Expr]) -> list[sympy.Expr]:
    """Expand factor·exp(exponent) in FLINT's numbers, which is far quicker than in sympy's."""
    scale, *small = exponential(exponent[0]), *exponent[1:]
    field = field_for([*factor, *small])
    ring = SeriesRing(1, len(small), field.element(sympy.S.One))
    logs, terms = list(map(field.element, small)), [ring.one]
    for j in range(1, len(exponent)):
        terms.append(sum(i * logs[i - 1] * terms[j - i] for i in range(1, j + 1)) / j)
    with ring.active():
        left = ring.series(dict(enumerate(map(field.element, factor))))
        product = ring.terms(left * ring.series(dict(enumerate(terms))))
    return [scale * field.expression(product.get(j, 0)) for j in range(len(exponent))]


def require_affordable(
    model: Model, budget: Budget, depth: int, *, formulas: int, products: int, is_rational: bool
) -> None:
    """Refuse to expand so many formulas to this depth, and to multiply so many of their terms."""
    parameters = len(model.free_symbols - {symbols.n})
    steps = _STEPS_TO_EXPAND * formulas * depth**2
    steps += products * (_STEPS_FOR_RATIONALS if is_rational else _STEPS_FOR_FORMULAS)
    # A coefficient is a polynomial in the parameters, whose degree grows with the depth.
    length = math.comb(depth // 3 + parameters, parameters) // (parameters + 1) or 1
    numbers = USE_NUMBERS if parameters and budget.allows(steps) else ""
    remedy = "a smaller size, moment or order"
    budget.require(steps * length, remedy, numbers, task="this expansion")
