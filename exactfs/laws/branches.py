"""Transforms that have branches, and their derivatives.

The value of a `Piecewise` at a point says nothing of its derivatives there: the branch (1, s ≤ 0)
has the derivative 0, whatever the mean is. So a derivative is taken of the branch that holds just
beside the point, on the side where the transform is defined.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import count, islice, product, starmap

import sympy
from sympy.core.relational import Relational

from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.compile import SingularError
from exactfs.arithmetic.powers import replaced
from exactfs.arithmetic.signs import is_generally_nonzero, is_zero, proven_sign
from exactfs.arithmetic.substitute import substitute, value_or_limit
from exactfs.arithmetic.text import quote
from exactfs.errors import InputError

_HIGHEST_ORDER = 6


def beside(formula: sympy.Expr, x: sympy.Symbol, point: sympy.Expr | int, side: int) -> sympy.Expr:
    """Give the formula that holds just above a point if `side` is 1, or just below if it is −1."""
    return _with_conditions(formula, x, lambda condition: _holds(condition, x, point, side))


def inside(formula: sympy.Expr, x: sympy.Symbol, end: int | None) -> sympy.Expr:
    """Give the formula for 0 < x < end, with no branch that serves only an end of that range."""
    edges = [(0, 1)] if end is None else [(0, 1), (end, -1)]

    def simpler(condition: Relational) -> sympy.Basic:
        gap = condition.lhs - condition.rhs
        if gap.free_symbols == {x} and gap.is_polynomial(x):
            curve = sympy.Poly(gap, x)
            if curve.domain.is_ZZ or curve.domain.is_QQ:
                at_edges = sum(curve.eval(edge) == 0 for edge, _ in edges)
                if curve.sqf_part().count_roots(0, end) == at_edges:
                    return _holds(condition, x, 0, 1)
        widened = condition
        for edge, side in edges:
            if replaced(gap, {x: edge}) == 0:
                near = _holds(condition, x, edge, side)
                widened = (widened & sympy.Ne(x, edge)) | (near & sympy.Eq(x, edge))
        return widened

    return _with_conditions(formula, x, simpler)


def derivative_at(branch: sympy.Expr, x: sympy.Symbol, order: int, point: sympy.Expr) -> sympy.Expr:
    """Give a derivative of one branch, or its limit from above where the formula gives 0/0."""
    Cap.DERIVATIVE_ORDER.require(order, "a lower order")
    with suppress(SingularError):
        return substitute(derivative(branch, x, order), {x: point}, any_n=True)
    # sympy takes seconds over a limit, so the Taylor series of a quotient are tried first.
    with suppress(SingularError):
        top, bottom = (_taylor(part, x, point) for part in branch.as_numer_denom())
        for _ in range(_HIGHEST_ORDER):
            above, below = next(top), next(bottom)
            if is_generally_nonzero(below):
                return _quotient([above, *islice(top, order)], [below, *islice(bottom, order)])
            if not (is_zero(above) and is_zero(below)):
                break
    return sympy.limit(derivative(branch, x, order), x, point)


def _taylor(formula: sympy.Expr, x: sympy.Symbol, point: sympy.Expr) -> Iterator[sympy.Expr]:
    for order in count():
        value = substitute(derivative(formula, x, order), {x: point}, any_n=True)
        yield value / sympy.factorial(order)


def _quotient(top: list[sympy.Expr], bottom: list[sympy.Expr]) -> sympy.Expr:
    """The last derivative of a quotient that these Taylor coefficients determine."""
    terms: list[sympy.Expr] = []
    for term in top:
        known = sympy.Add(*map(sympy.Mul, reversed(terms), bottom[1:]))
        terms.append(sympy.cancel((term - known) / bottom[0]))
    return terms[-1] * sympy.factorial(len(terms) - 1)


def derivative(formula: sympy.Expr, x: sympy.Symbol, order: int) -> sympy.Expr:
    """Differentiate a formula, at once whatever numbers are in its powers."""
    for _ in range(order):
        formula = _next_derivative(formula, x)
    return formula


@lru_cache(maxsize=256)
def _next_derivative(formula: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    # Asked for a higher order at once, sympy pulls a rational out of each base, and factors it.
    terms = sympy.Add.make_args(formula.diff(x))
    return sympy.Add(*(_multiplied_out(term) for term in terms))


def _multiplied_out(term: sympy.Expr) -> sympy.Expr:
    """Distribute a product over its sums alone, so that like terms of a derivative collect."""
    factors = map(sympy.Add.make_args, sympy.Mul.make_args(term))
    return sympy.Add(*starmap(sympy.Mul, product(*factors)))


def _with_conditions(
    formula: sympy.Expr, x: sympy.Symbol, change: Callable[[Relational], sympy.Basic]
) -> sympy.Expr:
    """Change each condition on x, with those that hide in Abs, Min and their like."""
    if not formula.args or not formula.has(x):
        return formula
    parts = {part: _with_conditions(part, x, change) for part in formula.args}
    formula = replaced(formula, {old: new for old, new in parts.items() if new is not old})
    if isinstance(formula, Relational):
        return change(formula) if formula.has(x) else formula
    if isinstance(formula, (sympy.Abs, sympy.sign, sympy.Heaviside, sympy.Min, sympy.Max)):
        real = sympy.Dummy(real=True)
        pieces = formula.func(real) if len(formula.args) == 1 else formula
        pieces = replaced(pieces.rewrite(sympy.Piecewise), {real: formula.args[0]})
        if isinstance(pieces, sympy.Piecewise):
            return _with_conditions(pieces, x, change)
    return formula


def _holds(condition: Relational, x: sympy.Symbol, point: sympy.Expr, side: int) -> sympy.Basic:
    """Decide a condition beside a point, by the first derivative of its gap that is not 0."""
    if isinstance(condition, (sympy.Eq, sympy.Ne)):
        return condition.func(0, 1)
    gap = condition.lhs - condition.rhs
    undecided: list[sympy.Expr] = []
    for _ in range(_HIGHEST_ORDER):
        value = value_or_limit(gap, x, point)
        sign = int(sympy.sign(value)) if value.is_infinite else proven_sign(value)
        if sign or gap == 0:
            verdict = condition.func(sign or 0, 0)
            for earlier in reversed(undecided):
                verdict = condition.strict.func(earlier, 0) | (sympy.Eq(earlier, 0) & verdict)
            return verdict
        undecided += [value] * (sign is None)
        gap = side * gap.diff(x)
    raise InputError(
        f"it cannot be told whether {quote(condition)} holds beside {x} = {point}; "
        f"write the condition as a bound on {x} alone"
    )
