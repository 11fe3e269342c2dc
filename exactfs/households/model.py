"""The model of a fit: which parameters it has, and the rates that they give.

Person j meets housemate i at the rate exp(x · f(j, i)), and i escapes the outside with probability
exp(−exp(x · e(i))), as in Addy, Longini and Haber (1991). The coordinates x may be any real
numbers, so a rate of 0 or a probability of 1 is a limit.
"""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from exactfs.households.covariates import Design, Traits
from exactfs.households.data import Households, Tally, summed
from exactfs.households.periods import LARGEST_LOG_RATE, Period
from exactfs.solvers.banded.band import Doubles

# Below this shape, the rate that gives an ordinary p overflows.
LEAST_SHAPE = 0.01


class Group(NamedTuple):
    """The members of a household whom the model does not tell apart."""

    kind: int
    """The number of their traits in `Model.kinds`."""
    tally: Tally


Home = tuple[Group, ...]


class Rates(NamedTuple):
    """The model at one point."""

    coefficients: Doubles
    """The coordinates, but with the logarithm of the reference rate first."""
    period: Period


@dataclass(frozen=True)
class Model:
    """What is estimated, and what is taken as known."""

    period: Period
    design: Design
    kinds: tuple[Traits, ...]
    outside: bool = False
    conditioned: bool = False
    size_power: float | None = 0.0
    """The power of the size by which rates fall. It is None if it is estimated."""
    sensitivity: float = 1.0
    specificity: float = 1.0

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The parameters, in the order of the coordinates."""
        return (
            "p",
            *["outside"] * self.outside,
            *(term.name for term in self.design.terms),
            *["size power"] * (self.size_power is None),
            *["shape"] * self.period.is_open,
        )

    def at(self, x: Doubles) -> Rates:
        """Return the rates at a point.

        With an open shape the first coordinate is the logit of p, and not the logarithm of the
        rate, so that a profile of it holds p fixed while the shape varies.
        """
        if not self.period.is_open:
            return Rates(x, self.period)
        shape, hazard = self.value("shape", x[-1]), float(np.logaddexp(0, x[0]))
        rate = shape * math.expm1(min(hazard / shape, 500)) if shape < math.inf else hazard
        log_rate = math.log(rate) if rate else -math.inf
        return Rates(np.array([log_rate, *x[1:]]), self.period.with_shape(shape))

    def chained(self, x: Doubles, rates: Rates, slope: Doubles) -> Doubles:
        """Turn derivatives by the coefficients and by the log shape into those by x."""
        if not self.period.is_open:
            return slope
        rate = np.exp(rates.coefficients[:1])
        (value,), (derivative,), _ = rates.period.log_transform(rate)
        elasticity = rate[0] * derivative
        # Differentiate log φ(rate) = −log(1 + exp(x₀)), which defines the rate.
        by_p = -slope[0] * math.exp(x[0] - np.logaddexp(0, x[0])) / elasticity
        by_shape = slope[-1] - slope[0] * (value - elasticity) / elasticity
        share = 1 - LEAST_SHAPE / self.value("shape", x[-1])
        return np.array([by_p, *slope[1:-1], by_shape * share])

    def value(self, name: str, coordinate: float) -> float:
        """Return a parameter as it is reported. It increases with its coordinate."""
        if name == "size power":
            return float(coordinate)
        scale = next((term.scale for term in self.design.terms if term.name == name), 1.0)
        rate = rate_of(coordinate / scale)
        if name == "p" and self.period.is_open:
            return rate / (1 + rate) if rate < math.inf else 1.0
        if name == "p":
            return self.period.chance(rate)
        return -math.expm1(-rate) if name == "outside" else rate + LEAST_SHAPE * (name == "shape")

    def rate(self, rates: Rates, source: Traits, target: Traits, size: int) -> float:
        """Return the rate at which one person meets another in a household of some size."""
        factors, known = self.pair_factors([(source, target, size)])
        return rate_of(float(factors[0] @ rates.coefficients + known[0]))

    def pair_factors(self, pairs: Iterable[tuple[Traits, Traits, int]]) -> tuple[Doubles, Doubles]:
        """Return f for some (infective, susceptible, size), and the known part of each log rate."""
        terms, rows, sizes = self.design.terms, [], []
        for source, target, size in pairs:
            rows.append([term.of_infective(source) * term.of_susceptible(target) for term in terms])
            sizes.append(-math.log(max(size, 2) / 2))
        factors = self._widened(rows, "p")
        if self.size_power is None:
            factors[:, self.names.index("size power")] = sizes
        return factors, np.array(sizes) * (self.size_power or 0.0)

    def outside_factors(self, people: Iterable[Traits]) -> Doubles:
        """Return e for some people. It is 0 if there is no infection from outside."""
        terms = self.design.terms
        rows = [[term.of(x) * (term.role == "exposure") for term in terms] for x in people]
        return self._widened(rows, "outside")

    def _widened(self, rows: list[list[float]], intercept: str) -> Doubles:
        factors, first = np.zeros((len(rows), len(self.names))), 1 + self.outside
        if rows:
            factors[:, first : first + len(self.design.terms)] = rows
        factors[:, [name == intercept for name in self.names]] = 1
        return factors


def rate_of(coordinate: float) -> float:
    """Return exp(coordinate), which may be infinite."""
    return math.exp(coordinate) if coordinate < 709 else math.inf


def exponential(logs: Doubles) -> Doubles:
    """Return rates that are positive and finite, however far a search strays."""
    return np.exp(np.clip(logs, -LARGEST_LOG_RATE, LARGEST_LOG_RATE))


class Pooled(NamedTuple):
    """Households as a model sees them, with those that are alike counted together."""

    kinds: tuple[Traits, ...]
    counts: Counter[Home]
    places: dict[Home, str]
    """Where each first stands in the source."""


def pool(data: Households, design: Design) -> Pooled:
    """Pool the people who have the same covariates, and then the households."""
    counts: Counter[tuple[tuple[Traits, Tally], ...]] = Counter()
    places: dict[tuple[tuple[Traits, Tally], ...], str] = {}
    for household in data._households:
        groups: dict[Traits, Tally] = {}
        for members in household.members:
            traits, tally = design.traits(members), members.tally
            if tally.size:
                groups[traits] = summed([groups[traits], tally]) if traits in groups else tally
        if key := tuple(groups.items()):
            counts[key] += household.repeats
            places.setdefault(key, household.place)
    # In sorted order, a fit does not depend on the order of the rows, even in its last bit.
    kinds = sorted({traits for key in counts for traits, _ in key}, key=repr)
    numbers = {traits: number for number, traits in enumerate(kinds)}
    pooled = Pooled(tuple(kinds), Counter(), {})
    homes = {key: tuple(sorted(Group(numbers[x], tally) for x, tally in key)) for key in counts}
    for key, home in homes.items():
        pooled.places.setdefault(home, places[key])
    for key in sorted(counts, key=homes.__getitem__):
        pooled.counts[homes[key]] += counts[key]
    return pooled


def whole(home: Home) -> Tally:
    """Add up the groups of a household."""
    return summed(group.tally for group in home)
