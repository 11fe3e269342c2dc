"""What a table can hold, and how a number becomes a decimal."""

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TypeAlias, TypeGuard

import numpy as np
import sympy
from gmpy2 import mpq

from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.convert import NOT_FINITE, RATIONAL_TYPES, as_mpq, as_sympy
from exactfs.arithmetic.decimals import to_decimal
from exactfs.arithmetic.enclosure import Enclosure, enclose
from exactfs.arithmetic.inputs import read_count, refusal
from exactfs.arithmetic.rounding import Notation, common_rounding, decimal_exponent, proven_text
from exactfs.arithmetic.text import to_text
from exactfs.errors import InputError
from exactfs.render.media import TEXT
from exactfs.render.own_latex import Latex, transcribe

SHORT_DIGITS = 6


@dataclass(frozen=True)
class Math:
    """Notation of our own, in plain text and in LaTeX. Never build one from a user's text."""

    text: str
    latex: str

    @classmethod
    def of(cls, latex: str) -> "Math":
        """Notation whose plain text follows from its LaTeX, as R₀ does from R_0."""
        return cls(transcribe(latex, TEXT, is_math=True), latex)


@dataclass(frozen=True, init=False)
class Phrase:
    """Text and mathematics in a row. A `str` stays text, and a number or formula is typeset."""

    parts: tuple[str | Math | Latex | sympy.Basic, ...]

    def __init__(self, *parts: object) -> None:
        flat: list[str | Math | Latex | sympy.Basic] = []
        for part in parts:
            flat += part.parts if isinstance(part, Phrase) else [_as_part(part)]
        object.__setattr__(self, "parts", tuple(part for part in flat if part != ""))

    @classmethod
    def joined(cls, separator: object, parts: Iterable[object]) -> "Phrase":
        return cls(*[each for part in parts for each in (separator, part)][1:])

    def __bool__(self) -> bool:
        return bool(self.parts)

    def __str__(self) -> str:
        return "".join(p.text if isinstance(p, Math) else to_text(p) for p in self.parts)


@dataclass(frozen=True, init=False)
class Caption(Phrase):
    """A caption of our own, of a line or two, and the note that goes under its table."""

    note: Phrase

    def __init__(self, *parts: object, note: object = "") -> None:
        super().__init__(*parts)
        object.__setattr__(self, "note", Phrase(note))


def sentences(*parts: object) -> Phrase:
    """Join the parts that are not empty, with spaces."""
    return Phrase.joined(" ", filter(None, map(Phrase, parts)))


def _as_part(part: object) -> str | Math | Latex | sympy.Basic:
    if isinstance(part, (str, Math, Latex, sympy.Basic)):
        return part
    is_rational = isinstance(part, RATIONAL_TYPES) and not isinstance(part, bool)
    return as_sympy(part) if is_rational else str(part)


class Numeral(str):
    """A number that has been spelt out: "12", "1.25e-07", "< 1e-7" or "[0.1, 0.3]"."""


class Approximate(NamedTuple):
    """A double that is within `error` of a non-negative truth.

    It shows only proven digits, and shows "< floor" where that is proven.
    """

    value: float
    error: float
    floor: float


class Deferred(ABC):
    """A cell whose formula is costly to write down, and is not needed for its decimals."""

    has_symbols: bool
    terms: int
    """About how many terms the formula has."""

    @abstractmethod
    def exact(self) -> sympy.Expr:
        """Build the formula."""

    @abstractmethod
    def enclosure(self, digits: int) -> Enclosure | None:
        """Enclose the value to some more digits than these, if that can be done."""


@dataclass(frozen=True)
class Style:
    """How numbers are written. With nothing set, exact ones stay exact."""

    digits: int | None = None
    places: int | None = None
    notation: Notation = "auto"

    def __post_init__(self) -> None:
        for name, least in (("digits", 1), ("places", 0)):
            if (count := getattr(self, name)) is not None:
                object.__setattr__(self, name, read_count(count, name, least=least))
                if getattr(self, name) > (most := Cap.TABLE_DIGITS.most):
                    raise refusal(name, count, f"a table shows {most:,} digits at most")
        if self.digits is not None and self.places is not None:
            raise InputError("give digits= or places=, not both")
        to_decimal(0, notation=self.notation)

    @property
    def is_decimal(self) -> bool:
        return (self.digits, self.places, self.notation) != (None, None, "auto")

    def spell(self, lower: mpq, upper: mpq, digits: int = SHORT_DIGITS) -> Numeral:
        """The proven decimal of an interval, with `digits` unless the style says how many."""
        if self.places is None:
            return Numeral(proven_text(lower, upper, self.digits or digits, self.notation))
        notation = "fixed" if self.notation == "auto" else self.notation
        return Numeral(proven_text(lower, upper, self.places, notation, places=True))


EXACT = Style()


@dataclass(frozen=True)
class Column:
    """A column with more to it than a name."""

    name: str
    """Its heading in CSV, JSON and pandas."""
    title: object = None
    """Its heading for the eye, if that is not the name: anything that a `Phrase` takes."""
    over: object = None
    """A heading above the title, which neighbours with the same one share."""
    style: Style | None = None
    """A style that holds unless the table's keywords name this column."""

    @property
    def heading(self) -> Phrase:
        return Phrase(self.name if self.title is None else self.title)

    @property
    def in_one_line(self) -> Phrase:
        """The heading with what is over it, for a format in which nothing spans columns."""
        if self.over is None:
            return self.heading
        equals = " = " if " " in str(Phrase(self.over)) else "="
        return Phrase(self.over, equals if "=" in self.name else ": ", self.heading)


# What the formats are given: a label, a spelt number, a fraction or a formula.
Settled: TypeAlias = Phrase | Numeral | mpq | sympy.Basic
BLANK = Phrase()
GAP = Numeral("...")


def settle(cell: object, style: Style, in_full: bool = False) -> Settled:
    """A cell with its rounding done. `in_full` keeps every digit of a double."""
    if type(cell) is int:
        return Numeral(cell) if cell.bit_length() < 64 else mpq(cell)
    if isinstance(cell, Numeral):
        return cell
    if isinstance(cell, Deferred):
        return _decimal(cell, style) or settle(cell.exact(), style)
    if isinstance(cell, Approximate):
        return _approximate(cell, style, in_full)
    if isinstance(cell, Enclosure):
        return style.spell(cell.lower, cell.upper, cell.digits)
    if isinstance(cell, (float, np.floating)):
        if not math.isfinite(cell) or (in_full and not style.is_decimal):
            return Numeral(float(cell))
        return style.spell(*[mpq(repr(float(cell)))] * 2)
    if isinstance(cell, bool):
        return Phrase(cell)
    if isinstance(cell, numbers.Integral) and not isinstance(cell, sympy.Basic):
        return settle(int(cell), style)
    if isinstance(cell, RATIONAL_TYPES):
        number = as_mpq(cell)
        return style.spell(number, number) if style.is_decimal else number
    if style.is_decimal and _is_real_constant(cell):
        digits = style.digits or SHORT_DIGITS
        return Numeral(to_decimal(cell, digits, places=style.places, notation=style.notation))
    if isinstance(cell, sympy.Basic):
        return cell
    if isinstance(cell, (tuple, list)):
        return Phrase("(", Phrase.joined(", ", cell), ")")
    return BLANK if cell is None else Phrase(cell)


def _decimal(cell: Deferred, style: Style) -> Numeral | None:
    by_places = style.places is not None
    count = style.digits or SHORT_DIGITS if style.places is None else style.places
    bounds = cell.enclosure(count) if style.is_decimal else None
    if bounds is None or not common_rounding(bounds.lower, bounds.upper, count, places=by_places):
        return None
    return style.spell(bounds.lower, bounds.upper)


def short_floats(values: Iterable[object]) -> dict[float, str]:
    """Spell the doubles among some keys for the eye, so that 1.2000000000000002 is 1.2.

    One of up to 12 digits stays as it was typed. The rest get the digits that tell all apart.
    """
    doubles = {float(x) for x in values if isinstance(x, float) and math.isfinite(x)}
    for digits in range(SHORT_DIGITS, 18):
        typed = {x: float(f"{x:.12g}") for x in doubles}
        near = {x: y if math.isclose(x, y, rel_tol=1e-14) else x for x, y in typed.items()}
        short = {x: y if y == typed[x] else float(f"{x:.{digits}g}") for x, y in near.items()}
        if len(set(short.values())) == len(doubles):
            return {x: repr(y) for x, y in short.items()}
    return {x: repr(x) for x in doubles}


def _is_real_constant(value: object) -> TypeGuard[sympy.Expr]:
    unbounded = (*NOT_FINITE, sympy.I)
    return isinstance(value, sympy.Expr) and not value.free_symbols and not value.has(*unbounded)


def _approximate(cell: Approximate, style: Style, in_full: bool) -> Numeral:
    value, error, floor = cell
    if value + error < floor:
        return Numeral(f"< {bound_text(floor)}")
    if value > error:
        if in_full and not style.is_decimal:
            return Numeral(value)
        text = style.spell(mpq(value) - mpq(error), mpq(value) + mpq(error))
        if not text.startswith("["):
            return text
    return Numeral(f"< {bound_text(math.nextafter(value + error, math.inf))}")


@lru_cache(maxsize=64)
def bound_text(bound: float) -> str:
    """A positive bound, rounded up to two digits at most: 1e-7, 2.5e-9."""
    number = mpq(repr(bound))
    exponent = decimal_exponent(number)
    tenths = int(-(-number // mpq(10) ** (exponent - 1)))
    if tenths == 100:
        tenths, exponent = 10, exponent + 1
    return f"{tenths / 10:g}e{exponent}"


def as_value(cell: object) -> object:
    """A cell as a program wants it: text as a `str`, and a double without its bound."""
    if isinstance(cell, (Phrase, Math, Latex)):
        return str(Phrase(cell))
    if isinstance(cell, Deferred):
        return cell.exact()
    return cell.value if isinstance(cell, Approximate) else cell


def as_float(cell: object) -> float | None:
    """The nearest double, nan for a blank, or None if the cell is no number."""
    if isinstance(cell, Approximate):
        return cell.value
    if cell is None:
        return math.nan
    if isinstance(cell, Deferred):
        found = cell.enclosure(17)
        return as_float(cell.exact() if found is None else found)
    if isinstance(cell, RATIONAL_TYPES):
        number = as_mpq(cell)
    elif _is_real_constant(cell):
        # sympy's own float() can lose every digit to cancellation.
        number = enclose(cell, 17)
    elif isinstance(cell, (Enclosure, float, np.number)) or cell in (sympy.oo, -sympy.oo):
        number = cell
    else:
        return None
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf
