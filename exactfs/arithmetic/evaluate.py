"""Rigorous numerical values of sympy expressions, as Arb balls.

A sympy function of our own takes part by having a method `ball(*arguments: arb) -> arb`.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence

import sympy
from flint import arb
from gmpy2 import mpq
from sympy.core.function import AppliedUndef

from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.compile import Bindings, Operand, compile_expression
from exactfs.arithmetic.convert import as_ball, as_mpq, as_sympy, end_points
from exactfs.arithmetic.precision import current_precision, working_precision
from exactfs.arithmetic.special import hyp1f1
from exactfs.arithmetic.text import quote
from exactfs.errors import InputError, UnknownValueError

# Raising the precision never ends on a value that is exactly 0, so it has to stop somewhere.
HIGHEST_PRECISION = 2**15


def ball_function(expression: sympy.Expr, variables: Sequence[sympy.Symbol]) -> Callable[..., arb]:
    """`expression` as a function of ints, rationals or balls. Call it in `working_precision`."""
    function = compile_expression(expression, variables, _Balls())
    return lambda *values: as_ball(function(*values))


def ball(expression: sympy.Expr) -> arb:
    """A ball around a constant expression, at the working precision."""
    return ball_function(expression, ())()


def narrowing_bounds(
    expression: sympy.Expr, bits: int = 64, highest: int = HIGHEST_PRECISION
) -> Iterator[tuple[mpq, mpq]]:
    """Ever tighter rational bounds on a constant, from `bits` of precision to `highest` more."""
    if expression.is_Rational:
        yield as_mpq(expression), as_mpq(expression)
        return
    for value in _narrowing_balls(expression, bits, highest):
        yield end_points(value)


def sign_of(expression: sympy.Expr, highest: int = 2**11) -> int | None:
    """The proven sign of an expression: −1, 0 or 1, or None if it has symbols or stays unclear."""
    if expression.is_Rational:
        return (expression.p > 0) - (expression.p < 0)  # type: ignore[no-any-return]
    if expression.free_symbols or expression.has(AppliedUndef):
        return None
    signs = map(ball_sign, _narrowing_balls(expression, 64, highest))
    return next((sign for sign in signs if sign is not None), None)


def ball_sign(value: arb) -> int | None:
    """The sign shared by all points of a ball, or None."""
    return 0 if value.is_zero() else 1 if value > 0 else -1 if value < 0 else None


def _narrowing_balls(expression: sympy.Expr, bits: int, highest: int) -> Iterator[arb]:
    function = ball_function(expression, ())
    last = bits + highest
    while bits <= 2 * last:
        with working_precision(bits):
            value = function()
        if value.is_finite():
            yield value
        bits *= 2


def ball_power(base: arb, exponent: arb | int) -> arb:
    """base^exponent, for a ball that may hold 0."""
    if not base.contains(0) or not exponent > 0:
        return base**exponent
    # Arb gives nan for a ball around 0, but the power is no larger than that of its far end.
    return arb(0) if base.is_zero() else arb(0, (base.abs_upper() ** exponent).upper())


def _binomial(top: arb, bottom: arb) -> arb:
    if bottom.is_exact() and bottom.is_integer() and bottom >= 0:
        return (top - bottom + 1).rising(bottom) * (bottom + 1).rgamma()
    return (top + 1).gamma() * (bottom + 1).rgamma() * (top - bottom + 1).rgamma()


_METHODS = "exp log sin cos tan sinh cosh tanh asin acos atan erf erfc gamma floor"
_BALL_RULES: dict[type, Callable[..., arb]] = {
    **{getattr(sympy, name): getattr(arb, name) for name in _METHODS.split()},
    sympy.Add: lambda *terms: sum(terms[1:], terms[0]),
    sympy.Mul: lambda *factors: math.prod(factors[1:], start=factors[0]),
    sympy.Pow: ball_power,
    sympy.Abs: abs,
    sympy.Min: lambda *values: functools.reduce(arb.min, values),
    sympy.Max: lambda *values: functools.reduce(arb.max, values),
    sympy.ceiling: arb.ceil,
    sympy.loggamma: arb.lgamma,
    sympy.factorial: lambda value: (value + 1).gamma(),
    sympy.binomial: _binomial,
    sympy.RisingFactorial: arb.rising,
    sympy.FallingFactorial: lambda top, count: (top - count + 1).rising(count),
    sympy.beta: lambda a, b: a.gamma() * b.gamma() * (a + b).rgamma(),
    sympy.besselk: lambda order, value: value.bessel_k(order),
    sympy.besseli: lambda order, value: value.bessel_i(order),
    sympy.expint: lambda order, value: value.expint(order),
    sympy.LambertW: lambda value, branch=None: value.lambertw(
        0 if branch is None else int(branch.unique_fmpz())
    ),
    type(sympy.E): arb.const_e,
    type(sympy.pi): arb.pi,
    type(sympy.EulerGamma): arb.const_euler,
    type(sympy.GoldenRatio): lambda: (arb(5).sqrt() + 1) / 2,
}
# Their cost grows with the square of the digits, or faster.
_SPECIAL = frozenset(
    [
        *(sympy.gamma, sympy.loggamma, sympy.factorial, sympy.beta, sympy.erf, sympy.erfc),
        *(sympy.besselk, sympy.besseli, sympy.expint, hyp1f1),
    ]
)


class _Balls:
    """The backend that encloses whatever is not a small rational."""

    def affords(self, bits: int) -> bool:
        return bits <= max(4096, 2 * current_precision())

    def apply(self, node: sympy.Expr, arguments: Sequence[Operand]) -> arb:
        if node.is_Symbol:
            raise UnknownValueError(
                f"a numerical value needs a number for the symbol {node}; put one in with subs"
            )
        rule = _BALL_RULES.get(node.func) or getattr(node, "ball", None)
        if rule is None:
            raise _unsupported(node)
        balls = list(map(as_ball, arguments))
        if node.func in _SPECIAL and not all(x.is_integer() for x in balls):
            Cap.SPECIAL_DIGITS.require(current_precision() * 3 // 10, "fewer digits")
        return rule(*balls)

    def compare(self, left: Operand, right: Operand) -> int | None:
        return ball_sign(as_ball(left) - as_ball(right))

    def undecided(self, node: sympy.Expr, bindings: Bindings) -> arb:
        if isinstance(node, sympy.Piecewise):
            return arb.nan()  # More precision may yet tell the branch.
        if isinstance(node, sympy.CRootOf) and node.is_real:
            error = sympy.Rational(1, 2 ** current_precision())
            return as_ball(node.eval_rational(dx=error)) + arb(0, as_ball(error))
        if not any(isinstance(value, arb) for value in bindings.values()):
            simpler = node.subs({symbol: as_sympy(value) for symbol, value in bindings.items()})
            if simpler.func != node.func:
                return ball(simpler)
        raise _unsupported(node)


def _unsupported(node: sympy.Expr) -> InputError | UnknownValueError:
    if node.has(AppliedUndef):
        return UnknownValueError(
            f"a numerical value of {quote(node)} needs a known function; put one in with subs"
        )
    return InputError(
        f"{quote(node)} has no certified real value here; write it with powers, exp, log, "
        "gamma, finite sums and the like"
    )
