"""Generating functions on the unit cube: their values and derivatives on its faces."""

import functools
import math
from collections.abc import Mapping

import sympy
from flint import arb

from exactfs import symbols
from exactfs.arithmetic.convert import NOT_FINITE, as_sympy
from exactfs.arithmetic.large_n import grows_without_bound, limit_in_n
from exactfs.arithmetic.powers import replaced
from exactfs.arithmetic.series import Monomial, monomials
from exactfs.arithmetic.series.taylor import Elements, Expressions, expand
from exactfs.arithmetic.signs import is_zero
from exactfs.errors import InputError

Variables = tuple[sympy.Symbol, ...]

# A power of a fraction with a larger exponent has too many digits to write out.
_LARGEST_EXPONENT = 10**5


class vast_power(sympy.Function):  # type: ignore[misc]
    """base^exponent, which sympy would try to work out. It serves balls, and never users.

    `unexpanded` holds only a rational. This base may be a sum, which `expand` would multiply out.
    """

    def ball(self, base: arb, exponent: arb) -> arb:
        return base**exponent


def vast_powers(formula: sympy.Basic) -> list[sympy.Pow]:
    """The powers such as that of a binomial law with 10^9 trials."""
    powers = (each for each in formula.atoms(sympy.Pow) if each.exp.is_Rational)
    return [each for each in powers if abs(each.exp) > _LARGEST_EXPONENT and not each.base.is_Atom]


def put_in(formula: sympy.Expr, point: Mapping[sympy.Symbol, sympy.Expr | int]) -> sympy.Expr:
    """A formula with values for some variables. It is nan at 0/0, and may hold a `vast_power`."""
    values = dict(point)
    for power in vast_powers(formula):
        if (base := replaced(power.base, values)).is_number and base not in (0, 1):
            values[power] = vast_power(base, power.exp)
    return replaced(formula, values)


def value_at(formula: sympy.Expr, point: Mapping[sympy.Symbol, sympy.Expr | int]) -> sympy.Expr:
    """A generating function or a derivative of one, with values for some of its variables.

    Where it gives 0/0 on a face of the cube, this is the limit from inside, which may be oo.
    """
    value = put_in(formula, point)
    if not value.has(*NOT_FINITE):
        return value
    inside = {0: 1 / symbols.n, 1: 1 - 1 / symbols.n}
    approach = replaced(formula, {z: inside.get(x, x) for z, x in point.items()})
    return sympy.oo if grows_without_bound(approach) else limit_in_n(approach)


def plain_pgf(formula: sympy.Expr) -> sympy.Expr:
    """A generating function with no branch for a single point, and its exponentials merged.

    A branch such as (1, Eq(z, 1)) only fills a gap, and would give the derivative 0 there.
    """

    def without_points(*branches: sympy.Tuple) -> sympy.Expr:
        return sympy.Piecewise(*(each for each in branches if not isinstance(each[1], sympy.Eq)))

    if formula.has(sympy.Piecewise):
        formula = formula.replace(sympy.Piecewise, without_points)
    factors = sympy.Mul.make_args(formula)
    exponents = [factor.exp for factor in factors if isinstance(factor, sympy.exp)]
    if len(exponents) < 2:
        return formula
    others = (factor for factor in factors if not isinstance(factor, sympy.exp))
    return sympy.Mul(sympy.exp(sympy.Add(*exponents)), *others)


@functools.lru_cache(maxsize=256)
def taylor_at_one(pgf: sympy.Expr, z: Variables, degree: int) -> Mapping[Monomial, sympy.Expr]:
    """The coefficients of pgf(1 + u) that are not 0. They are E Π C(X_i, r_i), and may be oo."""
    # A computed law has long fractions, which sympy adds far more slowly than gmpy2.
    is_rational = not pgf.free_symbols.difference(z) and _is_rational_polynomial(pgf)
    coefficients = Elements(Expressions(degree)) if is_rational else Expressions(degree)
    ring = coefficients.ring(len(z))
    try:
        with ring.active():
            shifted = [ring.constant(ring.one) + u for u in ring.generators()]
            [series] = expand([pgf], dict(zip(z, shifted, strict=True)), ring, coefficients)
            terms = {ring.monomial(index): as_sympy(x) for index, x in ring.terms(series).items()}
    except InputError:
        terms = {orders: _by_limit(pgf, z, orders) for orders in monomials(len(z), degree)}
    return {orders: x for orders, x in terms.items() if x is sympy.oo or not is_zero(x)}


def _is_rational_polynomial(node: sympy.Expr) -> bool:
    if node.is_Pow:
        return bool(node.exp.is_Integer and node.exp > 0 and node.base.is_Symbol)
    if node.is_Add or node.is_Mul:
        return all(map(_is_rational_polynomial, node.args))
    return bool(node.is_Rational or node.is_Symbol)


def _by_limit(pgf: sympy.Expr, z: Variables, orders: Monomial) -> sympy.Expr:
    derivative = pgf.diff(*zip(z, orders, strict=True))
    return value_at(derivative, dict.fromkeys(z, 1)) / math.prod(map(math.factorial, orders))
