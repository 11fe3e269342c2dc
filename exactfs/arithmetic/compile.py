"""A sympy expression as a quick function of its variables.

Sums, products and powers stay in `mpq` for as long as they are rational. What is not rational
goes to a `Backend`, which makes either balls or sympy expressions of it.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias

import gmpy2
import sympy
from flint import arb
from gmpy2 import mpq

from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.convert import Exact, as_mpq, bit_size
from exactfs.errors import InputError

Operand: TypeAlias = mpq | arb | sympy.Expr
"""A rational, or what the backend makes of the rest."""
Bindings = dict[sympy.Symbol, Operand]
Bound = frozenset[sympy.Symbol]
Node = Callable[[Bindings], Exact]

_ONLY_RATIONALS = frozenset([mpq])
_RELATIONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class SingularError(InputError):
    """A formula divides by zero, or is otherwise not finite, at the values given."""


class Backend(Protocol):
    """What to do with the values that are not rational."""

    def affords(self, bits: int) -> bool:
        """Whether to work out a rational of about this size exactly."""

    def apply(self, node: sympy.Expr, arguments: Sequence[Operand]) -> Operand:
        """The operation at the root of `node`, on these values of its arguments."""

    def compare(self, left: Operand, right: Operand) -> int | None:
        """The sign of left − right, or None if it is not known."""

    def undecided(self, node: sympy.Expr, bindings: Bindings) -> Operand:
        """The value of a node that cannot be taken apart, such as a `Sum` of unknown range."""


def compile_expression(
    expression: sympy.Expr, variables: Sequence[sympy.Symbol], backend: Backend
) -> Callable[..., Exact]:
    """The function of `variables` that gives an `mpq`, or else one of the backend's values."""
    root = _compile(expression, backend, frozenset(variables))

    def function(*values: Operand) -> Operand:
        exact = [mpq(value) if isinstance(value, int) else value for value in values]
        return root(dict(zip(variables, exact, strict=True)))

    return function


def _compile(node: sympy.Expr, backend: Backend, bound: Bound) -> Node:
    if node.is_Rational:
        number = as_mpq(node)
        return lambda bindings: number
    if node.is_Symbol:
        return operator.itemgetter(node) if node in bound else lambda _: backend.apply(node, ())
    if isinstance(node, sympy.Piecewise):
        return _compile_piecewise(node, backend, bound)
    if isinstance(node, sympy.Sum):
        return _compile_sum(node, backend, bound)
    if not (node.is_Add or node.is_Mul or node.is_Pow or node.is_Atom or _is_plain_call(node)):
        return lambda bindings: backend.undecided(node, bindings)
    parts = [_compile(argument, backend, bound) for argument in node.args]
    shortcut = _RATIONAL_RULES.get(node.func)
    extreme = {sympy.Min: -1, sympy.Max: 1}.get(node.func)

    def evaluate(bindings: Bindings) -> Operand:
        values = [part(bindings) for part in parts]
        if shortcut and _ONLY_RATIONALS.issuperset(map(type, values)):
            result = shortcut(backend, *values)
            if result is not None:
                return result
        if extreme and len(values) == 2 and (sign := _compare(backend, *values)) is not None:
            return values[sign != extreme]
        return backend.apply(node, values)

    return evaluate


def _compare(backend: Backend, left: Exact, right: Exact) -> int | None:
    if type(left) is mpq and type(right) is mpq:
        return int(gmpy2.cmp(left, right))
    return backend.compare(left, right)


def _is_plain_call(node: sympy.Expr) -> bool:
    is_call = node.is_Function or isinstance(node, (sympy.Min, sympy.Max))
    return is_call and all(
        isinstance(argument, sympy.Expr) and not isinstance(argument, sympy.Lambda)
        for argument in node.args
    )


def _compile_piecewise(node: sympy.Piecewise, backend: Backend, bound: Bound) -> Node:
    branches = [
        (_compile(value, backend, bound), _compile_condition(condition, backend, bound))
        for value, condition in node.args
    ]

    def evaluate(bindings: Bindings) -> Operand:
        for value, condition in branches:
            holds = condition(bindings)
            if holds is None:
                return backend.undecided(node, bindings)
            if holds:
                return value(bindings)
        raise InputError("a Piecewise has no branch for this argument; end it with (value, True)")

    return evaluate


def _compile_condition(node: sympy.Basic, backend: Backend, bound: Bound) -> Node:
    """A function that answers True, False or None."""
    if node.is_Relational:
        left, right = _compile(node.lhs, backend, bound), _compile(node.rhs, backend, bound)
        relation = _RELATIONS[node.rel_op]

        def holds(bindings: Bindings) -> bool | None:
            sign = _compare(backend, left(bindings), right(bindings))
            return None if sign is None else relation(sign, 0)

        return holds
    if isinstance(node, (sympy.And, sympy.Or)):
        parts = [_compile_condition(argument, backend, bound) for argument in node.args]
        logic = sympy.core.logic
        combine = logic.fuzzy_and if isinstance(node, sympy.And) else logic.fuzzy_or
        return lambda bindings: combine(part(bindings) for part in parts)
    verdict = {sympy.true: True, sympy.false: False}.get(node)
    return lambda bindings: verdict


def _compile_sum(node: sympy.Sum, backend: Backend, bound: Bound) -> Node:
    *inner, (index, first, last) = node.limits
    summand = sympy.Sum(node.function, *inner) if inner else node.function
    term = _compile(summand, backend, bound | {index})
    ends = [_compile(first, backend, bound), _compile(last, backend, bound)]
    addition = sympy.Add(*sympy.symbols("x y"))

    def evaluate(bindings: Bindings) -> Operand:
        low, high = (end(bindings) for end in ends)
        if not (_is_whole(low) and _is_whole(high) and low <= high + 1):
            return backend.undecided(node, bindings)
        Cap.SUM_TERMS.require(int(high - low) + 1, "a closed form, as from doit()")
        terms = [term({**bindings, index: mpq(step)}) for step in range(int(low), int(high) + 1)]
        if _ONLY_RATIONALS.issuperset(map(type, terms)):
            return sum(terms, mpq(0))
        return backend.apply(addition, terms)

    return evaluate


def _is_whole(value: Exact) -> bool:
    return type(value) is mpq and value.denominator == 1


def _power(backend: Backend, base: mpq, exponent: mpq) -> mpq | None:
    if exponent == -1 and base != 0:
        return 1 / base
    if base == 0 and exponent < 0:
        raise SingularError("a formula divides by zero at these values")
    if exponent == 0 or base == 1:
        return mpq(1)
    if base == 0:
        return base
    if _is_whole(exponent) and backend.affords(abs(int(exponent)) * bit_size(base)):
        return base ** int(exponent)
    return None


def _stepped_product(backend: Backend, start: mpq, count: mpq, step: int) -> mpq | None:
    """start (start + step) (start + 2 step) ..., with `count` factors."""
    if not (_is_whole(count) and count >= 0):
        return None
    if not backend.affords(int(count) * bit_size(abs(start) + count)):
        return None
    top, bottom = start.numerator, start.denominator
    factors = (top + index * step * bottom for index in range(int(count)))
    return mpq(math.prod(factors), bottom ** int(count))


def _binomial(backend: Backend, top: mpq, bottom: mpq) -> mpq | None:
    if not (_is_whole(top) and _is_whole(bottom) and top >= 0):
        return None
    shorter = int(min(bottom, top - bottom))
    if shorter < 0:
        return mpq(0)
    if not backend.affords(shorter * bit_size(top)):
        return None
    return mpq(gmpy2.comb(top.numerator, shorter))


def _factorial(backend: Backend, count: mpq) -> mpq | None:
    if _is_whole(count) and count >= 0 and backend.affords(int(count) * bit_size(count)):
        return mpq(gmpy2.fac(int(count)))
    return None


# Each rule answers None where the result is not rational, or too big to be worth having exactly.
_RATIONAL_RULES: dict[sympy.FunctionClass, Any] = {
    sympy.Add: lambda backend, *terms: sum(terms),
    sympy.Mul: lambda backend, *factors: math.prod(factors),
    sympy.Pow: _power,
    sympy.exp: lambda backend, value: mpq(1) if value == 0 else None,
    sympy.Abs: lambda backend, value: abs(value),
    sympy.Min: lambda backend, *values: min(values),
    sympy.Max: lambda backend, *values: max(values),
    sympy.floor: lambda backend, value: mpq(value.numerator // value.denominator),
    sympy.ceiling: lambda backend, value: mpq(-(-value.numerator // value.denominator)),
    sympy.binomial: _binomial,
    sympy.factorial: _factorial,
    sympy.gamma: lambda backend, value: _factorial(backend, value - 1),
    sympy.RisingFactorial: lambda backend, start, count: _stepped_product(backend, start, count, 1),
    sympy.FallingFactorial: lambda backend, top, count: _stepped_product(backend, top, count, -1),
}
