"""The law of the number of cases that are seen in a household, and observed beside expected."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import arb

from exactfs.arithmetic.caps import Cap
from exactfs.extras import require
from exactfs.households import large
from exactfs.households.balls import in_doubles
from exactfs.households.data import Tally
from exactfs.households.equations import Equations, System, in_batches
from exactfs.households.model import Group, Home, Model, Rates, whole
from exactfs.progress import track
from exactfs.results.pearson import GoodnessOfFit, pearson, pooled
from exactfs.solvers.banded.band import Doubles
from exactfs.solvers.batched import Region

_LEAST_EXPECTED = 5
# A larger group is followed only some way past its largest outbreak, and the rest is one cell.
_WHOLE_UP_TO = 250
# Smaller masses count as 0. Balls would never show an exact 0 to be one.
_NEGLIGIBLE = 2.0**-300


class Composition(NamedTuple):
    """Households that have the same numbers of people."""

    index_cases: int
    susceptibles: int
    tested: int


class Cell(NamedTuple):
    """The households of one composition that have from `cases` to `up_to` cases."""

    cases: int
    up_to: int
    observed: int
    expected: float

    @property
    def label(self) -> int | str:
        return self.cases if self.cases == self.up_to else f"{self.cases}-{self.up_to}"


Cells = dict[Composition, list[Cell]]


def before_testing(counts: Mapping[Home, int]) -> Counter[Home]:
    """Forget the results, and put the untested into groups of their own."""
    homes: Counter[Home] = Counter()
    for home, count in counts.items():
        tested = (Group(kind, Tally(x.index_cases, x.tested, 0)) for kind, x in home)
        others = (Group(kind, Tally(0, x.untested, 0, x.untested)) for kind, x in home)
        homes[tuple(group for group in (*tested, *others) if group.tally.size)] += count
    return homes


def positives(model: Model, rates: Rates, homes: Mapping[Home, int]) -> list[Doubles]:
    """Return the law of the number of positive tests in each household.

    Each household comes with the number up to which its law is wanted. One more entry holds the
    rest of the mass.
    """
    systems = [_system(model, home, upto) for home, upto in homes.items()]
    uptos, laws = list(homes.values()), {}
    # Households of one kind are few, and balls keep even their tiny masses accurate.
    mixed = [i for i, system in enumerate(systems) if len(system.home) > 1]
    for batch in track(list(in_batches([systems[i] for i in mixed])), "Expected counts"):
        numbers = [mixed[i] for i in batch]
        equations = Equations(model, [systems[i] for i in numbers])
        with np.errstate(all="ignore"):
            solved = equations.batch.solution(*equations.at(rates)[:2])
        parts = (np.split(each, equations.batch.origins[1:]) for each in solved)
        for i, h, errors in zip(numbers, *parts, strict=True):
            ways, cases = _ways(systems[i])
            masses, doubts = (np.bincount(cases, x * ways).astype(float) for x in (h, errors))
            is_whole = systems[i].region.total == whole(systems[i].home).susceptibles
            rest = 0.0 if is_whole else max(1 - masses.sum(), 0)
            law = _as_tested(model, systems[i], masses, rest, uptos[i])
            is_relative = model.conditioned and is_whole and model.specificity == 1
            if doubts[int(is_relative) :].sum() <= 1e-6 * law[int(model.conditioned) :].sum():
                laws[i] = law
    for i in track([i for i in range(len(systems)) if i not in laws], "Expected counts"):
        laws[i] = _as_tested(model, systems[i], *_alone(model, rates, systems[i]), uptos[i])
    found = [laws[i] for i in range(len(systems))]
    for law, home in zip(found, homes, strict=True):
        if model.conditioned and whole(home).tested:
            law[0] = 0
            law /= law.sum()
    return found


def _system(model: Model, home: Home, upto: int) -> System:
    tally = whole(home)
    upto = upto if model.sensitivity == 1 else tally.tested
    limits = [x.untested or min(x.susceptibles, upto) for _, x in home]
    return System.of(home, limits, upto + tally.untested)


def _ways(system: System) -> tuple[list[int], list[int]]:
    """Return for each point the number of its sets, and how many tested people are cases."""
    tallies = [group.tally for group in system.home[: len(system.region.limits)]]
    return _ways_in(system.region, tuple((x.susceptibles, x.tested > 0) for x in tallies))


@lru_cache(maxsize=256)
def _ways_in(shape: Region, groups: tuple[tuple[int, bool], ...]) -> tuple[list[int], list[int]]:
    points = [list(zip(groups, t, strict=True)) for t in shape.points.tolist()]
    ways = [math.prod(math.comb(n, t) for (n, _), t in point) for point in points]
    return ways, [sum(t for (_, is_tested), t in point if is_tested) for point in points]


def _alone(model: Model, rates: Rates, system: System) -> tuple[Doubles, float]:
    """Return the law of the cases among the tested, and the mass beyond the region."""
    if large.serves(model, system):
        law, cut = large.law(model, system, rates), system.region.total + 1
        return law[:cut], float(law[cut:].sum())
    ways, cases = _ways(system)

    def compute() -> list[arb]:
        masses = [arb(0)] * (max(cases) + 1)
        for h, sets, count in zip(system.balls(model, rates).values(), ways, cases, strict=True):
            masses[count] += h * sets
        return [mass + arb(_NEGLIGIBLE) for mass in (*masses, 1 - sum(masses, arb(0)))]

    loss = system.lost_bits(model, rates) + 300
    *masses, rest = in_doubles(compute, loss)
    return np.maximum(np.array(masses) - _NEGLIGIBLE, 0), max(rest - _NEGLIGIBLE, 0)


def _as_tested(model: Model, system: System, masses: Doubles, rest: float, upto: int) -> Doubles:
    if not model.sensitivity == model.specificity == 1:
        test = model.sensitivity, model.specificity
        masses = masses @ _results(whole(system.home).tested, len(masses), *test)
    return np.append(masses[: upto + 1], rest + masses[upto + 1 :].sum())


@lru_cache(maxsize=32)
def _results(tested: int, rows: int, sensitivity: float, specificity: float) -> Doubles:
    """Return the law of the positive tests, in a row for each number of true cases."""
    binomial = require("scipy.stats", "fit").binom.pmf

    def law(people: int, chance: float) -> Doubles:
        return np.asarray(binomial(np.arange(people + 1), people, chance))

    true, false = sensitivity, 1 - specificity
    return np.array([np.convolve(law(t, true), law(tested - t, false)) for t in range(rows)])


def cells_of(model: Model, rates: Rates, counts: Mapping[Home, int]) -> Cells:
    """Return for each composition of household its cells, by rising number of cases."""
    observed: defaultdict[Composition, Counter[int]] = defaultdict(Counter)
    for home, count in counts.items():
        observed[_composition(home)][whole(home).cases] += count
    homes = before_testing(counts)
    uptos = {
        key: min(key.tested, max(_WHOLE_UP_TO, max(seen) * 5 // 4))
        for key, seen in observed.items()
    }
    affordable = min(max(2 * Cap.STUDY_TERMS.most // len(homes), 3**8), Cap.HOUSEHOLD_TERMS.most)
    for home in (home for home in homes if len(home) > 1 and model.sensitivity == 1):
        key = _composition(home)
        while uptos[key] and _system(model, home, uptos[key]).region.terms > affordable:
            uptos[key] -= 1
    expected = {key: np.zeros(upto + 2) for key, upto in uptos.items()}
    laws = positives(model, rates, {home: uptos[_composition(home)] for home in homes})
    for (home, count), law in zip(homes.items(), laws, strict=True):
        expected[_composition(home)] += count * law
    cells: Cells = {}
    for key, seen in sorted(observed.items()):
        upto, means = uptos[key], expected[key].tolist()
        first = int(model.conditioned and key.tested > 0)
        cells[key] = [Cell(t, t, seen[t], means[t]) for t in range(first, upto + 1)]
        if upto < key.tested:
            beyond = sum(count for cases, count in seen.items() if cases > upto)
            cells[key].append(Cell(upto + 1, key.tested, beyond, means[-1]))
    return cells


def _composition(home: Home) -> Composition:
    tally = whole(home)
    return Composition(tally.index_cases, tally.susceptibles, tally.tested)


def goodness_of_fit(cells: Cells, parameters: int) -> GoodnessOfFit | None:
    """Apply Pearson's test. Each fixed total, like each parameter, costs a degree of freedom."""
    pools = [
        pooled(((cell.observed, cell.expected) for cell in row), _LEAST_EXPECTED)
        for row in cells.values()
    ]
    freedom = sum(len(row) - 1 for row in pools) - parameters
    return pearson((pool for row in pools for pool in row), freedom) if freedom > 0 else None
