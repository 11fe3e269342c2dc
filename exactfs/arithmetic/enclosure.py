"""A real number known to lie between two exact rationals."""

import math
import numbers
import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import overload

import numpy as np
import sympy
from flint import arb
from gmpy2 import mpq, mpz
from mpmath import libmp, mp
from sympy.core.sympify import CantSympify

from exactfs.annotations import Parameter
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.convert import (
    RATIONAL_TYPES,
    Exact,
    as_ball,
    as_mpq,
    as_sympy,
    binary_fraction,
    bit_size,
    end_points,
    nearest_float,
    stated_precision,
)
from exactfs.arithmetic.evaluate import HIGHEST_PRECISION, narrowing_bounds
from exactfs.arithmetic.parse import parse_decimal
from exactfs.arithmetic.precision import bits_for, working_precision
from exactfs.arithmetic.rounding import Notation, common_rounding, proven_text, round_significant
from exactfs.arithmetic.text import quote
from exactfs.errors import InputError, PrecisionError

DEFAULT_DIGITS = 30
GUARD_DIGITS = 10
# Results are rounded outwards this many bits below their width, to keep the end points short.
_SPARE_BITS = 40
_EXACT_POWER = 8
# To settle a tie, we ourselves enclose a value to twice the digits asked for, and some more.
_SPARE_DIGITS = 2 * Cap.DIGITS.most
_FORMAT = re.compile(
    r"(?P<layout>(?:.?[<>^])?(?:[1-9][0-9]{0,5})?)(?:\.(?P<digits>[0-9]{1,9})(?P<style>[efg]?))?"
)
_NOTATIONS: dict[str, Notation] = {"f": "fixed", "e": "scientific"}

_Operation = Callable[["Enclosure", "Enclosure"], "Enclosure"]


def _binary(operation: _Operation) -> Callable[["Enclosure", Parameter], "Enclosure"]:
    """A method that accepts any real constant as its other operand."""

    def method(self: "Enclosure", other: Parameter) -> "Enclosure":
        operand = _operand(other, self.digits)
        return NotImplemented if operand is None else operation(self, operand)

    return method


def _ordering(relation: Callable[[mpq, mpq], bool]) -> Callable[["Enclosure", Parameter], bool]:
    """A comparison that holds for all the values inside, or for none, or else is an error."""

    def method(self: "Enclosure", other: Parameter) -> bool:
        if isinstance(other, (float, sympy.Expr)) and abs(other) in (math.inf, sympy.oo):
            return bool(relation(0, other))
        bounds = None
        for bounds in _ever_closer(other):
            if (verdict := relation(self.upper, bounds[0])) == relation(self.lower, bounds[1]):
                return bool(verdict)
            if bounds[0] in self and bounds[1] in self:
                break
        if bounds is None:
            return NotImplemented  # type: ignore[no-any-return]
        raise PrecisionError(
            f"{self} and {quote(other)} are too close to be ordered; ask for more accuracy, "
            "or compare .lower and .upper"
        )

    return method


# CantSympify stops sympy from taking float() of an enclosure, which would drop the guarantee.
@dataclass(frozen=True, eq=False, repr=False)
class Enclosure(CantSympify):  # type: ignore[misc]
    """A real number that is proven to lie in [`lower`, `upper`], two exact rationals.

    Arithmetic keeps the guarantee. It prints only correctly rounded digits, `digits` at most.
    A comparison that the bounds cannot settle raises `PrecisionError`; `==` compares the bounds.
    `float` and mpmath take the midpoint, and so leave the guarantee behind.

    Args:
        lower: The lower end: a rational, or a decimal as text or as a float.
        upper: The upper end.
        digits: The most significant digits that are printed.

    Raises:
        InputError: An end is not rational, or the ends are out of order.

    >>> x = fs.Enclosure("0.333331", "0.333334")
    >>> print(x, 3 * x, x < 1, "1/3" in x)
    0.33333 1.000 True True
    """

    lower: mpq
    upper: mpq
    digits: int = DEFAULT_DIGITS

    def __post_init__(self) -> None:
        for name in ("lower", "upper"):
            end = _rational(getattr(self, name))
            if end is None:
                raise InputError(f"{name} = {quote(getattr(self, name))}: it must be rational")
            object.__setattr__(self, name, end)
        if type(self.digits) is not int or self.digits < 1:
            raise InputError(f"digits = {quote(self.digits)}: it must be a whole number, 1 or more")
        Cap.DIGITS.require(self.digits - _SPARE_DIGITS, "fewer digits")
        if self.lower > self.upper:
            raise InputError(f"lower = {quote(self.lower)}: it exceeds upper, {quote(self.upper)}")

    @classmethod
    def from_ball(cls, ball: arb, digits: int = DEFAULT_DIGITS) -> "Enclosure":
        """The enclosure with the ends of an Arb ball."""
        return _between(*end_points(ball), digits)

    def to_ball(self) -> arb:
        """Convert the enclosure for use with python-flint.

        Returns:
            An Arb ball around the enclosure, at FLINT's current precision.

        >>> fs.Enclosure(1, 2).to_ball().contains(2)
        True
        """
        return as_ball(self.midpoint) + arb(0, as_ball(self.width / 2).upper())

    @property
    def midpoint(self) -> mpq:
        """The point halfway between the ends."""
        return (self.lower + self.upper) / 2

    @property
    def width(self) -> mpq:
        """The distance between the ends."""
        return self.upper - self.lower

    def is_tight(self, digits: int) -> bool:
        """Tell whether the enclosure is narrow enough for so many significant digits.

        Args:
            digits: A whole number.

        Returns:
            Whether the width is at most 10^−digits of every value inside.

        Raises:
            InputError: If `digits` is not a whole number.

        >>> fs.Enclosure("0.3333", "0.3334").is_tight(3)
        True
        """
        if not isinstance(digits, numbers.Integral):
            raise InputError(f"digits = {quote(digits)}: it must be a whole number")
        Cap.DIGITS.require(abs(int(digits)) - 2 * _SPARE_DIGITS, "fewer digits")
        smallest = max(self.lower, -self.upper, 0)
        return bool(self.width * mpz(10) ** digits <= smallest)

    def overlaps(self, other: "Enclosure | Parameter") -> bool:
        """Tell whether this enclosure and `other` could hold the same number.

        Args:
            other: An enclosure or a number.

        Returns:
            True if they have a point in common, be it only an end.

        >>> fs.Enclosure(1, 2).overlaps(fs.Enclosure(2, 3))
        True
        """
        if not isinstance(other, Enclosure):
            return other in self
        return bool(self.lower <= other.upper and other.lower <= self.upper)

    def __contains__(self, value: object) -> bool:
        bounds = None
        for bounds in _ever_closer(value):
            if self.lower <= bounds[0] and bounds[1] <= self.upper:
                return True
            if bounds[1] < self.lower or self.upper < bounds[0] or isinstance(value, Enclosure):
                return False
        if bounds is None:
            raise InputError(f"{quote(value)} is not a real number")
        raise PrecisionError(f"{quote(value)} is too close to an end of {self} to be placed")

    def log(self) -> "Enclosure":
        """Enclose the natural logarithm.

        Raises:
            PrecisionError: The value is not proven positive.

        >>> fs.Enclosure(2, 2, digits=5).log()
        0.69315
        """
        if self.lower <= 0:
            raise PrecisionError(f"the logarithm needs a value proven positive, not {self}")
        # Near 1 the logarithm is small, and log1p keeps its relative accuracy.
        return self._increasing(
            lambda end: as_ball(end - 1).log1p() if 2 * end > 1 else as_ball(end).log()
        )

    def exp(self) -> "Enclosure":
        """Enclose the exponential.

        >>> fs.Enclosure(1, 1, digits=5).exp()
        2.7183
        """
        return self._increasing(lambda end: as_ball(end).exp())

    def sqrt(self) -> "Enclosure":
        """Enclose the square root.

        Raises:
            PrecisionError: The value may be negative.

        >>> fs.Enclosure(2, 2, digits=5).sqrt()
        1.4142
        """
        if self.lower < 0:
            raise PrecisionError(f"the square root needs a value proven non-negative, not {self}")
        return self._increasing(lambda end: as_ball(end).sqrt())

    def _increasing(self, function: Callable[[mpq], arb], growth: mpq = 1) -> "Enclosure":
        """The image under a rising function, which magnifies a relative error by `growth`."""
        with working_precision(bits_for(self.digits + 3 * GUARD_DIGITS) + bit_size(mpq(growth))):
            low, high = function(self.lower), function(self.upper)
        return Enclosure(end_points(low)[0], end_points(high)[1], self.digits)

    def _span(self, other: "Enclosure", lower: mpq, upper: mpq) -> "Enclosure":
        return _between(*_rounded_outwards(lower, upper), _digits_of_result(self, other))

    def _add(self, other: "Enclosure") -> "Enclosure":
        return self._span(other, self.lower + other.lower, self.upper + other.upper)

    def _multiply(self, other: "Enclosure") -> "Enclosure":
        if self.lower >= 0 and other.lower >= 0:
            return self._span(other, self.lower * other.lower, self.upper * other.upper)
        ends = [x * y for x in (self.lower, self.upper) for y in (other.lower, other.upper)]
        return self._span(other, min(ends), max(ends))

    def _inverse(self) -> "Enclosure":
        if self.lower == 0 == self.upper:
            raise ZeroDivisionError("division by an enclosure of exactly 0")
        if self.lower <= 0 <= self.upper:
            raise PrecisionError(f"cannot divide by {self}, which may be 0; ask for more digits")
        return _between(1 / self.upper, 1 / self.lower, self.digits)

    __add__ = __radd__ = _binary(_add)
    __sub__ = _binary(lambda self, other: self._add(-other))
    __rsub__ = _binary(lambda self, other: other._add(-self))
    __mul__ = __rmul__ = _binary(_multiply)
    __truediv__ = _binary(lambda self, other: self._multiply(other._inverse()))
    __rtruediv__ = _binary(lambda self, other: other._multiply(self._inverse()))
    __lt__ = _ordering(operator.lt)
    __le__ = _ordering(operator.le)
    __gt__ = _ordering(operator.gt)
    __ge__ = _ordering(operator.ge)

    def __neg__(self) -> "Enclosure":
        return _between(-self.upper, -self.lower, self.digits)

    def __pos__(self) -> "Enclosure":
        return self

    def __abs__(self) -> "Enclosure":
        lower = max(self.lower, -self.upper, 0)
        return Enclosure(lower, max(self.upper, -self.lower), self.digits)

    def __pow__(self, exponent: Parameter) -> "Enclosure":
        power = _rational(exponent)
        if power is None or power.denominator != 1:
            if self.lower == 0 and _between(0, 0, 1) < exponent:
                top = _between(self.upper, self.upper, self.digits)
                return Enclosure(0, (top**exponent).upper if top else 0, self.digits)
            return (self.log() * exponent).exp()
        if power < 0:
            return self.__pow__(-power)._inverse()
        base = self if power % 2 else abs(self)
        if power > _EXACT_POWER and base.lower != base.upper:
            return base._increasing(lambda end: as_ball(end) ** int(power), power)
        Cap.END_POINT_BITS.require(int(power) * (bit_size(base.upper) - 1), "a smaller power")
        return self._span(self, base.lower ** int(power), base.upper ** int(power))

    __rpow__ = _binary(lambda self, base: base**self)

    @overload
    def __round__(self, places: None = None) -> int: ...
    @overload
    def __round__(self, places: int) -> "Enclosure": ...
    def __round__(self, places: int | None = None) -> "int | Enclosure":
        """The correctly rounded value: an int, or with `places` the enclosure of one decimal."""
        Cap.DIGITS.require(abs(places or 0), "fewer places")
        rounded = common_rounding(self.lower, self.upper, places or 0, places=True)
        if rounded is None:
            raise PrecisionError(f"{self} is too wide to be rounded so; ask for more accuracy")
        value = rounded.value()
        return int(value) if places is None else _between(value, value, self.digits)

    def __floor__(self) -> int:
        floor = int(self.upper // 1)
        return floor if self >= floor else floor - 1

    def __ceil__(self) -> int:
        return -math.floor(-self)

    def __trunc__(self) -> int:
        return math.floor(abs(self)) * (-1 if self.upper < 0 else 1)

    __int__ = __trunc__

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Enclosure):
            return bool(self.lower == other.lower and self.upper == other.upper)
        number = None if isinstance(other, (str, float)) and other else _rational(other)
        return bool(self.lower == (other if number is None else number) == self.upper)

    def __hash__(self) -> int:
        return hash(self.lower if self.lower == self.upper else (self.lower, self.upper))

    def __bool__(self) -> bool:
        return bool(abs(self) > 0)

    def __float__(self) -> float:
        return nearest_float(self.midpoint)

    def _mpmath_(self, bits: int, rounding: str) -> mp.mpf:
        middle = self.midpoint
        parts = int(middle.numerator), int(middle.denominator)
        return mp.make_mpf(libmp.from_rational(*parts, bits, rounding))

    def __str__(self) -> str:
        digits = self.digits
        if self.lower == self.upper:
            # An exact short decimal needs no trailing zeros.
            rounded = round_significant(self.lower, digits)
            if rounded.value() == self.lower:
                spelt = str(abs(rounded.mantissa))
                whole = len(spelt) + min(rounded.exponent, 0)
                digits = max(len(spelt.rstrip("0")), whole, 1)
        return proven_text(self.lower, self.upper, digits)

    __repr__ = __str__

    def __format__(self, specification: str) -> str:
        parts = _FORMAT.fullmatch(specification)
        if parts is None or int(parts["digits"] or 0) > Cap.DIGITS.most:
            raise InputError(f"format {specification!r}: use a width and one of .4f, .3e and .10g")
        layout, style, text = parts["layout"], parts["style"], str(self)
        if parts["digits"] is not None:
            count = max(int(parts["digits"]) + (style == "e"), int(style != "f"))
            notation = _NOTATIONS.get(style, "auto")
            text = proven_text(self.lower, self.upper, count, notation, places=style == "f")
        return format(text, f">{layout}" if layout.isdigit() else layout)


def enclose(value: "Exact | Enclosure", digits: int = DEFAULT_DIGITS) -> Enclosure:
    """An enclosure of a rational or a constant formula, tight to `digits` and some to spare.

    A formula that is 0 without looking it comes back as a minute interval around 0.
    """
    if isinstance(value, Enclosure):
        return value
    enclosure = None
    bits = bits_for(digits + GUARD_DIGITS) + 16
    for lower, upper in narrowing_bounds(as_sympy(value), bits, HIGHEST_PRECISION):
        enclosure = Enclosure(lower, upper, digits)
        if enclosure.is_tight(digits + GUARD_DIGITS):
            break
    if enclosure is None:
        raise InputError(f"{quote(value)} has no finite real value")
    return enclosure


def _between(lower: mpq, upper: mpq, digits: int) -> Enclosure:
    """An enclosure of ends that are known to be in order. Comparing long ones is slow."""
    enclosure = object.__new__(Enclosure)
    enclosure.__dict__.update(lower=lower, upper=upper, digits=digits)
    return enclosure


def _rational(value: object) -> mpq | None:
    """A rational of any library, with floats and text read as the decimals that they spell."""
    if isinstance(value, (*RATIONAL_TYPES, numbers.Integral)):
        return as_mpq(value)
    if (bits := stated_precision(value)) is not None:
        if bits > 53 or not isinstance(value, sympy.Float):
            return binary_fraction(value)
        value = float(value)
    if not isinstance(value, (float, np.floating, Decimal, str)):
        return None
    top, _, bottom = str(value).partition("/")
    try:
        return parse_decimal(top.strip()) / parse_decimal(bottom.strip() or "1")
    except (ValueError, ZeroDivisionError):
        return None


def _operand(value: object, digits: int) -> Enclosure | None:
    if isinstance(value, Enclosure):
        return value
    if (number := _rational(value)) is not None:
        return _between(number, number, digits)
    if isinstance(value, sympy.Expr) and not value.free_symbols:
        return enclose(value, digits)
    return None


def _ever_closer(value: object) -> Iterator[tuple[mpq, mpq]]:
    """Bounds on a real constant of any kind, tighter each time if they can be."""
    if isinstance(value, Enclosure):
        yield value.lower, value.upper
    elif (number := _rational(value)) is not None:
        yield number, number
    elif isinstance(value, sympy.Expr) and not value.free_symbols:
        yield from narrowing_bounds(value)


def _digits_of_result(left: Enclosure, right: Enclosure) -> int:
    inexact = [each.digits for each in (left, right) if each.lower != each.upper]
    return min(inexact, default=left.digits)


def _rounded_outwards(lower: mpq, upper: mpq) -> tuple[mpq, mpq]:
    width = upper - lower
    if width == 0:
        return lower, upper
    return _rounded_down(lower, width), -_rounded_down(-upper, width)


def _rounded_down(end: mpq, width: mpq) -> mpq:
    """A short end point, moved by a sliver of the width and of itself, so it keeps its sign."""
    smallness = (x.denominator.bit_length() - x.numerator.bit_length() for x in (end, width))
    bits = max(0, *smallness) + _SPARE_BITS
    if end.denominator.bit_length() <= bits + _SPARE_BITS:
        return end
    return mpq((end.numerator << bits) // end.denominator, mpz(1) << bits)
