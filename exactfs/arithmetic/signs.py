"""Signs and zeros of formulas, by proof and in bounded time."""

import math

import sympy

from exactfs import symbols
from exactfs.arithmetic.evaluate import HIGHEST_PRECISION, sign_of
from exactfs.arithmetic.formulas import FormulaField, tidy
from exactfs.arithmetic.powers import replaced
from exactfs.errors import InputError

# A minimal polynomial is sought only if its degree can be no more than this.
_LARGEST_DEGREE = 32


def proven_sign(formula: sympy.Expr) -> int | None:
    """−1, 0 or 1, or None if it is not known. z, z1, z2, ... are taken to lie in (0, 1)."""
    if formula.free_symbols:
        return _sign_with_symbols(tidy(formula))
    if (sign := sign_of(formula, 256)) is not None:
        return sign
    formula = tidy(sympy.expand_log(formula))
    return 0 if _is_algebraic_zero(formula) else sign_of(formula, HIGHEST_PRECISION)


def is_zero(formula: sympy.Expr) -> bool:
    """Whether a formula is proven to be 0 for all values of its symbols."""
    if not formula.free_symbols:
        return proven_sign(formula) == 0
    field = FormulaField([formula])
    element = field.element(formula)
    # Among symbols alone nothing more can cancel, and a long polynomial is slow to write out.
    if all(variable.value.is_Symbol for variable in field.variables):
        return bool(element.numerator.is_zero())
    return bool(field.expression(element) == 0)


def is_generally_nonzero(formula: sympy.Expr) -> bool:
    """Whether a formula is proven not to be 0 for some values of its symbols."""
    names = sorted(formula.free_symbols, key=sympy.default_sort_key)
    for scale in (sympy.Rational(1, 7), sympy.Rational(29, 11)):
        point = {name: scale * (i + 3) / (2 * i + 5) for i, name in enumerate(names)}
        try:
            if sign_of(replaced(formula, point), 256):
                return True
        except InputError:
            continue
    return False


def _is_algebraic_zero(constant: sympy.Expr) -> bool:
    roots = [power.exp for power in constant.atoms(sympy.Pow) if not power.exp.is_Integer]
    if not roots or constant.atoms(sympy.Function, sympy.NumberSymbol):
        return False
    if not all(x.is_Rational for x in roots) or math.prod(x.q for x in roots) > _LARGEST_DEGREE:
        return False
    return bool(sympy.minimal_polynomial(constant).is_Symbol)


def _sign_with_symbols(formula: sympy.Expr) -> int | None:
    if not formula.free_symbols:
        return proven_sign(formula)
    if isinstance(formula, sympy.log):
        is_real = proven_sign(formula.args[0]) == 1
        return proven_sign(formula.args[0] - 1) if is_real else None
    if formula.is_Mul and formula.has(sympy.log):
        signs = [sign for sign in map(proven_sign, formula.args) if sign is not None]
        return math.prod(signs) if len(signs) == len(formula.args) else None
    points = (x for x in formula.free_symbols if symbols.is_argument(x) and x.name[0] == "z")
    inside = tidy(formula.xreplace({z: 1 / (1 + sympy.Dummy(positive=True)) for z in points}))
    return 1 if inside.is_positive else -1 if inside.is_negative else None
