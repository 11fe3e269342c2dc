"""Households, their members, and what happened to them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Unpack

from exactfs.annotations import Count
from exactfs.arithmetic.inputs import read_count, refusal
from exactfs.errors import InputError
from exactfs.render.cells import Caption
from exactfs.render.table import Table
from exactfs.results.result import TableOptions, captioned


class Pattern(NamedTuple):
    """What happened in a household. Neither `susceptibles` nor `cases` counts the index cases."""

    index_cases: int
    susceptibles: int
    cases: int


class Tally(NamedTuple):
    """What happened to some people. The `susceptibles` include the `untested`."""

    index_cases: int
    susceptibles: int
    cases: int
    untested: int = 0

    @property
    def tested(self) -> int:
        return self.susceptibles - self.untested

    @property
    def size(self) -> int:
        return self.index_cases + self.susceptibles


def summed(tallies: Iterable[Tally]) -> Tally:
    """Put some people together."""
    return Tally(*map(sum, zip(*tallies, strict=True)))


class Members(NamedTuple):
    """People of one household whom the source does not tell apart: one person, or a count."""

    place: str
    tally: Tally
    cells: tuple[str, ...] = ()
    """The row that holds their covariates."""


class Household(NamedTuple):
    """One household, or several that are alike."""

    place: str
    members: tuple[Members, ...]
    repeats: int = 1

    @property
    def tally(self) -> Tally:
        members = self.members
        return summed(each.tally for each in members) if len(members) > 1 else members[0].tally


@dataclass(frozen=True, repr=False)
class Households:
    """Data to fit. They come from `read`, `example` or `outbreak`, and print how they were read.

    However the source counted them, susceptibles and cases here leave out the index cases.

    >>> measles = fs.households.example("measles")
    >>> measles.total, measles.counts[1, 2, 0]
    (334, 34)
    """

    _tallies: Mapping[Tally, int]
    reading: tuple[str, ...] = field(compare=False)
    """How the source was read, in sentences."""
    _households: Sequence[Household] = field(compare=False)
    _columns: Sequence[tuple[str, int]] = field(compare=False)
    """The name of each covariate, and its place among the cells of `Members`."""

    @cached_property
    def counts(self) -> Mapping[Pattern, int]:
        """The number of households with each (index cases, susceptibles, further cases)."""
        counts: Counter[Pattern] = Counter()
        for tally, count in self._tallies.items():
            counts[Pattern(*tally[:3])] += count
        return dict(counts)

    @property
    def total(self) -> int:
        """The number of households."""
        return sum(self._tallies.values())

    @property
    def covariates(self) -> tuple[str, ...]:
        """The names of the other columns, which `fit` can use."""
        return tuple(name for name, _ in self._columns)

    def table(self, **options: Unpack[TableOptions]) -> Table:
        """List the households of each pattern.

        Args:
            **options: The keywords of `Table`.

        Returns:
            A `Table`, which has a column of tested susceptibles if some were not tested.

        >>> print(fs.households.example("measles").table().render("csv"), end="")
        index cases,susceptibles,further cases,households
        1,2,0,34
        1,2,1,25
        1,2,2,275
        """
        tested = any(tally.untested for tally in self._tallies)
        rows = [
            (tally.index_cases, tally.susceptibles, *[tally.tested] * tested, tally.cases, count)
            for tally, count in self._tallies.items()
        ]
        caption = Caption("Households by final size.", note=self.reading[-1])
        keys = ["index cases", "susceptibles", *["tested"] * tested, "further cases"]
        return Table([*keys, "households"], rows, keys=len(keys), **captioned(options, caption))

    def _is_same_study(self, other: "Households") -> bool:
        """Tell whether two readings tell the same people apart, so that likelihoods compare."""
        return self == other and self._distinguished() == other._distinguished()

    def _distinguished(self) -> Counter[Tally]:
        """Count the sets of people whom the source does not tell apart."""
        tallies: Counter[Tally] = Counter()
        for household in self._households:
            for members in household.members:
                tallies[members.tally] += household.repeats
        return tallies

    def __repr__(self) -> str:
        return "\n".join(self.reading)


def gather(
    households: Iterable[Household], reading: Iterable[str], columns: Sequence[tuple[str, int]] = ()
) -> Households:
    """Count some households, and end the account of their reading with the totals."""
    kept = [household for household in households if household.repeats]
    tallies: Counter[Tally] = Counter()
    for household in kept:
        tallies[household.tally] += household.repeats
    if not any(tally.tested for tally in tallies):
        raise InputError("there is no household with a tested susceptible, so nothing to fit")
    whole = total_of(tallies)
    untested = f", of whom {whole.untested:,} went untested" if whole.untested else ""
    totals = (
        f"In all: {counted(tallies.total(), 'household')}, "
        f"{counted(whole.index_cases, 'index case')}, and {counted(whole.cases, 'case')} "
        f"among {counted(whole.susceptibles, 'susceptible')}{untested}."
    )
    return Households(dict(sorted(tallies.items())), (*reading, totals), kept, columns)


def total_of(tallies: Mapping[Tally, int]) -> Tally:
    """Add up the people of all households."""
    return summed(Tally(*(n * count for n in tally)) for tally, count in tallies.items())


def alike(place: str, tally: Tally, repeats: int = 1, cells: tuple[str, ...] = ()) -> Household:
    """Build households whose members are not told apart."""
    return Household(place, (Members(place, tally, cells),), repeats)


def counted(number: int, noun: str) -> str:
    """A number with its noun, in the singular or the plural."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def outbreak(cases: Count | str, population: Count | str, *, index: Count = 1) -> Households:
    """Describe one outbreak in a closed community. Its fit reports R beside p.

    Args:
        cases: The number of cases, with the index cases.
        population: The number of people, with the index cases.
        index: The number of index cases.

    Returns:
        `Households` that hold one household.

    Raises:
        InputError: If the cases are fewer than the index cases, or more than the people.

    >>> fs.households.outbreak(30, 120)
    One outbreak: 30 cases among 120 people, both with the index cases included.
    In all: 1 household, 1 index case, and 29 cases among 119 susceptibles.
    """
    index = read_count(index, "index", least=1)
    population = read_count(population, "population", least=index + 1)
    cases = read_count(cases, "cases")
    if not index <= cases <= population:
        rule = f"it counts the index cases too, so it lies between {index} and {population}"
        raise refusal("cases", cases, rule)
    tally = Tally(index, population - index, cases - index)
    reading = (
        f"One outbreak: {counted(cases, 'case')} among {population:,} people, "
        "both with the index cases included."
    )
    return gather([alike("the outbreak", tally)], [reading])
