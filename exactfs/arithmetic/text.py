"""Exact values as text, however many digits they have.

Python refuses to print an int of over 4,300 digits, and so does sympy. gmpy2 does not.
"""

import sympy
from gmpy2 import mpz
from mpmath.libmp import NoConvergence
from sympy.printing.str import StrPrinter

from exactfs.arithmetic.convert import RATIONAL_TYPES, as_mpq


class _LongNumberPrinter(StrPrinter):  # type: ignore[misc]
    def _print_Rational(self, number: sympy.Rational) -> str:
        return str(as_mpq(number))

    _print_Integer = _print_Rational

    def _print_int(self, number: int) -> str:
        return str(mpz(number))


def to_text(value: object) -> str:
    """Write a result in full, as `str` would if Python had no limit of 4,300 digits.

    Args:
        value: A rational, a formula, an enclosure or a float.

    Returns:
        The text, with every digit.

    >>> fs.to_text(fs.reed_frost(n=2, p="p").final_size().pmf(1))
    '2*p*(1 - p)**2'
    """
    if isinstance(value, RATIONAL_TYPES) and not isinstance(value, bool):
        return str(as_mpq(value))
    if isinstance(value, sympy.Basic):
        try:
            return str(_LongNumberPrinter().doprint(value))
        except (NoConvergence, OverflowError, ValueError):
            # sympy evaluates the constants of a sum, only to put its terms in order.
            return str(_LongNumberPrinter({"order": "none"}).doprint(value))
    return str(value)


def abbreviate(text: str, width: int = 60) -> str:
    """`text` with its middle left out if it is longer than `width`."""
    if len(text) <= width:
        return text
    kept = (width - 3) // 2
    return f"{text[:kept]}...{text[-kept:]}"


def quote(value: object) -> str:
    """A user's value, short enough for an error message."""
    if isinstance(value, (list, tuple)):
        inside = ", ".join(map(quote, value[:12])) + (", ..." if len(value) > 12 else "")
        return f"[{inside}]" if isinstance(value, list) else f"({inside})"
    return abbreviate(repr(value) if isinstance(value, str) else " ".join(to_text(value).split()))
