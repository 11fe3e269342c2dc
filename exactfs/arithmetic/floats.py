"""The rational that a float stands for, and the warning that it looks rounded."""

import math
from fractions import Fraction
from typing import SupportsFloat

import numpy as np
from gmpy2 import mpq

from exactfs.arithmetic.convert import binary_fraction, nearest_float, stated_precision
from exactfs.arithmetic.parse import parse_decimal
from exactfs.arithmetic.rounding import round_significant
from exactfs.errors import InexactFloatWarning, InputError, has_warned, warn

_DOUBLE_BITS, _DOUBLE_DIGITS = 53, 15
# A long float is taken for a decimal only if that has this many digits to spare.
_SPARE_DIGITS = 8


def float_value(value: SupportsFloat, name: str | None = None) -> mpq:
    """The decimal that a float spells. With the `name` of an argument, warn if it looks rounded.

    A float of more than a double's precision is the binary fraction that it holds, unless it is
    the rounding of a much shorter decimal. So its value does not depend on how it would print.
    """
    if isinstance(value, np.floating):
        text, full = np.format_float_scientific(value), int(np.finfo(type(value)).precision)
    else:
        if (bits := stated_precision(value)) is not None:
            held = binary_fraction(value)
            if held is not None and (bits > _DOUBLE_BITS or nearest_float(held) != held):
                return _decimal_or_binary(held)
        text, full = repr(float(value)), _DOUBLE_DIGITS
    if text.lstrip("-") in ("nan", "inf"):
        raise InputError("a value must be a finite number")
    number = parse_decimal(text)
    digits = len(text.partition("e")[0].replace(".", "").strip("-0"))
    if name is not None and digits >= full and not has_warned(InexactFloatWarning):
        exact = Fraction(int(number.numerator), int(number.denominator))
        simple = exact.limit_denominator(10 ** (full // 3))
        matches = abs(simple / exact - 1) < 10.0 ** (1 - full)
        if matches or digits > full:
            shown = str(value) if isinstance(value, np.floating) else text
            spelling = f'"{simple}" if that is what you mean, or ' if matches else ""
            warn(
                f"{name} = {shown} is a rounded float, and is read as exactly that decimal, as is "
                f'any other in this call; write {spelling}"{shown}" to keep it with no warning',
                InexactFloatWarning,
            )
    return number


def _decimal_or_binary(held: mpq) -> mpq:
    mantissa = abs(held.numerator) >> (held.numerator.bit_scan1() or 0)
    bits = mantissa.bit_length()
    digits = int(bits * math.log10(2)) - _SPARE_DIGITS
    if digits < 1:
        return held
    decimal = round_significant(held, digits).value()
    return decimal if 2 * mantissa * abs(decimal - held) <= abs(held) else held
