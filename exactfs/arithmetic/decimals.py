"""One decimal formatter and one conversion to mpmath, for every kind of value."""

import sympy
from gmpy2 import mpq
from mpmath import mp

from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.evaluate import narrowing_bounds
from exactfs.arithmetic.inputs import read_constant, read_count, refusal
from exactfs.arithmetic.precision import bits_for
from exactfs.arithmetic.rounding import Notation, common_rounding, proven_text
from exactfs.arithmetic.text import quote
from exactfs.errors import InputError, PrecisionError


def to_decimal(
    value: Parameter, digits: Count = 6, *, places: Count | None = None, notation: Notation = "auto"
) -> str:
    """Write a number as a correctly rounded decimal. A tie goes to the even digit.

    Args:
        value: A rational, a constant formula, an enclosure or a float.
        digits: The number of significant digits.
        places: The number of digits after the point, in place of `digits`.
        notation: "fixed", "scientific" or "auto".

    Returns:
        The decimal. An enclosure that is too wide gives only the digits that it proves.

    Raises:
        InputError: The value has symbols, or is not a real number.

    >>> value = fs.reed_frost(n=3, p="1/4").final_size().pmf(2)
    >>> fs.to_decimal(value), fs.to_decimal(value, places=2)
    ('0.197754', '0.20')
    >>> fs.to_decimal(value, 3, notation="scientific")
    '1.98e-01'
    """
    if not isinstance(notation, str) or notation not in ("auto", "fixed", "scientific"):
        raise InputError(f'notation = {quote(notation)}: use "auto", "fixed" or "scientific"')
    by_places = places is not None
    count = _read_length(places, "places", 0) if by_places else _read_length(digits, "digits", 1)
    if by_places and notation == "auto":
        notation = "fixed"
    if isinstance(value, sympy.Expr) and value in (sympy.oo, -sympy.oo):
        return str(float(value))
    lower, upper = _bounds_that_round_alike(value, count, by_places)
    return proven_text(lower, upper, count, notation, places=by_places)


def _read_length(value: object, name: str, least: int) -> int:
    count = read_count(value, name, least=least)
    if count > Cap.DIGITS.most:
        raise refusal(name, value, f"it must be at most {Cap.DIGITS.most:,}")
    return count


def _bounds_that_round_alike(value: object, count: int, places: bool) -> tuple[mpq, mpq]:
    if isinstance(value, Enclosure):
        return value.lower, value.upper
    constant = read_constant(value)
    bounds = None
    for bounds in narrowing_bounds(constant, bits_for(count) + 32):
        if common_rounding(*bounds, count, places=places):
            break
    if bounds is None:
        raise InputError(f"{quote(value)} has no finite real value")
    return bounds


def to_mpmath(value: Parameter, digits: Count | None = None) -> mp.mpf:
    """Convert a number to an `mpmath.mpf`.

    Args:
        value: A rational, a constant formula, an enclosure or a float.
        digits: The digits to keep. The default is mpmath's current precision, or the
            enclosure's own digits if they are more.

    Returns:
        The rounded value. An enclosure gives its midpoint.

    Raises:
        PrecisionError: The formula cannot be told from 0.

    >>> fs.to_mpmath(fs.reed_frost(n=3, p="1/4").final_size().pmf(2))
    mpf('0.19775390625')
    """
    if digits is not None:
        bits = bits_for(_read_length(digits, "digits", 1)) + 4
    elif isinstance(value, Enclosure):
        bits = max(mp.prec, bits_for(value.digits) + 4)
    else:
        bits = mp.prec
    if not isinstance(value, Enclosure):
        if isinstance(value, sympy.Expr) and value in (sympy.oo, -sympy.oo):
            return mp.mpf(float(value))
        formula, value = value, enclose(read_constant(value), bits // 3)
        if not value.is_tight(bits // 3):
            raise PrecisionError(f"{quote(formula)} cannot be told from 0; simplify it first")
    return value._mpmath_(bits, "n")
