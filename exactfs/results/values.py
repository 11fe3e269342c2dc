"""Arithmetic on the values that users get, whatever their kinds."""

from collections.abc import Sequence

import sympy
from gmpy2 import mpq

from exactfs.arithmetic.convert import as_sympy, plain_if_rational, rational_sum
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.formulas import tidy
from exactfs.arithmetic.guarded import guarded
from exactfs.arithmetic.powers import power
from exactfs.arithmetic.signs import proven_sign
from exactfs.arithmetic.text import quote
from exactfs.arithmetic.unknowns import unknowns_in
from exactfs.arithmetic.values import Value
from exactfs.errors import PrecisionError, UnknownValueError


def alike(values: Sequence[Value]) -> list[Value]:
    """The values as enclosures if any is one, else as expressions if any is one."""
    digits = [value.digits for value in values if isinstance(value, Enclosure)]
    if digits:
        fewest = min(digits)
        return [enclose(value, fewest) for value in values]
    if any(isinstance(value, sympy.Expr) for value in values):
        return list(map(as_sympy, values))
    return list(values)


def add_up(values: Sequence[Value]) -> Value:
    """The sum of values that are alike."""
    if values and isinstance(values[0], sympy.Expr):
        return guarded(sympy.Add(*values))
    return sum(values) if values and isinstance(values[0], Enclosure) else rational_sum(values)


def are_equal(left: Value, right: Value) -> bool:
    """Whether two values are the same, though as formulas they may be written differently."""
    if left == right:
        return True
    both_formulas = isinstance(left, sympy.Expr) and isinstance(right, sympy.Expr)
    return both_formulas and bool(tidy(left - right) == 0)


def is_below(left: Value, right: Value) -> bool:
    """Whether left < right, by proof."""
    left, right = alike([left, right])
    if not isinstance(left, sympy.Expr):
        return bool(left < right)
    if unknowns_in(left - right):
        raise UnknownValueError(
            f"{quote(left)} and {quote(right)} cannot be ordered; give the symbols values with subs"
        )
    return _sign(left - right) < 0


def order(left: Value, right: Value) -> int:
    """The sign of left − right, by proof."""
    return -1 if is_below(left, right) else int(is_below(right, left))


def square_root(value: Value) -> Value:
    """The root of a value that is known not to be negative. That of an exact value is exact."""
    if isinstance(value, Enclosure):
        return Enclosure(max(value.lower, 0), max(value.upper, 0), value.digits).sqrt()
    exact = as_sympy(value)
    if exact.is_Rational:
        root = guarded(power(exact, sympy.S.Half))
        return root if isinstance(value, sympy.Expr) else plain_if_rational(root)
    # Evaluating would make sympy ask for the sign of each factor, which it finds from floats.
    return guarded(sympy.Pow(exact, sympy.S.Half, evaluate=False))


def magnitude(value: Value) -> Value:
    """The absolute value. That of a constant formula has no Abs left in it."""
    if not isinstance(value, sympy.Expr):
        return abs(value)
    if unknowns_in(value):
        neat = tidy(value)
        return sympy.Abs(neat, evaluate=False) if neat != 0 else sympy.S.Zero
    return _sign(value) * value


def largest(values: Sequence[Value]) -> Value:
    """The maximum of values that are alike."""
    if isinstance(values[0], Enclosure):
        bounds = list(map(enclose, values))
        ends = max(each.lower for each in bounds), max(each.upper for each in bounds)
        return Enclosure(*ends, values[0].digits)
    if any(isinstance(value, sympy.Expr) and unknowns_in(value) for value in values):
        return sympy.Max(*values, evaluate=False)
    best = values[0]
    for value in values[1:]:
        best = value if is_below(best, value) else best
    return best


def logarithm(value: Value) -> Value:
    """The exact logarithm of an exact value, or an enclosure of that of an enclosure."""
    if value == 0:
        return -sympy.oo
    if isinstance(value, Enclosure):
        return value.log()
    # Evaluating would make sympy look for factors of a long rational.
    return guarded(sympy.log(as_sympy(value), evaluate=value == 1))


def widened(value: Value, radius: mpq) -> Value:
    """A non-negative value, less certain by `radius`."""
    if radius == 0:
        return value
    value = enclose(value)
    return Enclosure(max(value.lower - radius, 0), value.upper + radius, value.digits)


def _sign(constant: sympy.Expr) -> int:
    if (sign := proven_sign(constant)) is None:
        raise PrecisionError(f"the sign of {quote(constant)} could not be proved; use digits=")
    return sign
