"""Exact values of sympy expressions: an `mpq` where they are rational, else an expression.

Where `fs.n` stays a symbol, conditions such as k ≥ 1 or Min(2, n) are settled as for large n.
That is wrong for a parameter, in which n has yet to get its value, so `any_n` leaves them open.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import sympy
from gmpy2 import mpq

from exactfs import symbols
from exactfs.arithmetic.compile import Bindings, SingularError, compile_expression
from exactfs.arithmetic.convert import (
    NOT_FINITE,
    Exact,
    as_mpq,
    as_sympy,
    bit_size,
    plain_if_rational,
)
from exactfs.arithmetic.evaluate import sign_of
from exactfs.arithmetic.powers import rebuilt, replaced
from exactfs.arithmetic.unknowns import with_functions
from exactfs.errors import InputError, TooLargeError

DEFAULT_BITS = 2**24

# For a household, compiling q takes as long as the solution does.
_compiled = functools.lru_cache(maxsize=32)(compile_expression)


class OversizeError(TooLargeError):
    """An exact value would have about `bits` bits, which is more than was allowed."""

    def __init__(self, bits: int) -> None:
        super().__init__(bits)
        self.bits = bits

    def __str__(self) -> str:
        return "a power in a formula is too large to work out exactly; use smaller numbers"


def exact_function(
    expression: sympy.Expr, variables: Sequence[sympy.Symbol], max_bits: int | None = DEFAULT_BITS
) -> Callable[..., Exact]:
    """`expression` as a function of ints, rationals or expressions."""
    return _compiled(expression, tuple(variables), _Expressions(max_bits))


def substitute(
    expression: sympy.Expr, values: Mapping[sympy.Symbol, Exact], *, any_n: bool = False
) -> sympy.Expr:
    """`expression` with `values` put in all at once, and its finite sums written out."""
    backend = _Expressions(DEFAULT_BITS, any_n)
    function = _compiled(with_functions(expression, values), tuple(values), backend)
    return as_sympy(function(*map(plain_if_rational, values.values())))


def value_or_limit(expression: sympy.Expr, symbol: sympy.Symbol, point: int) -> sympy.Expr:
    """The value at a point, or the limit there if the formula gives 0/0."""
    try:
        return substitute(expression, {symbol: point}, any_n=True)
    except InputError:
        return sympy.limit(expression, symbol, point)


def sign_for_large_n(expression: sympy.Expr) -> int | None:
    """The sign of a constant, or the final sign of a rational function of n alone."""
    if expression.free_symbols != {symbols.n}:
        return sign_of(expression)
    if not expression.is_rational_function(symbols.n):
        return None
    top, bottom = (sympy.Poly(part, symbols.n) for part in expression.as_numer_denom())
    return sign_of(top.LC() * bottom.LC())


@dataclass(frozen=True)
class _Expressions:
    """The backend that leaves to sympy whatever is not rational."""

    max_bits: int | None
    any_n: bool = False

    def _sign(self, value: sympy.Expr) -> int | None:
        return sign_of(value) if self.any_n else sign_for_large_n(value)

    def affords(self, bits: int) -> bool:
        if self.max_bits is not None and bits > self.max_bits:
            raise OversizeError(bits)
        return True

    def apply(self, node: sympy.Expr, arguments: Sequence[Exact]) -> Exact:
        if not arguments:
            return node
        values = [as_sympy(argument) for argument in arguments]
        if node.is_Pow and values[0] == 0 and self._sign(values[1]) == 1:
            return mpq(0)
        if node.is_Pow and values[1].is_Integer:
            # sympy expands the power of every number in the base at once.
            numbers = (factor.as_base_exp()[0] for factor in sympy.Mul.make_args(values[0]))
            bits = sum(bit_size(as_mpq(number)) for number in numbers if number.is_Rational)
            self.affords(bits * abs(int(values[1])))
        if isinstance(node, sympy.binomial) and values[1].is_Integer and values[1] >= 0:
            self.affords(int(values[1]) ** 2)
            return plain_if_rational(sympy.ff(*values) / sympy.factorial(values[1]))
        result = rebuilt(node, values)
        if hasattr(result, "ball"):
            result = result.expand(func=True, deep=False, mul=False, power_exp=False)
        if result in NOT_FINITE:
            raise SingularError("a formula is not finite at these values")
        return plain_if_rational(result)

    def compare(self, left: Exact, right: Exact) -> int | None:
        return self._sign(as_sympy(left) - as_sympy(right))

    def undecided(self, node: sympy.Expr, bindings: Bindings) -> Exact:
        values = {symbol: as_sympy(value) for symbol, value in bindings.items()}
        if isinstance(node, sympy.Piecewise):
            return plain_if_rational(replaced(node, values))
        return plain_if_rational(node.subs(values, simultaneous=True))
