"""How one generation of infectives makes the next, in each model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import sympy

from exactfs.arithmetic.caps import Cap
from exactfs.errors import InputError
from exactfs.laws import Law
from exactfs.laws.base import as_float
from exactfs.laws.sums import Counts, Samples, batches, summed_draws
from exactfs.models.model import Model
from exactfs.models.rules import Matrix
from exactfs.simulation import draws
from exactfs.simulation.tables import Table, contact_tables, short_table

# Draws so many rows, each with one entry for each group.
Sampler = Callable[[np.random.Generator, int], Samples]

# exp(−x) is 0 in doubles from here on. It stands for infinity, which would make 0·∞.
CERTAIN = 800.0
# From so many infectives a run, a tally of so many numbers of contacts is quicker than their draws.
_MANY, _SHORT_TALLY = 50, 100
# Other tallies wait for this many people in all the runs, who would take some seconds one by one.
# These numbers decide which runs a seed gives, so they must not change.
_VAST_SIMULATION = 10**8


@dataclass
class Mechanism(ABC):
    """The contacts of a model, made in several runs at once."""

    model: Model
    generator: np.random.Generator
    runs: int
    periods: Samples | None = None
    """The infectious time so far of each kind in each run, if the model has periods."""

    @cached_property
    def sizes(self) -> Counts:
        """The initial susceptibles of each group."""
        return np.array(self.model.population.counts, dtype=np.int64)

    @cached_property
    def shares(self) -> list[float]:
        """The probability of each type, if there are types."""
        return list(map(self.number, self.model.population.shares or ()))

    @cached_property
    def laws(self) -> list[Law]:
        """The law that each kind of infective draws from."""
        return [law.at_size(self.model.population.total) for law in self.model.rule.drawn_laws]

    def number(self, parameter: sympy.Expr) -> float:
        return as_float(self.model.population.at_size(parameter))

    def numbers(self, matrix: Matrix) -> Samples:
        return np.array([list(map(self.number, row)) for row in matrix])

    def sums(self, infectives: Counts) -> list[Samples]:
        """Return, for each kind, the sums of its infectives' draws by run and group."""
        pairs = zip(self.laws, infectives.T, strict=True)
        return [law.sample_sums(self.generator, counts, len(self.sizes)) for law, counts in pairs]

    def from_outside(self, susceptibles: Counts) -> Counts:
        """Draw the cases that the outside world makes, by group."""
        chances = list(map(self.number, self.model.population.outside))
        return self.generator.binomial(susceptibles, chances)

    @abstractmethod
    def spread(self, runs: Counts, infectives: Counts, susceptibles: Counts) -> Counts:
        """Draw the new cases by group in the runs with these indices, from infectives by kind."""


class Pressure(Mechanism):
    """Infectives add up a pressure A, and each susceptible escapes with probability exp(−A)."""

    def __init__(self, model: Model, generator: np.random.Generator, runs: int) -> None:
        super().__init__(model, generator, runs)
        if chances := model.rule.pair_chances:
            self._rates = hazard(self.numbers(chances))
        elif periods := model.rule.periods:
            self._rates = self.numbers(periods.pair_rates)
            if periods.has_one_draw(len(self.sizes)):
                self.periods = np.zeros((runs, model.population.kinds))

    def pressure(self, runs: Counts, infectives: Counts) -> Samples:
        """Draw the pressure on each susceptible of each group."""
        if self.model.rule.pair_chances:
            return infectives @ self._rates
        if self.model.rule.escape_laws:
            pairs, groups = zip(self.laws, infectives.T, strict=True), len(self.sizes)
            sums = [summed_draws(partial(self._hazards, law), i, groups) for law, i in pairs]
            return np.asarray(sum(sums))
        periods = self.sums(infectives)
        if self.periods is not None:
            self.periods[runs] += np.column_stack([each[:, 0] for each in periods])
        return np.asarray(sum(map(np.multiply, periods, self._rates)))

    def _hazards(self, escape: Law, size: int) -> Samples:
        return hazard(1 - escape.sample_groups(self.generator, size, len(self.sizes)))

    def spread(self, runs: Counts, infectives: Counts, susceptibles: Counts) -> Counts:
        return self.generator.binomial(susceptibles, -np.expm1(-self.pressure(runs, infectives)))


class Sellke(Pressure):
    """Each susceptible has an Exp(1) threshold, and falls once the pressure passes it."""

    def __init__(self, model: Model, generator: np.random.Generator, runs: int) -> None:
        if not _exerts_pressure(model):
            raise InputError(
                "the Sellke construction needs infectives who exert a pressure that can be "
                "drawn, as in the Reed-Frost and SIR models; leave method= out"
            )
        super().__init__(model, generator, runs)
        self._thresholds = [self._in_order(int(size)) for size in model.population.sizes]
        outside = hazard(self.numbers((model.population.outside,)))
        self._borne = np.repeat(outside, runs, axis=0)

    def _in_order(self, size: int) -> Samples:
        """Sorted thresholds, from their independent gaps, and then infinity."""
        gaps = self.generator.standard_exponential((self.runs, size + 1))
        gaps[:, :-1] /= np.arange(size, 0, -1)
        gaps[:, -1] = np.inf
        return np.cumsum(gaps, axis=1, out=gaps)

    def _fallen(self, runs: Counts) -> Counts:
        """The number of thresholds below the pressure, by bisection in all runs at once."""
        fallen = np.zeros((len(runs), len(self.sizes)), dtype=np.int64)
        for group, thresholds in enumerate(self._thresholds):
            size, count = thresholds.shape[1] - 1, fallen[:, group]
            for bit in reversed(range(size.bit_length())):
                probe = np.minimum(count + (1 << bit) - 1, size)
                count += (thresholds[runs, probe] < self._borne[runs, group]) * (1 << bit)
        return fallen

    def from_outside(self, susceptibles: Counts) -> Counts:
        return self._fallen(np.arange(self.runs))

    def spread(self, runs: Counts, infectives: Counts, susceptibles: Counts) -> Counts:
        self._borne[runs] += self.pressure(runs, infectives)
        return self._fallen(runs) - (self.sizes - susceptibles)


class RepeatedPicks(Mechanism):
    """Each infective draws a number for each group, and picks so many with replacement."""

    def spread(self, runs: Counts, infectives: Counts, susceptibles: Counts) -> Counts:
        picks = np.minimum(sum(self.sums(infectives)), 2.0**62).astype(np.int64)
        hits = self.generator.binomial(picks, susceptibles / np.maximum(self.sizes, 1))
        met = draws.distinct_picks(self.generator, hits.ravel(), susceptibles.ravel())
        return met.reshape(hits.shape)


class Subsets(Mechanism):
    """Each infective meets a random set in each group, whose size has the law that q implies."""

    _always_tallied = 0
    """The longest table that is tallied in a simulation of any size."""

    @cached_property
    def _tables(self) -> Sequence[tuple[int, Table, Sequence[int]]]:
        """Each independent draw, as its kind, its law and its groups."""
        groups = range(len(self.sizes))
        return [(kind, table, groups) for kind, table in enumerate(contact_tables(self.model))]

    @cached_property
    def _samplers(self) -> Sequence[Sampler]:
        return [table for _, table, _ in self._tables]

    def spread(self, runs: Counts, infectives: Counts, susceptibles: Counts) -> Counts:
        if not self._is_worth_tallying(infectives):
            return self._one_by_one(infectives, susceptibles)
        left = susceptibles.copy()
        for kind, table, groups in self._tables:
            tallies = table.tallies(self.generator, infectives[:, kind])
            for i, tally in zip(groups, tallies, strict=True):
                left[:, i] = draws.unmet_after(self.generator, tally, left[:, i], self.sizes[i])
        return susceptibles - left

    def _is_worth_tallying(self, infectives: Counts) -> bool:
        """Tell whether to draw how many make each number of contacts, in place of each one's."""
        each = infectives.sum(dtype=float) / len(infectives)
        if each < _MANY or not self._tables:
            return False
        longest = max(len(table.masses) for _, table, _ in self._tables)
        fits = longest * len(infectives) <= Cap.SIMULATED_ENTRIES.most
        is_vast = self.runs * self.sizes.sum(dtype=float) > _VAST_SIMULATION
        is_wanted = is_vast or longest <= self._always_tallied
        return bool(fits and is_wanted and _SHORT_TALLY * each >= _MANY * longest)

    def _one_by_one(self, infectives: Counts, susceptibles: Counts) -> Counts:
        left = susceptibles.copy()
        for sampler, counts in zip(self._samplers, infectives.T, strict=True):
            for batch in batches(counts):
                drawn = sampler(self.generator, int(batch.sum()))
                contacts = np.minimum(drawn, self.sizes).astype(np.int64)
                for size, subsets, spared in zip(self.sizes, contacts.T, left.T, strict=True):
                    met = draws.union_sizes(self.generator, subsets, batch, size)
                    spared -= draws.hypergeometric(self.generator, spared, size - spared, met)
        return susceptibles - left


class DistinctPicks(Subsets):
    """Subsets whose sizes have known laws."""

    _always_tallied = _SHORT_TALLY

    @cached_property
    def _samplers(self) -> Sequence[Sampler]:
        return [partial(law.sample_groups, groups=len(self.sizes)) for law in self.laws]

    @cached_property
    def _tables(self) -> Sequence[tuple[int, Table, Sequence[int]]]:
        """There are none if a law is long."""
        tables = []
        for kind, law in enumerate(self.laws):
            for part, groups in law.blocks(range(len(self.sizes))):
                if (table := short_table(part, len(groups))) is None:
                    return []
                tables.append((kind, table, groups))
        return tables


class ChainBinomial(Mechanism):
    """Each susceptible escapes a whole generation with a chance that its size decides."""

    def spread(self, runs: Counts, infectives: Counts, susceptibles: Counts) -> Counts:
        counts, places = np.unique(infectives[:, 0], return_inverse=True)
        escapes = map(self.model.rule.generation_escape, counts.tolist())
        chances = np.array([self.number(sympy.S.One - escape) for escape in escapes])
        return self.generator.binomial(susceptibles, chances[places, np.newaxis])


def contact_mechanism(model: Model, generator: np.random.Generator, runs: int) -> Mechanism:
    """Choose the mechanism that the rule describes, or else the one that needs only q."""
    chosen: type[Mechanism] = Subsets if model.rule.has_q else ChainBinomial
    if _exerts_pressure(model):
        chosen = Pressure
    elif model.rule.picks and _can_be_drawn(model):
        chosen = RepeatedPicks if model.rule.picks.with_replacement else DistinctPicks
    return chosen(model, generator, runs)


def _exerts_pressure(model: Model) -> bool:
    rule = model.rule
    return bool(rule.pair_chances or rule.periods or rule.escape_laws) and _can_be_drawn(model)


def _can_be_drawn(model: Model) -> bool:
    """A law needs a sampler, and one in `fs.n` has no meaning at N = 0."""
    is_empty = model.population.total == 0
    laws = model.rule.drawn_laws
    return all(law.has_sampler and not (is_empty and law.free_symbols) for law in laws)


def hazard(chance: Samples) -> Samples:
    """The pressure that infects with this probability."""
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-chance), CERTAIN)
