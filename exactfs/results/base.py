"""What the law of a count and the joint law of several counts have in common."""

import math
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import sympy
from gmpy2 import mpq

from exactfs import symbols
from exactfs.arithmetic.compile import SingularError
from exactfs.arithmetic.convert import as_sympy, plain_if_rational
from exactfs.arithmetic.enclosure import Enclosure
from exactfs.arithmetic.inputs import is_negative, read_number, refusal
from exactfs.arithmetic.substitute import substitute
from exactfs.arithmetic.text import quote
from exactfs.errors import InputError, UnknownValueError
from exactfs.results import values
from exactfs.results.display import Displayed
from exactfs.results.masses import Element, FormulaMasses, Masses, Value, exact_masses
from exactfs.results.origin import Origin
from exactfs.results.result import SymbolValues

_BEYOND_ALL = 10**1000

Outcome = TypeVar("Outcome", int, tuple[int, ...])


@dataclass(frozen=True, eq=False, repr=False)
class BaseDistribution(Displayed, Generic[Outcome]):
    """An immutable law on counts, which does its own sums at its own precision."""

    outcomes: Sequence[Outcome]
    """The outcomes whose probabilities are held."""
    masses: Masses
    origin: Origin
    upto: int | None = None
    """None if the law is whole. Otherwise the outcomes are just those with totals up to this."""
    limits: tuple[int | None, ...] = ()
    """For a law cut by `upto`, the largest value of each count, where one is known."""

    @abstractmethod
    def _read_outcome(self, outcome: Any) -> Outcome: ...

    @staticmethod
    @abstractmethod
    def _counts(outcome: Outcome) -> tuple[int, ...]: ...

    @property
    def kind(self) -> str:
        """ "rational", "formula", "certified" or "tolerance"."""
        return self.masses.kind

    @property
    def model(self) -> Any:
        """The `Epidemic` that this law describes, or None."""
        return self.origin.model

    @property
    def digits(self) -> int | None:
        """The significant digits that a certified law proves, or None for another kind."""
        return getattr(self.masses, "digits", None)

    @property
    def error_bound(self) -> float | None:
        """Under `tolerance=`, a proven bound on the sum of all absolute errors. Otherwise None."""
        return getattr(self.masses, "error_bound", None)

    @cached_property
    def _positions(self) -> dict[Outcome, int]:
        return {outcome: index for index, outcome in enumerate(self.outcomes)}

    def _position(self, outcome: Outcome) -> int | None:
        """Where an outcome is held, or None if it cannot happen."""
        index = self._positions.get(outcome)
        if index is None and self.upto is not None:
            counts = self._counts(outcome)
            pairs = zip(counts, self.limits, strict=False)
            fits = all(limit is None or x <= limit for x, limit in pairs)
            if fits and min(counts) >= 0 and sum(counts) <= (self._largest_total or sum(counts)):
                self._require_whole(f"the probability of {quote(outcome)}")
        return index

    @property
    def _largest_total(self) -> int | None:
        """For a cut law, a bound on the sum of the counts, if one is known."""
        known = [limit for limit in self.limits if limit is not None]
        if not known or len(known) < len(self.limits):
            return None
        # Types of infective share one pool of susceptibles.
        return int(self.model.population.total) if self.origin.can_recompute() else sum(known)

    def _require_whole(self, wanted: str) -> None:
        if self.upto is not None:
            raise UnknownValueError(
                f"{wanted} is not known from a law cut at upto={self.upto}; "
                "raise upto or leave it out"
            )

    def _where(self, holds: Callable[[Outcome], Any]) -> list[int]:
        return [index for index, outcome in enumerate(self.outcomes) if holds(outcome)]

    def _expect(self, function: Callable[[Outcome], Any], wanted: str) -> Element:
        self._require_whole(wanted)
        return self.masses.combine(enumerate(map(function, self.outcomes)))

    def pmf(self, outcome: Any) -> Value:
        """The probability of one outcome. It is 0 outside the range of the law."""
        return self.masses.value(self._position(self._read_outcome(outcome)))

    def logpmf(self, outcome: Any) -> Value:
        """The logarithm of `pmf`: an expression for an exact law, else an enclosure; −oo at 0."""
        index = self._position(self._read_outcome(outcome))
        mass = self.masses.total(() if index is None else [index])
        return values.logarithm(self.masses.as_value(mass))

    def items(self) -> Iterator[tuple[Outcome, Value]]:
        """Each outcome that is held, with its probability."""
        return ((outcome, self.masses.value(i)) for i, outcome in enumerate(self.outcomes))

    def _event(self, event: Any) -> list[int]:
        if callable(event):
            self._require_whole("an event given by a function (list its outcomes instead)")
            return self._where(event)
        if isinstance(event, range) and isinstance(self.outcomes, range) and self.upto is None:
            return self._where(event.__contains__)  # The range may be vast.
        if not isinstance(event, Collection) or isinstance(event, str):
            raise refusal("event", event, "give a function of the outcome, or a set of outcomes")
        positions = {self._position(self._read_outcome(outcome)) for outcome in event}
        return sorted(index for index in positions if index is not None)

    def probability(self, event: Any) -> Value:
        """The probability of an event: a function of the outcome, or a collection of outcomes."""
        return self.masses.as_value(self.masses.total(self._event(event)))

    def given(self, event: Any) -> Self:
        """The law conditional on an event, which is given as for `probability`.

        >>> law = fs.sir(n=3, rate="3/2").final_size()
        >>> print(law.given(lambda size: size >= 1).pmf(1))
        1/4
        """
        indices = self._event(event)
        origin = self.origin.then("given", tuple(self.outcomes[index] for index in indices))
        return replace(self, masses=self.masses.given(indices), origin=origin, upto=None, limits=())

    def _pgf(self, arguments: Sequence[Any]) -> Value:
        self._require_whole("the generating function")
        points: list[Value] = [
            each if isinstance(each, Enclosure) else plain_if_rational(_read_argument(each))
            for each in arguments
        ]

        def power(outcome: Outcome) -> Any:
            return math.prod(map(pow, points, self._counts(outcome)))

        if not self.masses.total_error and all(isinstance(point, mpq) for point in points):
            return self.masses.as_value(self._expect(power, "it"))
        # Powers of an enclosure stay short, where those of a rational would grow with the outcome.
        like_the_masses = values.alike([*points, self.masses.computed(0)])[:-1]
        return self._weighted_sum([_shortened(point) for point in like_the_masses])

    def _weighted_sum(self, points: Sequence[Value]) -> Value:
        terms = []
        for index, outcome in enumerate(self.outcomes):
            if (mass := self.masses.computed(index)) != 0:
                mass, *bases = values.alike([mass, *points])
                terms.append(math.prod(map(pow, bases, self._counts(outcome)), start=mass))
        total = values.add_up(terms)
        if not self.masses.total_error:
            return total
        tops = map(max, zip(*map(self._counts, self.outcomes), strict=True))
        reach = math.prod(
            (point**top if abs(point).upper > 1 else Enclosure(1, 1))
            for point, top in zip(points, tops, strict=True)
        )
        return total + Enclosure(-self.masses.total_error, self.masses.total_error) * reach

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        """The symbols that `subs` can give values to."""
        return self.masses.free_symbols | getattr(self.model, "free_symbols", set())

    def _with_values(self, given: SymbolValues) -> Self:
        model = self.model and self.model.with_known(given)
        if self.origin.can_recompute():
            return self.origin.recompute(model)  # type: ignore[no-any-return]
        if not isinstance(self.masses, FormulaMasses) and self.kind != "rational":
            raise InputError("this law has no formulas; call subs on the model")
        return replace(self, masses=self._with(given), origin=replace(self.origin, model=model))

    def _with(self, given: Mapping[sympy.Symbol, sympy.Expr]) -> Masses:
        """The formulas with values put straight in."""
        remedy = "call subs on the model, and compute the law from that"
        # Formulas in n hold only for large n, and a limit depends on how n enters the model.
        if self.model and sympy.Tuple(*given, *given.values()).has(symbols.n):
            raise InputError(
                f"n cannot be put into the law of the {self.origin.quantity}; {remedy}"
            )
        try:
            entries = [substitute(as_sympy(value), given) for _, value in self.items()]
        except SingularError:
            raise InputError(f"the formulas give 0/0 at {quote(given)}; {remedy}") from None
        if any(is_negative(entry) or is_negative(1 - entry) for entry in entries):
            raise InputError(f"with {quote(given)} a probability falls outside [0, 1]")
        hints = self.masses.formulas.probabilities if isinstance(self.masses, FormulaMasses) else ()
        return exact_masses(entries, [substitute(hint, given) for hint in hints])

    def _differences(self, other: Self) -> tuple[list[Outcome], list[Value]]:
        """The outcomes of the two laws, in order, and the gaps between their probabilities."""
        if not isinstance(other, BaseDistribution) or self._shape() != other._shape():
            raise refusal("other", other, "it must be a distribution with as many counts as this")
        whole = [law for law in (self, other) if law.upto is None]
        if not whole:
            self._require_whole("a distance to another cut law")
        outcomes = sorted({outcome for law in whole for outcome in law.outcomes})
        masses = [law.masses.computed(law._position(x)) for x in outcomes for law in (self, other)]
        masses = values.alike(masses)
        return outcomes, [p - q for p, q in zip(masses[::2], masses[1::2], strict=True)]

    def _shape(self) -> tuple[type, int]:
        return type(self), len(self._counts(self.outcomes[0]))

    def total_variation(self, other: Self) -> Value:
        """The total variation distance ½ Σ |P(t) − P'(t)|.

        The laws may be of different kinds. One of them may be cut, if it covers the other.
        """
        _, gaps = self._differences(other)
        # What a cut law has beyond the outcomes of a whole one is the sum of the gaps.
        beyond = [] if self.upto is other.upto is None else [values.add_up(gaps)]
        distance = values.add_up([values.magnitude(gap) for gap in gaps + beyond]) / 2
        total_error = self.masses.total_error + other.masses.total_error
        return values.widened(distance, total_error if beyond else total_error / 2)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, BaseDistribution):
            return NotImplemented
        mine, theirs = ((law.upto, law.error_bound, list(law.outcomes)) for law in (self, other))
        pairs = zip(self.items(), other.items(), strict=True)
        return mine == theirs and all(values.are_equal(p, q) for (_, p), (_, q) in pairs)

    def __hash__(self) -> int:
        return hash((self.upto, len(self.outcomes)))


def _read_argument(value: Any) -> sympy.Expr:
    """The argument of a generating function, where z and its kin are welcome."""
    return read_number(value, "z", arguments=_AnySymbol())


class _AnySymbol(frozenset[sympy.Symbol]):
    def __contains__(self, symbol: object) -> bool:
        return True


def _shortened(point: Value) -> Value:
    if isinstance(point, Enclosure) and point.width == 0 and point.lower not in (-1, 0, 1):
        return point * Enclosure(1 - mpq(1, 2**160), 1 + mpq(1, 2**160))
    return point


def read_whole(value: Any, name: str) -> int:
    """An outcome. Negative ones are impossible, but no mistake."""
    if type(value) is int:
        return value
    number = read_number(value, name, warn=False)
    if not number.is_Integer:
        raise refusal(name, value, "it must be a whole number")
    return int(number)


def read_floor(value: Any, name: str) -> int:
    """The whole part of a real threshold."""
    if type(value) is int:
        return value
    if isinstance(value, Enclosure):
        return math.floor(value)
    if isinstance(value, (float, sympy.Expr)) and abs(value) in (math.inf, sympy.oo):
        return _BEYOND_ALL if value > 0 else -1
    number = sympy.floor(read_number(value, name, warn=False))
    if not number.is_Integer:
        raise refusal(name, value, "it must be a number")
    return int(number)
