"""The asymptotic series of a formula in `fs.n`."""

import functools
from collections.abc import Callable
from typing import TypeVar

import sympy

from exactfs.arithmetic.large_n.asymptotic import (
    Asymptotic,
    Calculus,
    NoSeriesError,
    TooShallowError,
)
from exactfs.arithmetic.large_n.slow import LOG_N
from exactfs.arithmetic.substitute import substitute
from exactfs.errors import InputError
from exactfs.symbols import n

Answer = TypeVar("Answer")

_MOST_CANCELLED = 64
_SMOOTH = (
    *(sympy.sin, sympy.cos, sympy.tan, sympy.sinh, sympy.cosh, sympy.tanh, sympy.atan),
    *(sympy.erf, sympy.erfc, sympy.gamma, sympy.loggamma),
    *(sympy.besseli, sympy.besselk, sympy.expint, sympy.LambertW),
)
_AS_GAMMAS: dict[type, Callable[..., sympy.Expr]] = {
    sympy.factorial: lambda x: sympy.gamma(x + 1),
    sympy.binomial: lambda x, r: _falling(x, r) / sympy.gamma(r + 1),
    sympy.FallingFactorial: lambda x, r: _falling(x, r),
    sympy.RisingFactorial: lambda x, r: _falling(x + r - 1, r),
    sympy.beta: lambda a, b: sympy.gamma(a) * sympy.gamma(b) / sympy.gamma(a + b),
}


def is_smooth(node: sympy.Expr) -> bool:
    """Whether the function at the root has all derivatives wherever they have finite formulas."""
    return isinstance(node, _SMOOTH) or hasattr(node, "ball")


def _falling(x: sympy.Expr, r: sympy.Expr) -> sympy.Expr:
    return sympy.gamma(x + 1) / sympy.gamma(x - r + 1)


def deepening(question: Callable[["Expansion"], Answer], depth: int) -> Answer:
    """The answer to a question about series, with as many more terms as cancelling takes."""
    expansion, extra = Expansion(depth), 1
    while extra <= _MOST_CANCELLED:
        try:
            return question(expansion)
        except TooShallowError:
            expansion.deepen(depth + extra)
            extra *= 2
    raise NoSeriesError


def extended_limit(expression: sympy.Expr) -> sympy.Expr | None:
    """The limit as n grows, which may be ±oo, or None if it is not found."""
    try:
        return deepening(lambda expansion: expansion.limit(expansion.of(expression)), 2).doit()
    except NoSeriesError:
        return None


class Expansion(Calculus):
    """Turns formulas into series. The other symbols are at general values."""

    def __init__(self, depth: int) -> None:
        super().__init__(depth, extended_limit)
        self._known: dict[sympy.Expr, Asymptotic] = {}

    def deepen(self, depth: int) -> None:
        self.depth, self._known = depth, {}

    def of(self, node: sympy.Expr) -> Asymptotic:
        if node not in self._known:
            self._known[node] = self._build(node)
        return self._known[node]

    def _build(self, node: sympy.Expr) -> Asymptotic:
        if n not in node.free_symbols:
            return Asymptotic.constant(node)
        if node == n:
            return Asymptotic({sympy.S.NegativeOne: sympy.S.One})
        if node.is_Add:
            return self.add(*map(self.of, node.args))
        if isinstance(node, (sympy.Piecewise, sympy.Min, sympy.Max, sympy.Abs)):
            return self.of(self.branch(node))
        if isinstance(node, sympy.log):
            return self._log_of(node.args[0])
        if isinstance(node, (sympy.floor, sympy.ceiling)):
            return self.add(self.of(node.args[0]), Asymptotic({}, sympy.S.Zero))
        if node.is_Mul or node.is_Pow or node.func in (sympy.exp, sympy.gamma, *_AS_GAMMAS):
            return self._product(node)
        return self._function(node)

    def branch(self, node: sympy.Expr) -> sympy.Expr:
        """What a `Piecewise`, `Min`, `Max` or `Abs` is for all large n."""
        if isinstance(node, sympy.Abs):
            return self.sign(self.of(node.args[0])) * node.args[0]
        if isinstance(node, sympy.Piecewise):
            for value, condition in node.args:
                if self._holds(condition):
                    return value
            raise NoSeriesError
        wanted = 1 if isinstance(node, sympy.Max) else -1
        return functools.reduce(
            lambda best, x: x if self.sign(self.of(x - best)) == wanted else best, node.args
        )

    def _holds(self, condition: sympy.Basic) -> bool:
        if condition in (sympy.true, sympy.false):
            return bool(condition)
        if isinstance(condition, (sympy.And, sympy.Or)):
            combine = all if isinstance(condition, sympy.And) else any
            return combine(map(self._holds, condition.args))
        if not condition.is_Relational:
            raise NoSeriesError
        gap = self.of(condition.lhs - condition.rhs)
        if isinstance(condition, (sympy.Eq, sympy.Ne)):
            return bool(condition.func(sympy.sympify(int(gap.leading() != 0)), 0))
        return bool(condition.func(self.sign(gap), 0))

    def _product(self, node: sympy.Expr) -> Asymptotic:
        """Factors that may grow exponentially are gathered as logarithms, so that they cancel."""
        plain, logs = [], []
        waiting = list(sympy.Mul.make_args(node))
        while waiting:
            factor = waiting.pop()
            base, exponent = factor.as_base_exp()
            if n not in factor.free_symbols:
                plain.append(Asymptotic.constant(factor))
            elif base.func in _AS_GAMMAS and exponent.is_Integer:
                waiting += sympy.Mul.make_args(_AS_GAMMAS[base.func](*base.args) ** exponent)
            elif isinstance(base, sympy.gamma) and exponent.is_Rational:
                argument = self.of(base.args[0])
                if argument.terms and argument.order < 0:
                    logs.append(self.scale(self.log_gamma(argument), exponent))
                else:
                    plain.append(self.power(self._bounded_gamma(base.args[0]), exponent))
            elif exponent.is_Rational:
                plain.append(self.power(self.of(base), exponent))
            elif base == 0 and self.sign(self.of(exponent)) > 0:
                plain.append(Asymptotic({}))
            else:
                logs.append(self._log_of(factor))
        if logs:
            plain.append(self.exp(self.add(*logs)))
        return functools.reduce(self.multiply, plain)

    def _log_of(self, node: sympy.Expr) -> Asymptotic:
        """A value too small for any power of n, such as 2^−n, still has a logarithm."""
        base, exponent = node.as_base_exp()
        if exponent.is_Rational:
            return self.log(self.of(node))
        return self.multiply(self.of(exponent), self._log_of(base))

    def _bounded_gamma(self, argument: sympy.Expr) -> Asymptotic:
        if self.of(argument).split()[0] != 0:
            return self._function(sympy.gamma(argument))
        return self.multiply(self._function(sympy.gamma(argument + 1)), self.of(1 / argument))

    def _function(self, node: sympy.Expr) -> Asymptotic:
        """Taylor's series in the one argument that depends on n."""
        moving = [argument for argument in node.args if n in argument.free_symbols]
        if len(moving) != 1 or not is_smooth(node):
            raise NoSeriesError
        centre, small = self.of(moving[0]).split()
        if centre.has(LOG_N):
            raise NoSeriesError
        x = sympy.Dummy()
        function = node.func(*(x if each == moving[0] else each for each in node.args))

        def taylor(order: int) -> sympy.Expr:
            derivative = function.diff(x, order)
            if derivative.has(sympy.Derivative):
                raise NoSeriesError
            try:
                return substitute(derivative, {x: centre}) / sympy.factorial(order)
            except InputError:
                raise NoSeriesError from None

        return self.compose(taylor, small)
