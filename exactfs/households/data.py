"""Final sizes of households, counted by pattern."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Unpack

from exactfs.annotations import Count
from exactfs.arithmetic.inputs import read_count, refusal
from exactfs.errors import InputError
from exactfs.render.table import Table
from exactfs.results.result import TableOptions, captioned


class Pattern(NamedTuple):
    """What happened in a household. Neither `susceptibles` nor `cases` counts the index cases."""

    index_cases: int
    susceptibles: int
    cases: int


class Composition(NamedTuple):
    """Households that start alike, and so share one law."""

    index_cases: int
    susceptibles: int


@dataclass(frozen=True, repr=False)
class Households:
    """Data to fit. They come from `read`, `example` or `outbreak`, and print how they were read.

    However the source counted them, susceptibles and cases here leave out the index cases.

    >>> measles = fs.households.example("measles")
    >>> measles.total, measles.counts[1, 2, 0]
    (334, 34)
    """

    counts: Mapping[Pattern, int]
    """The number of households with each (index cases, susceptibles, further cases)."""
    reading: tuple[str, ...] = field(compare=False)
    """How the source was read, in sentences."""
    _places: Mapping[Pattern, str] = field(compare=False)
    """Where each pattern first stands in the source."""

    @property
    def total(self) -> int:
        """The number of households."""
        return sum(self.counts.values())

    def table(self, **options: Unpack[TableOptions]) -> Table:
        """The households of each pattern. The keywords are those of `Table`.

        >>> print(fs.households.example("measles").table().render("csv"), end="")
        index cases,susceptibles,further cases,households
        1,2,0,34
        1,2,1,25
        1,2,2,275
        """
        rows = [(*pattern, count) for pattern, count in self.counts.items()]
        caption = f"Households by final size. {self.reading[-1]}"
        columns = ["index cases", "susceptibles", "further cases", "households"]
        return Table(columns, rows, keys=3, **captioned(options, caption))

    def _by_composition(self) -> dict[Composition, dict[int, int]]:
        """For each (index cases, susceptibles), the households with each number of cases."""
        compositions: dict[Composition, dict[int, int]] = {}
        for (index_cases, susceptibles, cases), count in self.counts.items():
            compositions.setdefault(Composition(index_cases, susceptibles), {})[cases] = count
        return compositions

    def __repr__(self) -> str:
        return "\n".join(self.reading)


def gather(entries: Iterable[tuple[str, Pattern, int]], reading: Iterable[str]) -> Households:
    """The data in some (place, pattern, count), where a pattern may come more than once."""
    counts: Counter[Pattern] = Counter()
    places: dict[Pattern, str] = {}
    for place, pattern, count in entries:
        if count:
            counts[pattern] += count
            places.setdefault(pattern, place)
    if not any(pattern.susceptibles for pattern in counts):
        raise InputError("there is no household with a susceptible member, so nothing to fit")
    index_cases, susceptibles, cases = (
        sum(pattern[i] * count for pattern, count in counts.items()) for i in range(3)
    )
    totals = (
        f"In all: {counted(counts.total(), 'household')}, {counted(index_cases, 'index case')}, "
        f"and {counted(cases, 'case')} among {counted(susceptibles, 'susceptible')}."
    )
    return Households(dict(sorted(counts.items())), (*reading, totals), places)


def counted(number: int, noun: str) -> str:
    """A number with its noun, in the singular or the plural."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def outbreak(cases: Count | str, population: Count | str, *, index: Count = 1) -> Households:
    """One outbreak in a closed community. Both `cases` and `population` count the index cases.

    Its fit reports the reproduction number R beside p.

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
    pattern = Pattern(index, population - index, cases - index)
    reading = (
        f"One outbreak: {counted(cases, 'case')} among {population:,} people, "
        "both with the index cases included."
    )
    return gather([("the outbreak", pattern, 1)], [reading])
