"""Limits and series as `fs.n` grows, by rules that always end. sympy's own can hang or err.

The other symbols are at general values, with z, z1, z2, ... in (0, 1). The base of a fractional
power and the growing argument of a gamma function count as positive unless they are proven not
to be.
"""

import functools

import sympy

from exactfs.arithmetic.convert import NOT_FINITE
from exactfs.arithmetic.large_n.asymptotic import NoSeriesError, TooShallowError
from exactfs.arithmetic.large_n.expansion import Expansion, deepening, is_smooth
from exactfs.arithmetic.large_n.expansion import extended_limit as extended_limit
from exactfs.arithmetic.large_n.slow import LOG_N
from exactfs.arithmetic.powers import exponential, power, rebuilt
from exactfs.arithmetic.signs import is_generally_nonzero, proven_sign
from exactfs.arithmetic.special import hyp1f1
from exactfs.arithmetic.text import quote
from exactfs.errors import NoLimitError
from exactfs.symbols import n

_CONTINUOUS = (sympy.Add, sympy.Mul, sympy.exp, sympy.Abs, sympy.Min, sympy.Max)


def expand_in_n(expression: sympy.Expr, order: int) -> list[sympy.Expr]:
    """c_0, ..., c_order, where the expression is c_0 + c_1/n + ... + c_order/n^order + o(n^−order).

    A `NoLimitError` says that no such series was found.

    >>> expand_in_n((1 - 2 / fs.n) ** fs.n, 2)
    [exp(-2), -2*exp(-2), -2*exp(-2)/3]
    """
    coefficients = _coefficients(expression, order)
    if coefficients is None:
        raise NoLimitError(f"no series of {quote(expression)} in whole powers of 1/n was found")
    return coefficients


def limit_in_n(expression: sympy.Expr) -> sympy.Expr:
    """The finite limit of an expression as n grows, or else a `NoLimitError`.

    >>> limit_in_n((1 - 2 / fs.n) ** (fs.n * (1 - fs.z)))
    exp(2*z - 2)
    """
    value = known_limit(expression)
    if value is None:
        raise NoLimitError(f"no finite limit of {quote(expression)} was found as n grows")
    return value


def grows_without_bound(expression: sympy.Expr) -> bool:
    """Whether the size of an expression is proven to tend to infinity, whatever its sign."""
    return known_limit(1 / expression) == 0


@functools.lru_cache(maxsize=4096)
def known_limit(expression: sympy.Expr) -> sympy.Expr | None:
    """`limit_in_n`, with None where no finite limit is found."""
    if n not in expression.free_symbols:
        return expression
    coefficient, degree = expression.as_coeff_exponent(n)
    if degree.is_Rational and degree != 0 and n not in coefficient.free_symbols:
        return sympy.S.Zero if degree < 0 else None
    # Passing to the limit inside keeps the form of the expression, which a series would not.
    value = _by_continuity(expression)
    if value is not None and not value.has(*NOT_FINITE):
        return value
    coefficients = _coefficients(expression, 0)
    return None if coefficients is None else coefficients[0]


def _by_continuity(node: sympy.Expr) -> sympy.Expr | None:
    if isinstance(node, sympy.Piecewise):
        try:
            return known_limit(deepening(lambda expansion: expansion.branch(node), 2))
        except NoSeriesError:
            return None
    if node.is_Pow:
        return _power_limit(*node.args)
    if not (isinstance(node, (*_CONTINUOUS, sympy.log)) or is_smooth(node)):
        return None
    limits = list(map(known_limit, node.args))
    if isinstance(node, hyp1f1) and limits[1] is None:
        return _gamma_limit(*node.args)
    if None in limits:
        return None
    may_have_pole = not (isinstance(node, _CONTINUOUS) or hasattr(node, "ball"))
    if may_have_pole and not all(x == 0 or is_generally_nonzero(x) for x in limits):
        return None
    return rebuilt(node, limits)


def _power_limit(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr | None:
    final_base, final_exponent = known_limit(base), known_limit(exponent)
    if final_base is None:
        return None
    if final_exponent is not None:
        if final_base == 0:
            return final_base if proven_sign(final_exponent) == 1 else None
        return power(final_base, final_exponent) if is_generally_nonzero(final_base) else None
    # log(1 + x) is as good as x when x tends to 0.
    rate = known_limit((base - 1) * exponent) if final_base == 1 else None
    return None if rate is None else exponential(rate)


def _gamma_limit(a: sympy.Expr, b: sympy.Expr, x: sympy.Expr) -> sympy.Expr | None:
    """M(a, b, x) for a growing b: b times a Beta(a, b − a) variable tends to a gamma law."""
    shape, ratio = known_limit(a), known_limit(x / b)
    if shape is None or ratio is None or known_limit(1 / b) != 0 or proven_sign(ratio) == 1:
        return None
    return power(1 - ratio, -shape)


def _coefficients(expression: sympy.Expr, order: int) -> list[sympy.Expr] | None:
    def far_enough(expansion: Expansion) -> list[sympy.Expr]:
        series = expansion.of(expression)
        early = {e: value for e, value in series.terms.items() if e < order}
        if any(e < 0 or not e.is_Integer or x.has(LOG_N) for e, x in early.items()):
            raise NoSeriesError
        if series.known <= order:
            raise TooShallowError
        *first, last = (series.terms.get(sympy.Integer(i), sympy.S.Zero) for i in range(order + 1))
        last = expansion.limit_of(last)
        if last.has(*NOT_FINITE):
            raise NoSeriesError
        return [value.doit() for value in (*first, last)]

    try:
        return deepening(far_enough, order + 2)
    except NoSeriesError:
        return None
