"""Correct decimal rounding of rationals, and of intervals where all their points agree."""

from typing import Literal, NamedTuple

from flint import arb
from gmpy2 import mpq, mpz

from exactfs.arithmetic.precision import current_precision, working_precision

Notation = Literal["auto", "fixed", "scientific"]

_LONG_BITS = 20_000


class Rounded(NamedTuple):
    """The decimal `mantissa` × 10^`exponent`."""

    mantissa: mpz
    exponent: int

    def value(self) -> mpq:
        return self.mantissa * mpq(10) ** self.exponent

    def text(self, notation: Notation = "auto") -> str:
        """All the digits of the mantissa, and no digit that it does not vouch for."""
        sign, digits = "-" if self.mantissa < 0 else "", str(abs(self.mantissa))
        leading = len(digits) - 1 + self.exponent
        if notation == "auto":
            notation = "fixed" if self.exponent <= 0 and leading >= -4 else "scientific"
        if notation == "scientific" and self.mantissa != 0:
            return f"{sign}{digits[0]}{'.' * (len(digits) > 1)}{digits[1:]}e{leading:+03d}"
        if self.exponent >= 0:
            return sign + digits + "0" * self.exponent
        digits = digits.rjust(1 - self.exponent, "0")
        return f"{sign}{digits[: self.exponent]}.{digits[self.exponent :]}"


def _ball(number: mpq) -> arb:
    """A ball from the leading bits alone, since the rest may run to millions."""
    parts = []
    for whole in (number.numerator, number.denominator):
        dropped = max(whole.bit_length() - current_precision(), 0)
        parts.append(arb(int(whole >> dropped), int(dropped > 0)) * arb(2) ** dropped)
    return parts[0] / parts[1]


def decimal_exponent(number: mpq) -> int:
    """The whole e with 10^e ≤ |number| < 10^(e+1), for a number other than 0."""
    size = abs(number)
    bits = size.numerator.bit_length() - size.denominator.bit_length()
    if abs(bits) > _LONG_BITS:
        with working_precision(64 + abs(bits).bit_length()):
            if (whole := _ball(size).log_base(10).floor().unique_fmpz()) is not None:
                return int(whole)
    exponent = int(bits * 30_102_999_566 // 10**11) + 2
    power = mpq(10) ** exponent
    while power > size:
        exponent, power = exponent - 1, power / 10
    return exponent


def round_places(number: mpq, places: int) -> Rounded:
    """The nearest multiple of 10^−places. A tie goes to the even digit."""
    if 3 * abs(places) > _LONG_BITS:
        # The power of ten would be far longer than the answer, which a ball mostly tells.
        bits = number.numerator.bit_length() - number.denominator.bit_length()
        with working_precision(max(bits + places * 3322 // 1000, 0) + 64 + places.bit_length()):
            shifted = _ball(number) * arb(10) ** places + 0.5
            if (whole := shifted.floor().unique_fmpz()) is not None and shifted > whole:
                return Rounded(mpz(int(whole)), -places)
    top = number.numerator * mpz(10) ** max(places, 0)
    bottom = number.denominator * mpz(10) ** max(-places, 0)
    mantissa, rest = divmod(top, bottom)
    if 2 * rest > bottom or (2 * rest == bottom and mantissa % 2):
        mantissa += 1
    return Rounded(mantissa, -places)


def round_significant(number: mpq, digits: int) -> Rounded:
    """The nearest decimal of `digits` significant digits. A tie goes to the even digit."""
    if number == 0:
        return Rounded(mpz(0), 0)
    mantissa, exponent = round_places(number, digits - 1 - decimal_exponent(number))
    if abs(mantissa) == mpz(10) ** digits:
        return Rounded(mantissa // 10, exponent + 1)
    return Rounded(mantissa, exponent)


def common_rounding(lower: mpq, upper: mpq, digits: int, *, places: bool = False) -> Rounded | None:
    """What every point of an interval rounds to, or None if they differ."""
    rounder = round_places if places else round_significant
    rounded = rounder(lower, digits)
    return rounded if lower == upper or rounded == rounder(upper, digits) else None


def proven_text(
    lower: mpq, upper: mpq, digits: int, notation: Notation = "auto", *, places: bool = False
) -> str:
    """The correctly rounded decimal of every point of an interval, to `digits` if it has one.

    An interval that sits on a tie gets one digit more, and a wide one gets fewer. One that fixes
    no digit at all is shown by its ends.
    """
    most = digits
    if lower != upper:
        scale = 0 if places else decimal_exponent(max(abs(lower), abs(upper))) + 1
        most = min(digits, scale - decimal_exponent(upper - lower))
    for count in (digits, digits + 1, *range(most, 0, -1)):
        if rounded := common_rounding(lower, upper, count, places=places):
            return rounded.text(notation)
    return f"[{_outward(lower, -1)}, {_outward(upper, 1)}]"


def _outward(number: mpq, direction: int) -> str:
    rounded = round_significant(number, 2)
    if (number - rounded.value()) * direction > 0:
        rounded = Rounded(rounded.mantissa + direction, rounded.exponent)
    return rounded.text()


def holds_tie(lower: mpq, upper: mpq, digits: int) -> bool:
    """Whether a narrow interval, though no point, holds a tie for rounding to `digits` or fewer."""
    if lower == upper:
        return False
    nearest = round_significant(lower, digits + 1)
    return str(nearest.mantissa).rstrip("0").endswith("5") and lower <= nearest.value() <= upper
