"""The probabilities of a distribution, in each of the four kinds of number.

A distribution knows outcomes and events; its `Masses` know how to add.
"""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, reduce
from operator import add
from typing import ClassVar, Self, TypeAlias, cast

import numpy as np
import sympy
from flint import arb, fmpz_mpoly
from gmpy2 import mpq
from numpy.typing import NDArray

from exactfs.arithmetic.accuracy import Accuracy
from exactfs.arithmetic.compile import SingularError
from exactfs.arithmetic.convert import as_sympy, plain_if_rational, rational_sum
from exactfs.arithmetic.enclosure import Enclosure
from exactfs.arithmetic.evaluate import ball, ball_power
from exactfs.arithmetic.formulas import Formula, FormulaField
from exactfs.arithmetic.inputs import is_negative
from exactfs.arithmetic.refine import as_probabilities
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.systems import Rationals, field_for
from exactfs.arithmetic.text import quote
from exactfs.arithmetic.unknowns import unknowns_in
from exactfs.arithmetic.values import Value
from exactfs.errors import InputError, PrecisionError
from exactfs.progress import track

__all__ = ["Value"]

Element: TypeAlias = mpq | Formula | Enclosure
"""What the sums of a law are done in. Each has + − × and ÷ with its own type and with rationals."""
Terms: TypeAlias = Iterable[tuple[int, int | mpq]]


@dataclass(frozen=True)
class Masses(ABC):
    """A list of probabilities."""

    entries: Sequence[Element | float]
    kind: ClassVar[str]

    @abstractmethod
    def combine(self, terms: Terms) -> Element:
        """Σ c·entries[i] over the pairs (i, c), where each c is rational and no i is repeated."""

    def total(self, indices: Iterable[int]) -> Element:
        """The sum of some entries."""
        return self.combine((index, 1) for index in indices)

    def subtotal(self, indices: range) -> Element:
        """The sum of a run of entries, leaving `total_error` aside."""
        return self.total(indices)

    def carriers(self) -> Sequence[int]:
        """The positions that a sum needs, if the size of its factors is convex in the position."""
        return range(len(self.entries))

    def is_zero(self, index: int | None) -> bool:
        """Whether an entry is known to be exactly 0."""
        return index is None or bool(self.entries[index] == 0)

    def numerical(self, digits: int) -> "Masses":
        """The entries, with enclosures in place of formulas that have no symbols."""
        return self

    def as_value(self, element: Element) -> Value:
        """An element as users get it."""
        return element

    def chance(self, indices: Iterable[int]) -> Value:
        """The sum of some entries, as users get it."""
        return self.as_value(self.total(indices))

    def complement(self, indices: Iterable[int]) -> Value:
        """1 less the sum of some entries, as users get it."""
        return self.as_value(1 - self.total(indices))

    def value(self, index: int | None) -> Value:
        """One entry as users get it. None stands for an outcome that cannot happen."""
        return self.as_value(self.total(()) if index is None else self.entries[index])

    def regroup(self, groups: Iterable[Sequence[int]]) -> Self:
        """The sums over disjoint groups of entries."""
        return replace(self, entries=tuple(map(self.total, groups)))

    def given(self, indices: Sequence[int]) -> Self:
        """The probabilities on condition that one of `indices` occurs."""
        chance, zero, kept = self.total(indices), self.total(()), set(indices)
        self._require_possible(chance)
        entries = (entry / chance if i in kept else zero for i, entry in enumerate(self.entries))
        return replace(self, entries=tuple(entries))

    def _require_possible(self, chance: Element) -> None:
        if self.as_value(chance) == 0:
            raise InputError("the event has probability 0, so nothing is conditional on it")

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        return set()

    def subs(self, given: Mapping[sympy.Symbol, sympy.Expr]) -> "Masses":
        """The probabilities with values put straight into their formulas."""
        return self

    @property
    def total_error(self) -> mpq:
        """A bound on the summed error of the entries, where they do not carry their own."""
        return mpq(0)

    def computed(self, index: int | None) -> Value:
        """One entry as an exact value or an enclosure, leaving `total_error` aside."""
        return self.value(index)


@dataclass(frozen=True)
class RationalMasses(Masses):
    """Entries are `mpq`s."""

    entries: tuple[mpq, ...]
    kind = "rational"

    def combine(self, terms: Terms) -> mpq:
        return rational_sum(self.entries[index] * factor for index, factor in terms)


@dataclass(frozen=True)
class FormulaMasses(Masses):
    """Entries are `Formula`s, and become sympy expressions only when they are asked for."""

    entries: tuple[Formula, ...]
    formulas: FormulaField
    _expressions: dict[int | None, sympy.Expr] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )
    _enclosed: dict[int, Masses] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )
    kind = "formula"

    def combine(self, terms: Terms) -> Formula:
        products = (self.entries[index] * factor for index, factor in terms)
        return sum(products, self.formulas.constant(0))

    def as_value(self, element: Element) -> sympy.Expr:
        return self.formulas.expression(element)

    def value(self, index: int | None) -> sympy.Expr:
        if index not in self._expressions:
            self._expressions[index] = super().value(index)
        return self._expressions[index]

    def numerical(self, digits: int) -> Masses:
        if self.free_symbols:
            return self
        if digits not in self._enclosed:
            entries = Accuracy(digits).probabilities(self._balls)
            self._enclosed[digits] = CertifiedMasses(tuple(entries), digits)
        return self._enclosed[digits]

    def _balls(self) -> list[arb]:
        variables = [ball(variable.value) for variable in self.formulas.variables]
        power = cache(lambda index, exponent: ball_power(variables[index], int(exponent)))

        def at_values(polynomial: fmpz_mpoly) -> arb:
            terms = (
                math.prod((power(i, x) for i, x in enumerate(powers) if x), start=arb(factor))
                for powers, factor in polynomial.terms()
            )
            return sum(terms, arb(0))

        return [at_values(x.numerator) / at_values(x.denominator) for x in self.entries]

    def __reduce__(self) -> tuple[object, ...]:
        # Unpickling would make sympy evaluate the cached expressions, and spoil their form.
        return type(self), (self.entries, self.formulas)

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        return set().union(*(unknowns_in(variable.value) for variable in self.formulas.variables))

    def subs(self, given: Mapping[sympy.Symbol, sympy.Expr]) -> Masses:
        try:
            entries = [substitute(self.value(i), given) for i in range(len(self.entries))]
        except SingularError:
            raise InputError(
                f"the formulas give 0/0 at {quote(given)}; "
                "call subs on the model, and compute the law from that"
            ) from None
        if any(is_negative(entry) or is_negative(1 - entry) for entry in entries):
            raise InputError(f"with {quote(given)} a probability falls outside [0, 1]")
        return exact_masses(entries, [substitute(x, given) for x in self.formulas.probabilities])


@dataclass(frozen=True)
class CertifiedMasses(Masses):
    """Entries are `Enclosure`s, each tight to `digits` significant digits."""

    entries: tuple[Enclosure, ...]
    digits: int
    kind = "certified"

    def combine(self, terms: Terms) -> Enclosure:
        products = (self.entries[index] * factor for index, factor in terms)
        return reduce(add, products, Enclosure(0, 0, self.digits))

    def total(self, indices: Iterable[int]) -> Enclosure:
        chance = self.combine((index, 1) for index in indices)
        return Enclosure(chance.lower, min(chance.upper, 1), chance.digits)

    def given(self, indices: Sequence[int]) -> Self:
        entries = as_probabilities(super().given(indices).entries, is_whole=True)
        return replace(self, entries=tuple(entries))


@dataclass(frozen=True)
class ToleranceMasses(Masses):
    """Entries are floats, and the sum of their absolute errors is at most `error_bound`."""

    entries: Sequence[float]
    """A tuple or, for a long law that is mostly 0, an array."""
    error_bound: float
    tolerance: float | None = None
    """The bound that was asked for."""
    kind = "tolerance"

    @cached_property
    def _held(self) -> tuple[list[int], list[float]]:
        """The positions whose entries are not 0, and those entries. Of a long law they are few."""
        doubles = np.asarray(self.entries, float)
        positions = np.flatnonzero(doubles)
        return positions.tolist(), doubles[positions].tolist()

    def _sum(self, indices: Iterable[int]) -> float:
        if isinstance(indices, range) and indices.step == 1:
            positions, doubles = self._held
            start, stop = (bisect_left(positions, end) for end in (indices.start, indices.stop))
            return math.fsum(doubles[start:stop])
        return math.fsum(self.entries[index] for index in indices)

    def combine(self, terms: Terms) -> Enclosure:
        middle, largest = mpq(0), 0
        for index, factor in track(terms, "sum"):
            largest = max(largest, abs(factor))
            if self.entries[index]:
                middle += mpq(self.entries[index]) * factor
        return Enclosure(middle - largest * self.total_error, middle + largest * self.total_error)

    def total(self, indices: Iterable[int]) -> Enclosure:
        chosen = indices if isinstance(indices, Sequence) else list(indices)
        middle = self._sum(chosen)
        radius = self.total_error + mpq(math.ulp(middle)) if chosen else mpq(0)
        return Enclosure(min(max(mpq(middle) - radius, 0), 1), min(mpq(middle) + radius, 1))

    def subtotal(self, indices: range) -> mpq:
        return mpq(self._sum(indices))

    def carriers(self) -> Sequence[int]:
        return sorted({0, *self._held[0], len(self.entries) - 1})

    def is_zero(self, index: int | None) -> bool:
        return index is None

    def value(self, index: int | None) -> float:
        return 0.0 if index is None else float(self.entries[index])

    def regroup(self, groups: Iterable[Sequence[int]]) -> Self:
        return self._with(np.fromiter(map(self._sum, groups), float), self.total_error)

    def given(self, indices: Sequence[int]) -> Self:
        chance = self.total(indices)
        self._require_possible(chance)
        if chance.lower <= self.total_error:
            raise PrecisionError(
                f"the event's probability, {chance}, is lost in the error bound; use digits="
            )
        scale = float(chance)
        kept, entries = set(indices).intersection(self._held[0]), np.zeros(len(self.entries))
        for index in kept:
            entries[index] = self.entries[index] / scale
        # Σ|x/scale − p/P| ≤ Σ|x − p|/scale + |P − scale|/scale, as the true p's sum to P.
        gap = max(chance.upper - mpq(scale), mpq(scale) - chance.lower)
        return self._with(entries, (self.total_error + gap) / mpq(scale))

    def _with(self, entries: NDArray[np.float64], error: mpq) -> Self:
        """Entries that are within `error` in all, but for one more rounding each."""
        ulps = math.fsum(np.spacing(entries[entries > 0])) + len(entries) * math.ulp(0)
        bound = math.nextafter(float(error + 2 * mpq(ulps)), math.inf)
        return replace(self, entries=cast("Sequence[float]", entries), error_bound=bound)

    @property
    def total_error(self) -> mpq:
        return mpq(self.error_bound)

    def computed(self, index: int | None) -> Enclosure:
        point = mpq(self.value(index))
        return Enclosure(point, point)


def masses_in(system: Rationals | FormulaField, entries: Iterable[Element]) -> Masses:
    """Probabilities that are elements of an exact number system."""
    if isinstance(system, Rationals):
        return RationalMasses(tuple(entries))
    zero = system.constant(0)
    return FormulaMasses(tuple(zero + entry for entry in entries), system)


def exact_masses(values: Iterable[Value], probabilities: Sequence[sympy.Expr] = ()) -> Masses:
    """Probabilities that are given as rationals or sympy expressions."""
    plain = [plain_if_rational(as_sympy(value)) for value in values]
    system = field_for(plain, probabilities)
    return masses_in(system, map(system.element, plain))
