"""Numbers in a claim that are known only roughly: decimals that were rounded, and enclosures.

Read as the decimal it spells, 1/3 typed as a float would refute a true claim. Held as a ball, it
can neither be proved equal to anything nor be told apart from what it may stand for.
"""

import math
import re
from collections.abc import Collection
from decimal import Decimal

import gmpy2
import mpmath
import numpy as np
import sympy
from flint import arb
from sympy.printing.printer import Printer

from exactfs.arithmetic.convert import as_mpq, as_sympy, stated_precision
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.inputs import read_number
from exactfs.arithmetic.powers import replaced
from exactfs.arithmetic.rounding import decimal_exponent, round_significant
from exactfs.arithmetic.values import Value

# A decimal with this many digits is taken to be rounded, and to be right to no more than these.
FLOAT_DIGITS = 13
_DOUBLE_DIGITS, _DOUBLE_BITS = 17, 53
_DECIMAL = re.compile(r"(?<![\w.])(?:[0-9]+\.[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


class Roughly(sympy.Function):  # type: ignore[misc]
    """Some number that lies within the second argument of the first."""

    is_real = True

    @classmethod
    def eval(cls, centre: sympy.Expr, radius: sympy.Expr) -> sympy.Expr | None:
        return -cls(-centre, radius) if centre.is_negative else None

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        """Like a number, it is printed first in a product."""
        return 1, 1, cls.__name__

    @staticmethod
    def ball(centre: arb, radius: arb) -> arb:
        return centre + arb(0, radius.upper())

    def _sympystr(self, printer: Printer) -> str:
        return f"{float(self.args[0]):.{FLOAT_DIGITS}g}"

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        text: str = printer._print(sympy.Float(self.args[0], FLOAT_DIGITS))
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


def is_float(value: object) -> bool:
    return isinstance(value, (float, np.floating, sympy.Float, mpmath.mpf, gmpy2.mpfr))


def is_rough(value: object) -> bool:
    """Whether a claimed value is known too roughly for algebra to prove it."""
    if isinstance(value, Enclosure):
        return bool(value.width > 0)
    return isinstance(value, sympy.Basic) and bool(value.has(Roughly))


def is_float_of(claim: sympy.Expr, value: Value) -> bool:
    """Whether a rational is as near to a value as arithmetic in floats would bring it."""
    exact = enclose(value).midpoint
    return bool(claim.is_Rational and abs(as_mpq(claim) - exact) * 10**FLOAT_DIGITS <= abs(exact))


def as_formula(value: Value) -> sympy.Expr:
    """Write a value for sympy, with `Roughly` for an enclosure."""
    if not isinstance(value, Enclosure):
        return as_sympy(value)
    centre = as_sympy(value.midpoint)
    return Roughly(centre, as_sympy(value.width / 2)) if is_rough(value) else centre


def read_rough(value: object, name: str, arguments: Collection[sympy.Symbol] = ()) -> sympy.Expr:
    """Read a number or formula, with `Roughly` for an enclosure and for each long decimal."""
    if isinstance(value, Enclosure):
        return as_formula(value)
    if is_float(value):
        most = math.ceil((stated_precision(value) or _DOUBLE_BITS) * math.log10(2)) + 1
        return _rounded(read_number(value, name, warn=False), _full_digits(value), most)
    if isinstance(value, sympy.Expr):
        value = value.xreplace({x: read_rough(x, name) for x in value.atoms(sympy.Float)})
    number = read_number(value, name, arguments=arguments)
    return _from_text(str(value), name, arguments) if isinstance(value, (str, Decimal)) else number


def _full_digits(value: object) -> int:
    """The fewest digits at which a float of this type counts as rounded."""
    is_short = isinstance(value, (np.float16, np.float32))
    return int(np.finfo(type(value)).precision) if is_short else FLOAT_DIGITS  # type: ignore[type-var]


def _from_text(text: str, name: str, arguments: Collection[sympy.Symbol]) -> sympy.Expr:
    """Each long decimal is parsed as a symbol, so that it cannot merge with its neighbours."""
    rough: dict[sympy.Basic, sympy.Expr] = {}

    def marked(match: re.Match[str]) -> str:
        number = _rounded(read_number(match[0], name), FLOAT_DIGITS, len(match[0]))
        if not is_rough(number):
            return match[0]
        rough[symbol := sympy.Symbol(f"_rounded_{len(rough)}")] = number
        return str(symbol)

    return replaced(read_number(_DECIMAL.sub(marked, text), name, arguments=arguments), rough)


def _rounded(number: sympy.Rational, fewest: int, most: int) -> sympy.Expr:
    """A decimal of `fewest` digits or more is right to one unit in the last digit that counts."""
    decimal = as_mpq(number)
    if decimal == 0 or round_significant(decimal, fewest - 1).value() == decimal:
        return number
    digits = most
    while digits > fewest and round_significant(decimal, digits - 1).value() == decimal:
        digits -= 1
    # A longer float loses as many of its last digits as a double does.
    trusted = fewest + max(digits - _DOUBLE_DIGITS, 0)
    return Roughly(number, sympy.Integer(10) ** (decimal_exponent(abs(decimal)) + 1 - trusted))
