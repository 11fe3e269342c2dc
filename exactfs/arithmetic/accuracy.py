"""The keywords `digits` and `tolerance`, and answers in the form that they ask for."""

from dataclasses import dataclass
from typing import Any

import sympy
from gmpy2 import mpq

from exactfs.arithmetic.convert import as_mpq, plain_if_rational
from exactfs.arithmetic.enclosure import enclose
from exactfs.arithmetic.inputs import read_count, read_positive, refusal
from exactfs.arithmetic.signs import is_zero
from exactfs.errors import InputError, TooLargeError

FLOAT_DIGITS = 17
# The exact end points of the far tails take memory of the order of the square of the size.
_MOST_CERTIFIED = 20_000
_MOST_FLOATS = 10**8


@dataclass(frozen=True)
class Accuracy:
    """Proven digits, or a tolerance, or neither."""

    digits: int | None = None
    tolerance: mpq | None = None

    def require_affordable(self, largest: int) -> None:
        if largest > (_MOST_CERTIFIED if self.tolerance is None else _MOST_FLOATS):
            remedy = "use tolerance=1e-9" if self.tolerance is None else "use a smaller size"
            raise TooLargeError(f"a law on {largest + 1:,} sizes is too large to list; {remedy}")


def read_digits(digits: Any) -> int | None:
    return None if digits is None else read_count(digits, "digits", least=1)


def publish(value: sympy.Expr, digits: int | None) -> Any:
    """An exact value as users get it. Infinity stays `sympy.oo` under `digits=` too."""
    if digits is None or value is sympy.oo:
        return plain_if_rational(value)
    return enclose(0 if is_zero(value) else value, digits)


def read_accuracy(digits: Any, tolerance: Any) -> Accuracy:
    """The keywords `digits` and `tolerance`, of which one at most may be given."""
    if tolerance is None:
        return Accuracy(read_digits(digits))
    if digits is not None:
        raise InputError("give digits= or tolerance=, not both")
    bound = read_positive(tolerance, "tolerance")
    if not bound.is_Rational:
        raise refusal("tolerance", tolerance, "it must be a plain number, such as 1e-7")
    return Accuracy(tolerance=as_mpq(bound))
