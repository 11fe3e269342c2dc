"""Formulas in log n, such as 2 + 1/log n, which move more slowly than any power of n."""

import functools
from collections.abc import Callable

import sympy

from exactfs.arithmetic.signs import is_generally_nonzero, proven_sign
from exactfs.symbols import n

LOG_N = sympy.Dummy("log_n", positive=True)
# Finds the limit of a formula in n, as `extended_limit` does.
Limit = Callable[[sympy.Expr], sympy.Expr | None]


@functools.lru_cache(maxsize=1024)
def slow_limit(value: sympy.Expr, limit_in_n: Limit) -> sympy.Expr | None:
    """The limit as log n grows, which may be ±oo, or None if it is not found."""
    if not value.has(LOG_N):
        return value
    if not value.is_rational_function(LOG_N):
        return _with_n_for_log_n(value, limit_in_n)
    top, bottom = (sympy.Poly(part, LOG_N) for part in value.as_numer_denom())
    if not is_generally_nonzero(bottom.LC()):
        return None
    if top.degree() <= bottom.degree():
        return top.nth(bottom.degree()) / bottom.LC()
    sign = proven_sign(top.LC() / bottom.LC())
    return sign * sympy.oo if sign else None


def slow_sign(value: sympy.Expr, limit_in_n: Limit) -> int | None:
    """The sign for all large n, or None if it is not known."""
    if not value.has(LOG_N):
        return proven_sign(value)
    if value.is_positive or value.is_negative:
        return 1 if value.is_positive else -1
    limit = slow_limit(value, limit_in_n)
    if limit == 0:
        limit = slow_limit(1 / value, limit_in_n)
    if limit in (sympy.oo, -sympy.oo):
        return 1 if limit is sympy.oo else -1
    return None if limit is None else proven_sign(limit) or None


def _with_n_for_log_n(value: sympy.Expr, limit_in_n: Limit) -> sympy.Expr | None:
    """For such as log log n. Each round takes off one logarithm, so the recursion ends."""
    faster = value.xreplace({LOG_N: n})
    limit = limit_in_n(faster)
    if limit is None and value.is_positive and limit_in_n(1 / faster) == 0:
        return sympy.oo
    return limit
