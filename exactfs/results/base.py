"""What the law of a count and the joint law of several counts have in common."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Generic, Self, Unpack, cast

import numpy as np
import sympy
from numpy.typing import NDArray

from exactfs import deferred, symbols
from exactfs.annotations import Count
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.enclosure import DEFAULT_DIGITS
from exactfs.arithmetic.inputs import read_flag, refusal
from exactfs.arithmetic.proven import to_float
from exactfs.arithmetic.rounding import Notation
from exactfs.arithmetic.text import quote
from exactfs.arithmetic.values import Value
from exactfs.errors import ExactFSError, InputError, UnknownValueError
from exactfs.laws.seeds import Seed
from exactfs.progress import track
from exactfs.render.abbreviation import Complement
from exactfs.render.table import Table
from exactfs.results import samples, values
from exactfs.results.arguments import read_whole as read_whole
from exactfs.results.masses import Masses
from exactfs.results.modes import modes
from exactfs.results.origin import Counts, Origin, Outcome
from exactfs.results.pearson import GoodnessOfFit
from exactfs.results.preview import preview
from exactfs.results.result import Result, SymbolValues, TableOptions
from exactfs.results.statistics import SummaryOptions
from exactfs.results.summary import Quantities, summary_of
from exactfs.results.sums import generating_function, require_short_powers
from exactfs.results.tables import Cumulative, Entries, grid_table, list_table

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

# About a second of work.
_STEPS_FOR_A_TIE = 3 * 10**6


@dataclass(frozen=True, eq=False, repr=False)
class BaseDistribution(Result, Generic[Outcome]):
    """An immutable law on counts, which does its own sums at its own precision.

    A law that was cut by `upto` raises `UnknownValueError` when it is asked for anything that
    depends on the outcomes beyond the cut.
    """

    outcomes: Sequence[Outcome]
    """The outcomes whose probabilities are held."""
    masses: Masses
    origin: Origin
    upto: int | None = None
    """None if the law is whole. Otherwise the outcomes are just those with totals up to this."""
    limits: tuple[int | None, ...] = ()
    """For a law cut by `upto`, the largest value of each count, where one is known."""

    @abstractmethod
    def _read_outcome(self, outcome: object) -> Outcome: ...

    @staticmethod
    @abstractmethod
    def _counts(outcome: Outcome) -> Counts: ...

    @staticmethod
    @abstractmethod
    def _outcome(counts: Counts) -> Outcome: ...

    @property
    def _all_counts(self) -> list[Counts]:
        return list(map(self._counts, self.outcomes))

    @property
    def _dimension(self) -> int:
        return len(self._counts(self.outcomes[0]))

    @property
    def kind(self) -> str:
        """The kind of number in the law: "rational", "formula", "certified" or "tolerance"."""
        return self.masses.kind

    @property
    def model(self) -> deferred.Epidemic | None:
        """The model that this law describes, or None."""
        return self.origin.epidemic

    @property
    def digits(self) -> int | None:
        """The significant digits that a certified law proves, or None for another kind."""
        return getattr(self.masses, "digits", None)

    @property
    def error_bound(self) -> float | None:
        """Under `tolerance=`, a proven bound on the sum of all absolute errors. Otherwise None."""
        return getattr(self.masses, "error_bound", None)

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        """The symbols that `subs` can give values to."""
        return self.masses.free_symbols | (self.model.free_symbols if self.model else set())

    @cached_property
    def _positions(self) -> dict[Outcome, int]:
        return {outcome: index for index, outcome in enumerate(self.outcomes)}

    def _position(self, outcome: Outcome) -> int | None:
        """Find where an outcome is held, or None if it cannot happen."""
        if isinstance(self.outcomes, range):  # It may be too long to be worth a dict.
            index = self.outcomes.index(outcome) if outcome in self.outcomes else None
        else:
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
        model = self.model if self.origin.can_recompute() else None
        return int(model.population.total) if model else sum(known)

    def _require_whole(self, wanted: str) -> None:
        if self.upto is not None:
            raise UnknownValueError(
                f"{wanted} is not known from a law cut at upto={self.upto}; "
                "raise upto or leave it out"
            )

    def _require_numbers(self, wanted: str) -> None:
        if names := ", ".join(sorted(map(str, self.masses.free_symbols))):
            raise UnknownValueError(
                f"{wanted} needs numbers, but the law has the symbols {names}; use subs"
            )

    def _numerical(self, digits: int = DEFAULT_DIGITS) -> Self:
        """Return this law, with enclosures in place of formulas that have no symbols."""
        masses = self.masses.numerical(digits)
        return self if masses is self.masses else replace(self, masses=masses)

    def _doubles(self, wanted: str) -> NDArray[np.float64]:
        """Give the probabilities that are held, as doubles."""
        self._require_numbers(wanted)
        entries = self._numerical().masses.entries
        return np.array(entries if self.error_bound else list(map(to_float, entries)), float)

    def _exactly(self, upto: int | None = None) -> Self | None:
        """Find this law exactly, at least as far as `upto`, if that is quick. It settles ties."""
        origin = self.origin
        if self.kind in ("rational", "formula"):
            return self
        if self.model is None or not origin.can_recompute():
            return None
        if upto is not None and origin.steps in ((), (("total",),)):
            origin = replace(origin, upto=upto)
        try:
            return cast(Self, origin.recompute(self.model, _STEPS_FOR_A_TIE))
        except ExactFSError:
            return None

    def _where(self, holds: Callable[[Outcome], object]) -> list[int]:
        Cap.LISTED_OUTCOMES.require(len(self.outcomes), "cdf, ccdf, or an event that is a range")
        outcomes = track(self.outcomes, "event", len(self.outcomes))
        return [index for index, outcome in enumerate(outcomes) if holds(outcome)]

    def _carriers(self, wanted: str) -> dict[int, Counts]:
        """Give the outcomes that a sum of powers needs, by their positions."""
        self._require_whole(wanted)
        positions = self.masses.carriers() if self._dimension == 1 else range(len(self.outcomes))
        return {index: self._counts(self.outcomes[index]) for index in positions}

    def _moment(self, orders: Counts, wanted: str = "a moment") -> Value:
        outcomes = self._carriers(wanted)
        tops = map(max, zip(*outcomes.values(), strict=True))
        require_short_powers(tops, orders, len(outcomes), "a moment of lower order")
        powers = ((i, math.prod(map(pow, counts, orders))) for i, counts in outcomes.items())
        return self.masses.as_value(self.masses.combine(powers))

    def _pmf(self, outcome: object) -> Value:
        return self.masses.value(self._position(self._read_outcome(outcome)))

    def _logpmf(self, outcome: object) -> Value:
        index = self._position(self._read_outcome(outcome))
        return values.logarithm(self.masses.chance(() if index is None else [index]))

    def _pgf(self, z: Sequence[Value]) -> Value:
        return generating_function(self.masses, self._carriers("the generating function"), z)

    def items(self) -> Iterator[tuple[Outcome, Value]]:
        """Iterate over the outcomes that are held, each with its probability.

        >>> dict(fs.reed_frost(n=1, p="p").final_size().items())
        {0: 1 - p, 1: p}
        """
        return ((outcome, self.masses.value(i)) for i, outcome in enumerate(self.outcomes))

    def _event(self, event: Callable[[Outcome], object] | Collection[object]) -> Sequence[int]:
        if callable(event):
            self._require_whole("an event given by a function (list its outcomes instead)")
            return self._where(event)
        if isinstance(event, range) and isinstance(self.outcomes, range):  # It may be vast.
            rising = event if event.step > 0 else event[::-1]
            start, stop = (
                max(-((rising.start - x) // rising.step), 0) for x in (0, len(self.outcomes))
            )
            for beyond in rising[stop : stop + 1]:
                self._position(beyond)
            return rising[start:stop]
        if not isinstance(event, Collection) or isinstance(event, str):
            raise refusal("event", event, "give a function of the outcome, or a set of outcomes")
        positions = {self._position(self._read_outcome(outcome)) for outcome in event}
        return sorted(index for index in positions if index is not None)

    def probability(self, event: Callable[[Outcome], object] | Collection[object]) -> Value:
        """Compute the probability of an event.

        Args:
            event: A function that is true of the outcomes in the event, or a collection of them.

        Returns:
            An exact value for an exact law, and otherwise an `Enclosure`.

        >>> print(fs.sir(n=3, rate="3/2").final_size().probability({0, 1}))
        11/20
        """
        return self.masses.chance(self._event(event))

    def given(self, event: Callable[[Outcome], object] | Collection[object]) -> Self:
        """Condition the law on an event.

        Args:
            event: A function that is true of the outcomes in the event, or a collection of them.

        Returns:
            The conditional law, which is whole even if this one was cut.

        Raises:
            InputError: If the event has probability 0.
            PrecisionError: If its probability is lost in the error bound.

        >>> law = fs.sir(n=3, rate="3/2").final_size()
        >>> print(law.given(lambda size: size >= 1).pmf(1))
        1/4
        """
        indices = self._event(event)
        Cap.LISTED_OUTCOMES.require(len(indices), "a narrower event")
        origin = self.origin.then("given", tuple(self.outcomes[index] for index in indices))
        return replace(self, masses=self.masses.given(indices), origin=origin, upto=None, limits=())

    def _with_values(self, given: SymbolValues) -> Self:
        model = self.model
        if model:
            model = model.subs({x: value for x, value in given.items() if x in model.free_symbols})
            if self.origin.can_recompute():
                return cast(Self, self.origin.recompute(model))
            # Formulas in n hold only for large n, and a limit depends on how n enters the model.
            if sympy.Tuple(*given, *given.values()).has(symbols.n):
                raise InputError(
                    f"n cannot be put into the law of the {self.origin.quantity}; "
                    "call subs on the model, and compute the law from that"
                )
        return replace(
            self, masses=self.masses.subs(given), origin=replace(self.origin, model=model)
        )

    def _differences(self, other: Self) -> list[Value]:
        """List the gaps between the probabilities of two laws, in the order of the outcomes."""
        if type(other) is not type(self) or self._dimension != other._dimension:
            raise refusal("other", other, "it must be a distribution with as many counts as this")
        whole = [law for law in (self, other) if law.upto is None]
        if not whole:
            self._require_whole("a distance to another cut law")
        # Where two whole laws both hold 0, they have no gap.
        needed = (x.masses.carriers() if whole[1:] else range(len(x.outcomes)) for x in whole)
        pairs = zip(whole, needed, strict=True)
        outcomes = sorted({law.outcomes[i] for law, positions in pairs for i in positions})
        masses = [law.masses.computed(law._position(x)) for x in outcomes for law in (self, other)]
        masses = values.alike(masses)
        return [p - q for p, q in zip(masses[::2], masses[1::2], strict=True)]

    def total_variation(self, other: Self) -> Value:
        """Compute the total variation distance ½ Σ_t abs(P(t) − P'(t)) to another law.

        Args:
            other: A law of any kind with as many counts. One of the two laws may be cut, if it
                covers the outcomes of the other.

        Returns:
            An exact value if both laws are exact, and otherwise an `Enclosure`.

        >>> one, two = (fs.sir(n=n, rate=1).final_size() for n in (1, 2))
        >>> print(one.total_variation(two))
        5/18
        """
        gaps = self._differences(other)
        # What a cut law has beyond the outcomes of a whole one is the sum of the gaps.
        beyond = [] if self.upto is other.upto is None else [values.add_up(gaps)]
        distance = values.add_up([values.magnitude(gap) for gap in gaps + beyond]) / 2
        total_error = self.masses.total_error + other.masses.total_error
        return values.widened(distance, total_error if beyond else total_error / 2)

    def table(
        self,
        *,
        digits: int | None = None,
        places: int | None = None,
        notation: Notation = "auto",
        include_initial: bool = False,
        grid: bool | None = None,
        caption: object = None,
        label: str | None = None,
        note: object = None,
        complement: Complement = True,
        cumulative: Cumulative = False,
    ) -> Table:
        """Lay the law out as a table, captioned with its model and conventions.

        Args:
            digits: Show correctly rounded decimals with this many significant digits.
            places: Show them with this many digits after the point.
            notation: "fixed", "scientific" or "auto".
            include_initial: Count the initial infectives in the size, as some other tools do.
            grid: Lay a joint law out as a grid with margins, or with one row for each outcome.
                The default is a grid for two counts.
            caption: Your own caption, which may be a `Latex`, or "" for no caption and no note.
            label: The name that LaTeX refers to the table by.
            note: Your own note under the table, or "" for none.
            complement: The letter that is printed for 1 − p, in place of q, or "" for none.
            cumulative: Add the column "cdf" of P(T ≤ size). With "ccdf" it is that of
                P(T > size), and with "both" there are both.

        Returns:
            A `Table`.

        >>> law = fs.sir(n=2, rate=1).final_size()
        >>> print(law.table(places=3, include_initial=True).render("csv"), end="")
        size,probability
        1,0.500
        2,0.222
        3,0.278
        """
        if read_flag(grid, "grid") and self._dimension == 1:
            raise InputError("grid=True needs a joint law of two or more counts")
        style = TableOptions(digits=digits, places=places, notation=notation, caption=caption)
        style |= TableOptions(label=label, note=note, complement=complement)
        if (grid or (grid is None and self._dimension == 2)) and not cumulative:
            return grid_table(self, include_initial, **style)
        return list_table(self, include_initial, None, cumulative, **style)

    def modes(self) -> list[Outcome]:
        """List the local maxima, in rising order.

        An outcome is one if it is more likely than its neighbours, which differ by at most 1 in
        each count. Every outcome of a flat top is listed. Each is proven: where the digits cannot
        part two probabilities, their exact values do so if those are quick to find.

        Under `tolerance=`, a peak is seen only if it stands out by more than `error_bound`. One
        that stands out by less than twice that may be missing, as in a tail that is lost in it.

        Raises:
            PrecisionError: If the accuracy of the law cannot place a mode.
            UnknownValueError: If the law is cut, or has symbols.

        >>> fs.sir(n=30, rate=3).final_size().modes()
        [0, 30]
        >>> fs.sir(n=1, rate=1).final_size().modes()
        [0, 1]
        """
        return modes(self)

    def summary(self, quantities: Quantities = None, **options: Unpack[SummaryOptions]) -> Table:
        """Tabulate the mean, the spread, and the chance and size of a major outbreak.

        An outbreak is major if its total size is at least `threshold`. By default that is Nτ/2,
        rounded up, where τ is the limiting fraction of `major_outbreak()`. A model without that
        limit, as when R ≤ 1, has no major outbreak unless `threshold` is given.

        Args:
            quantities: Any of "mean", "variance", "std", "median", "threshold",
                "major_probability", "major_mean", "major_variance" and "major_std". The last
                three are conditional on a major outbreak. By default, those that the law has.
            **options: `limits=True` adds what the limit theorems give at this n, and the error,
                exact less limit, unless `errors=False`. `threshold` is a number of cases, or a
                formula such as "n/10". The others are `include_initial`, `digits`, `places`,
                `notation`, `caption` and `label`, as in `table`. By default there are 6 digits.

        Returns:
            A `Table` with one row for each quantity. A joint law has a column for each count, and
            one for their total.

        Raises:
            UnknownValueError: If the law is cut before what a quantity needs.
            NoLimitError: If limits or major outbreaks are asked of a law that has none.

        >>> law = fs.sir(n=50, rate=2).final_size()
        >>> print(law.summary(["mean", "major_probability"], limits=True, places=3).render("csv"))
        quantity,value,limit,error
        mean,19.064,19.920,-0.856
        major_probability,0.460,0.500,-0.0399
        <BLANKLINE>
        """
        return summary_of(cast("deferred.AnyDistribution", self), quantities, options)

    def sample(self, size: Count | Sequence[Count], seed: Seed = None) -> NDArray[np.int64]:
        """Draw independent outcomes, from the probabilities rounded to doubles.

        Args:
            size: The number of draws, or the shape of an array of them.
            seed: A whole number or a numpy `Generator`. numpy's global state is never used.

        Returns:
            An array of sizes. For a joint law its last axis runs over the counts.

        Raises:
            UnknownValueError: If the law is cut, or has symbols.

        >>> fs.sir(n=20, rate=2).final_size().sample(1000, seed=1).shape
        (1000,)
        """
        return samples.sample(self, size, seed)

    def goodness_of_fit(
        self, sizes: Iterable[object], *, include_initial: bool = False
    ) -> GoodnessOfFit:
        """Test a sample against this law, by the chi-squared test of Pearson (1900).

        Neighbouring outcomes are pooled until each cell expects ten, and all that lie beyond a
        cut count as one. An outcome that the law calls impossible gives the p-value 0.

        Args:
            sizes: Independent outcomes in a list or an array, or a dict from each to its count.
            include_initial: The sizes count the initial infectives, as those of many simulators do.

        Returns:
            The `statistic`, its `degrees_of_freedom` and its `p_value`, which is approximate.

        Raises:
            UnknownValueError: If the sample is too small for a test, or the law has symbols.

        >>> law = fs.reed_frost(n=2, p="1/2").final_size()
        >>> law.goodness_of_fit({0: 25, 1: 25, 2: 50})
        GoodnessOfFit(statistic=0.0, degrees_of_freedom=2, p_value=1.0)
        """
        shift = Entries(self, include_initial).shift
        return samples.goodness_of_fit(self, samples.read_sample(self, sizes, shift))

    def plot(self, ax: Axes | None = None, **style: object) -> Axes:
        """Draw the law, as `fs.plots.law` does. It needs the extra `plot`.

        Args:
            ax: The axes to draw on, by default those of a new figure.
            **style: `limits`, `log` and `include_initial`, as for `fs.plots.law`. Any others,
                such as `color`, `label` or `marker`, go to matplotlib.

        Returns:
            The axes.

        >>> from matplotlib.figure import Figure
        >>> fs.sir(n=20, rate=2).final_size().plot(Figure().subplots(), color="grey").get_ylabel()
        'probability'
        """
        return deferred.plots.law(self, ax=ax, **style)  # type: ignore[arg-type]

    def _preview(self) -> Table:
        return preview(self)

    def to_numpy(self, *, exact: bool = False) -> NDArray[np.float64]:
        """Give the probabilities as doubles, indexed by outcome, with one axis for each count.

        Args:
            exact: Fill an array of objects with the values themselves.

        Returns:
            The array. An outcome beyond `upto` is nan, or None under `exact`.

        Raises:
            UnknownValueError: If doubles are asked of a law that has symbols.

        >>> fs.reed_frost(n=2, p="1/2").final_size().to_numpy()
        array([0.25, 0.25, 0.5 ])
        """
        if read_flag(exact, "exact"):
            held = np.fromiter((mass for _, mass in self.items()), object)
        else:
            held = self._doubles("an array of doubles, unlike one with exact=True,")
        if isinstance(self.outcomes, range):
            return held
        counts = np.array(self._all_counts)
        zero = self.masses.value(None) if exact else 0.0
        array = np.full(counts.max(axis=0) + 1, zero, held.dtype)
        if self.upto is not None:
            array[np.indices(array.shape).sum(axis=0) > self.upto] = None
        array[tuple(counts.T)] = held
        return array

    def to_pandas(self, *, exact: bool = False, include_initial: bool = False) -> pandas.DataFrame:
        """Give the law as a data frame. It needs the extra `fit`.

        Args:
            exact: Keep the values themselves, in place of doubles.
            include_initial: Count the initial infectives in the size.

        Returns:
            A frame with the column "probability", indexed by outcome.

        >>> fs.reed_frost(n=1, p="1/4").final_size().to_pandas()["probability"].to_dict()
        {0: 0.75, 1: 0.25}
        """
        return list_table(self, include_initial).to_pandas(exact=exact)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, BaseDistribution):
            return NotImplemented
        first, second = ((law.upto, law.error_bound, law.outcomes) for law in (self, other))
        if first != second:
            return False
        mine: Masses = self.masses
        theirs: Masses = other.masses
        positions = sorted({*mine.carriers(), *theirs.carriers()})
        return all(values.are_equal(mine.value(i), theirs.value(i)) for i in positions)

    def __hash__(self) -> int:
        return hash((self.upto, len(self.outcomes)))
