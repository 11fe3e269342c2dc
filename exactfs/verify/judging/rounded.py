"""Numbers in a claim that are known only roughly: floats that were rounded, and enclosures.

Read as the decimal it spells, 1/3 typed as a float would refute a true claim. Held as a ball, it
can neither be proved equal to anything nor be told apart from what it may stand for.
"""

from collections.abc import Collection

import mpmath
import sympy
from flint import arb
from sympy.printing.printer import Printer

from exactfs.arithmetic.convert import as_mpq, as_sympy
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.inputs import read_number
from exactfs.arithmetic.rounding import round_significant
from exactfs.arithmetic.values import Value

# A float with this many digits is taken to be rounded, and to be right to no more than these.
FLOAT_DIGITS = 13
_DOUBLE_DIGITS = 17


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
    return isinstance(value, (float, sympy.Float, mpmath.mpf))


def is_rough(value: object) -> bool:
    """Whether a claimed value is known too roughly for algebra to prove it."""
    if isinstance(value, Enclosure):
        return bool(value.width > 0)
    return isinstance(value, sympy.Basic) and bool(value.has(Roughly))


def is_float_of(claim: sympy.Expr, value: Value) -> bool:
    """Whether a rational is as near to a value as arithmetic in floats would bring it."""
    exact = enclose(value).midpoint
    return bool(claim.is_Rational and abs(as_mpq(claim) - exact) * 10**FLOAT_DIGITS <= abs(exact))


def read_rough(value: object, name: str, arguments: Collection[sympy.Symbol] = ()) -> sympy.Expr:
    """`read_number`, with `Roughly` for an enclosure and for each float that was rounded."""
    if isinstance(value, Enclosure):
        centre = as_sympy(value.midpoint)
        return Roughly(centre, as_sympy(value.width / 2)) if is_rough(value) else centre
    if is_float(value):
        return _from_float(value, name)
    if isinstance(value, sympy.Expr):
        value = value.xreplace({x: _from_float(x, name) for x in value.atoms(sympy.Float)})
    return read_number(value, name, arguments=arguments)


def _from_float(value: object, name: str) -> sympy.Expr:
    number = read_number(value, name, warn=False)
    decimal, digits = as_mpq(number), FLOAT_DIGITS - 1
    if decimal == 0 or round_significant(decimal, digits).value() == decimal:
        return number
    while round_significant(decimal, digits).value() != decimal:
        digits += 1
    # A longer float loses as many of its last digits as a double does.
    trusted = FLOAT_DIGITS + max(digits - _DOUBLE_DIGITS, 0)
    return Roughly(number, abs(number) / 10**trusted)
