"""Open intervals with rational ends, and the keyword `over`, which gives one to each symbol."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import sympy
from gmpy2 import mpq, mpz

from exactfs import symbols
from exactfs.annotations import Parameter
from exactfs.arithmetic.convert import as_mpq, as_sympy
from exactfs.arithmetic.decimals import to_decimal
from exactfs.arithmetic.inputs import as_list, read_number, refusal
from exactfs.errors import InputError

End: TypeAlias = mpq | float
"""An end of a range. The only floats are ±`math.inf`."""
Over: TypeAlias = (
    Mapping[str, tuple[Parameter, Parameter]] | Mapping[sympy.Symbol, tuple[Parameter, Parameter]]
)
"""The ends of a range for each symbol, or for its name."""

_INFINITE = {"inf": math.inf, "oo": math.inf, "-inf": -math.inf, "-oo": -math.inf}


@dataclass(frozen=True)
class Range:
    """The numbers strictly between `low` and `high`, or one point if the two are equal."""

    low: End
    high: End
    is_whole: bool = False
    """Whether only the whole numbers count."""

    @property
    def is_point(self) -> bool:
        return bool(self.low == self.high)

    @property
    def is_bounded(self) -> bool:
        return bool(-math.inf < self.low and self.high < math.inf)

    @property
    def is_empty(self) -> bool:
        return self.is_whole and self.simplest().denominator != 1

    def simplest(self) -> mpq:
        """The number inside with the least denominator, and of those the nearest to 0."""
        if self.is_point:
            return mpq(self.low)
        if self.high <= 0:
            return -Range(-self.high, -self.low).simplest()
        if self.low < 0:
            return mpq(0)
        # Follow the continued fractions of the two ends until they part.
        low, high, before, last = self.low, self.high, (mpz(0), mpz(1)), (mpz(1), mpz(0))
        while (whole := low // 1) + 1 >= high:
            before, last = last, (whole * last[0] + before[0], whole * last[1] + before[1])
            low, high = 1 / (high - whole), 1 / (low - whole) if low > whole else math.inf
        return mpq((whole + 1) * last[0] + before[0], (whole + 1) * last[1] + before[1])

    def middle(self) -> mpq:
        """A short number well inside."""
        if self.is_bounded:
            third = (self.high - self.low) / 3
            middle = Range(self.low + third, self.high - third).simplest()
            return self.simplest() if self.is_whole and middle.denominator != 1 else middle
        if self.low > 0:
            return Range(2 * self.low - 1 if self.low > 1 else self.low, math.inf).simplest()
        return -Range(-self.high, math.inf).middle() if self.high < 0 else self.simplest()

    def parts(self, cut: mpq | None = None) -> tuple[Self, Self, Self]:
        """What lies below a number inside, that number, and what lies above it."""
        cut = self.middle() if cut is None else cut
        return replace(self, high=cut), replace(self, low=cut, high=cut), replace(self, low=cut)


Box: TypeAlias = Mapping[sympy.Symbol, Range]
Point: TypeAlias = Mapping[sympy.Symbol, mpq]


def end_as_sympy(end: End) -> sympy.Expr:
    """An end as a sympy number, which may be ±oo."""
    return as_sympy(end) if isinstance(end, mpq) else sympy.oo if end > 0 else -sympy.oo


def rough_text(number: mpq) -> str:
    """A place, for a message."""
    return to_decimal(number, 6)


def read_over(
    over: object, needed: Collection[sympy.Symbol], counts: Collection[sympy.Symbol] = ()
) -> dict[sympy.Symbol, Range]:
    """Read a range for each of the `needed` symbols, which are matched by name.

    `fs.n`, the `counts` and symbols that sympy knows to be integers take whole values only.
    """
    if not isinstance(over, Mapping | None):
        raise refusal("over", over, 'it must map each symbol to its range, as {"r": (0, 1)} does')
    given = {
        symbols.canonical(sympy.Symbol(str(name))).name: _read_range(ends, f"over[{str(name)!r}]")
        for name, ends in (over or {}).items()
    }
    if len(given) < len(over or {}):
        raise refusal("over", over, "it names a symbol twice; give each one range")
    box: dict[sympy.Symbol, Range] = {}
    for symbol in sorted(needed, key=str):
        if symbol.name not in given:
            raise InputError(
                f"the symbol {symbol} has no range: give one, as in "
                f'over={{"{symbol}": (0, math.inf)}}'
            )
        if symbol.name in map(str, box):
            raise InputError(
                f"two symbols are named {symbol}, and differ in their assumptions: use one of them"
            )
        is_whole = symbol == symbols.n or symbol in counts or bool(symbol.is_integer)
        box[symbol] = _checked(replace(given[symbol.name], is_whole=is_whole), symbol)
    return box


def _read_range(ends: object, name: str) -> Range:
    pair = as_list(ends)
    if pair is None or len(pair) != 2:
        raise refusal(name, ends, "a range is a pair of ends, such as (0, 1) or (0, math.inf)")
    low, high = (_read_end(end, name) for end in pair)
    if low > high:
        raise refusal(name, ends, "the range is reversed; put its lower end first")
    if low == high:
        raise refusal(name, ends, "the range is empty, as it is open; for one value use subs")
    return Range(low, high)


def _read_end(end: object, name: str) -> End:
    is_short = isinstance(end, (float, str)) or end is sympy.oo or end is -sympy.oo
    if is_short and (spelt := str(end).strip().lstrip("+").lower()) in _INFINITE:
        return _INFINITE[spelt]
    if not (number := read_number(end, name)).is_Rational:
        raise refusal(
            name,
            end,
            "an end must be rational or infinite; for 0 < a < b, write b as a + d with d > 0",
        )
    return as_mpq(number)


def _checked(found: Range, symbol: sympy.Symbol) -> Range:
    if found.is_empty:
        raise InputError(f"{symbol} is a count, and its open range holds no whole number: widen it")
    # sympy has already used the assumptions, as in sqrt(r**2) = r.
    if (symbol.is_nonnegative and found.low < 0) or (symbol.is_nonpositive and found.high > 0):
        raise InputError(
            f"the range of {symbol} holds values whose sign its assumptions rule out: "
            "narrow the range, or make the symbol without assumptions"
        )
    return found
