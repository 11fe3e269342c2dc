"""The accuracy that a request asks for: exact values, proven digits, or a tolerance.

A public method reads its keywords into one `Accuracy` and hands that on. An algorithm says how to
compute in exact numbers and in balls, and the `Accuracy` picks the road, raises the precision until
the digits are proven, and settles ties in rounding.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self, TypeVar

import sympy
from flint import arb
from gmpy2 import mpq

from exactfs.arithmetic.budget import (
    DEFAULT_BUDGET,
    USE_DIGITS,
    USE_NUMBERS,
    USE_TOLERANCE,
    Budget,
    ball_steps,
    exact_steps,
)
from exactfs.arithmetic.caps import Cap, too_large
from exactfs.arithmetic.convert import as_mpq, as_sympy, plain_if_rational
from exactfs.arithmetic.enclosure import DEFAULT_DIGITS, Enclosure, enclose
from exactfs.arithmetic.evaluate import ball_function
from exactfs.arithmetic.guarded import guarded
from exactfs.arithmetic.inputs import read_count, read_positive, refusal
from exactfs.arithmetic.powers import released
from exactfs.arithmetic.refine import as_probabilities, first_precision, refine, resolve_ties
from exactfs.arithmetic.signs import is_zero
from exactfs.arithmetic.substitute import OversizeError, substitute
from exactfs.arithmetic.values import Value
from exactfs.errors import InputError, PrecisionError, TooLargeError

FLOAT_DIGITS = 17

Result = TypeVar("Result")
Balls = Callable[[], Sequence[arb | int]]
"""Gives some numbers as balls, at the working precision that it is called in."""
TieBreaker = Callable[[list[int]], Iterable[Value]]
"""Gives exact values or tighter enclosures for some places, or raises a `TooLargeError`."""


@dataclass(frozen=True)
class Accuracy:
    """Proven digits, or a tolerance, or neither for exact values; and the work that is allowed."""

    digits: int | None = None
    tolerance: mpq | None = None
    budget: Budget = DEFAULT_BUDGET

    @classmethod
    def read(
        cls,
        digits: object = None,
        tolerance: object = None,
        size_limit: object = None,
        *,
        symbols: Collection[sympy.Symbol] = (),
        of: str = "model",
    ) -> Self:
        """Read a user's keywords. Only exact values can be had while the subject has `symbols`."""
        if digits is not None and tolerance is not None:
            raise InputError("give digits= or tolerance=, not both")
        accuracy = cls(
            None if digits is None else read_count(digits, "digits", least=1),
            None if tolerance is None else _read_tolerance(tolerance),
            Budget.read(size_limit),
        )
        Cap.DIGITS.require(accuracy.digits or 0, "fewer digits")
        accuracy.require_numbers(symbols, of)
        return accuracy

    def require_numbers(self, symbols: Collection[sympy.Symbol], of: str = "model") -> None:
        """Refuse symbols, unless exact values were asked for."""
        if symbols and not self.is_exact:
            keyword = "digits=" if self.digits else "tolerance="
            names = ", ".join(sorted(map(str, symbols)))
            raise InputError(
                f"{keyword} needs numbers, but the {of} has the symbols {names}; use subs"
            )

    @property
    def is_exact(self) -> bool:
        """Whether neither digits nor a tolerance was asked for."""
        return self.digits is None and self.tolerance is None

    @property
    def proven_digits(self) -> int:
        """The digits of an enclosure: those asked for, or a double's, or else 30."""
        return self.digits or (DEFAULT_DIGITS if self.tolerance is None else FLOAT_DIGITS)

    def exact(self, steps: int | None = None) -> "Accuracy":
        """Exact values within the same budget, or within `steps` if that is less."""
        return Accuracy(
            budget=Budget(steps) if steps and self.budget.allows(steps) else self.budget
        )

    def choose(
        self,
        exact: Callable[[], Result] | None,
        certified: Callable[[], Result],
        within: Callable[[mpq], Result] | None = None,
        *,
        fall_back: bool = False,
    ) -> Result:
        """Take the road that was asked for, or the certified one where that road is None.

        With `fall_back`, an exact answer that is refused as too large is certified instead.
        """
        if self.tolerance is not None and within is not None:
            return within(self.tolerance)
        if self.is_exact and exact is not None:
            try:
                return exact()
            except TooLargeError:
                if not fall_back:
                    raise
        return certified()

    def value(self, formula: sympy.Expr | mpq) -> Value:
        """An exact value as users get it. Infinity stays `sympy.oo` under `digits=` too."""
        if self.is_exact or formula is sympy.oo:
            return plain_if_rational(guarded(released(as_sympy(formula))))
        return enclose(0 if is_zero(as_sympy(formula)) else formula, self.proven_digits)

    def value_at(self, formula: sympy.Expr, values: Mapping[sympy.Symbol, object]) -> Value:
        """A formula at some values. Under `digits=` no exact power of them is ever built."""

        def exact() -> Value:
            try:
                return self.exact().value(substitute(formula, values))
            except OversizeError:
                raise too_large("the exact value has too many digits", USE_DIGITS) from None

        point = [plain_if_rational(value) for value in values.values()]
        return self.number(exact, lambda: ball_function(formula, tuple(values))(*point))

    def number(
        self,
        exact: Callable[[], Value],
        ball: Callable[[], arb],
        *,
        loss: int = 0,
        highest: int | None = None,
    ) -> Value:
        """One number by either road. The exact one also settles ties, and zeros that balls hide."""
        if self.is_exact:
            return exact()
        try:
            balls, ties = (lambda: [ball()]), (lambda _: [exact()])
            return self.enclosures(balls, ties, loss=loss, highest=highest)[0]
        except PrecisionError:
            return enclose(exact(), self.proven_digits)

    def enclosures(
        self,
        balls: Balls,
        *tie_breakers: TieBreaker,
        zeros: Collection[int] = (),
        loss: int = 0,
        highest: int | None = None,
    ) -> list[Enclosure]:
        """Enclose some numbers to `proven_digits`. The keywords are those of `refine`."""
        entries = refine(balls, self.proven_digits, zeros=zeros, loss=loss, highest=highest)
        return resolve_ties(entries, *tie_breakers)

    def probabilities(
        self,
        balls: Balls,
        *tie_breakers: TieBreaker,
        is_whole: bool = False,
        loss: int = 0,
        highest: int | None = None,
    ) -> list[Enclosure]:
        """Enclose the probabilities of disjoint events, which sum to 1 if `is_whole`."""
        entries = self.enclosures(balls, loss=loss, highest=highest)
        return resolve_ties(as_probabilities(entries, is_whole), *tie_breakers)

    def floats(self, balls: Balls, *, loss: int = 0, highest: int | None = None) -> list[float]:
        """The midpoints of `enclosures`. With its guard digits, `Accuracy(8)` fills a double."""
        return list(map(float, self.enclosures(balls, loss=loss, highest=highest)))

    def precision(self, loss: int = 0) -> int:
        """The bits with which a computation in balls starts, if it loses so many."""
        return first_precision(self.proven_digits, loss)

    def require_operations(
        self,
        operations: int,
        *remedies: str,
        length: Callable[[], int] = int,
        loss: int = 0,
        has_symbols: bool = False,
    ) -> None:
        """Refuse operations in Python that would overrun the budget.

        `length` estimates the digits of an exact operand, and `loss` the bits that balls lose.
        Numbers or digits are added to the remedies only where they would be within the budget.
        """
        steps = ball_steps(operations, self.precision(loss))
        if self.is_exact and self.budget.allows(steps) and not self.budget.is_unlimited:
            steps = exact_steps(operations, length())
            remedies = (USE_NUMBERS if has_symbols else USE_DIGITS, *remedies)
        self.budget.require(steps, *remedies)

    def require_sizes(self, largest: int) -> None:
        """Refuse to list a limit law on too many sizes."""
        remedy = USE_TOLERANCE if largest <= Cap.FLOAT_SIZES.most else "a smaller size"
        (Cap.FLOAT_SIZES if self.tolerance else Cap.CERTIFIED_SIZES).require(largest, remedy)


def _read_tolerance(tolerance: object) -> mpq:
    bound = read_positive(tolerance, "tolerance")
    if not bound.is_Rational:
        raise refusal("tolerance", tolerance, "it must be a plain number, such as 1e-7")
    return as_mpq(bound)
