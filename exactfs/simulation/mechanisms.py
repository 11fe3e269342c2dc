"""How one generation of infectives makes the next, in each model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np
import sympy

from exactfs.course.periods import has_one_draw
from exactfs.errors import InputError
from exactfs.laws import Independent, Law, Shared
from exactfs.laws.base import as_float
from exactfs.laws.sums import Counts, Samples, batches, summed_draws
from exactfs.models.model import Model
from exactfs.models.rules import (
    BernoulliContacts,
    Matrix,
    MixedBernoulliContacts,
    PoissonContacts,
    Sampling,
)
from exactfs.simulation import draws
from exactfs.simulation.tables import contact_tables, short_pmf

# Draws so many rows, each with one entry for each group.
Sampler = Callable[[np.random.Generator, int], Samples]

# exp(−x) is 0 in doubles from here on. It stands for infinity, which would make 0·∞.
CERTAIN = 800.0
# From this many infectives a run, it is quicker to draw how many make each number of contacts.
_MANY = 50


class Mechanism(ABC):
    """The contacts of a model, made in several runs at once."""

    def __init__(self, model: Model, generator: np.random.Generator, runs: int) -> None:
        self.model, self.generator, self.runs = model, generator, runs
        self.groups = len(model.population.sizes)
        self.shares = [self.number(share) for share in model.population.shares or ()]
        self.periods: Samples | None = None
        """The infectious time so far of each kind in each run, if the model has periods."""

    def number(self, parameter: sympy.Expr) -> float:
        return as_float(self.model.population.at_size(parameter))

    def numbers(self, matrix: Matrix) -> Samples:
        return np.array([list(map(self.number, row)) for row in matrix])

    def at_size(self, laws: Sequence[Law]) -> list[Law]:
        total = self.model.population.total
        return [law.at_size(total) for law in laws]

    def from_outside(self, susceptibles: Counts) -> Counts:
        """The cases that the outside world makes, by group."""
        chances = list(map(self.number, self.model.population.outside))
        return self.generator.binomial(susceptibles, chances)

    @abstractmethod
    def spread(self, runs: Counts, infectives: Counts, susceptibles: Counts) -> Counts:
        """The new cases by group in the runs with these indices, from their infectives by kind."""


class Pressure(Mechanism):
    """Infectives add up a pressure A, and each susceptible escapes with probability exp(−A)."""

    def __init__(self, model: Model, generator: np.random.Generator, runs: int) -> None:
        super().__init__(model, generator, runs)
        rule = model.rule
        self._laws = self.at_size(getattr(rule, "laws", ()))
        if isinstance(rule, BernoulliContacts):
            self._rates = hazard(self.numbers(rule.p))
        elif isinstance(rule, PoissonContacts):
            self._rates = self.numbers(rule.pair_rates)
            if all(has_one_draw(law, self.groups) for law in self._laws):
                self.periods = np.zeros((runs, model.population.kinds))

    def pressure(self, runs: Counts, infectives: Counts) -> Samples:
        """The pressure on each susceptible of each group."""
        if isinstance(self.model.rule, BernoulliContacts):
            return infectives @ self._rates
        total = np.zeros((len(runs), self.groups))
        for kind, (law, counts) in enumerate(zip(self._laws, infectives.T, strict=True)):
            if isinstance(self.model.rule, MixedBernoulliContacts):
                total += summed_draws(partial(self._hazards, law), counts, self.groups)
                continue
            periods = law.sample_sums(self.generator, counts, self.groups)
            total += periods * self._rates[kind]
            if self.periods is not None:
                self.periods[runs, kind] += periods[:, 0]
        return total

    def _hazards(self, escape: Law, size: int) -> Samples:
        return hazard(1 - escape.sample_groups(self.generator, size, self.groups))

    def spread(self, runs: Counts, infectives: Counts, susceptibles: Counts) -> Counts:
        return self.generator.binomial(susceptibles, -np.expm1(-self.pressure(runs, infectives)))


class Sellke(Pressure):
    """Each susceptible has an Exp(1) threshold, and falls once the pressure passes it."""

    def __init__(self, model: Model, generator: np.random.Generator, runs: int) -> None:
        if not exerts_pressure(model):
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
        fallen = np.zeros((len(runs), self.groups), dtype=np.int64)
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
        return self._fallen(runs) - (group_sizes(self.model) - susceptibles)


class Picks(Mechanism):
    """Each infective draws a number for each group, and picks so many with replacement."""

    def __init__(
        self, model: Model, generator: np.random.Generator, runs: int, laws: Sequence[Law]
    ) -> None:
        super().__init__(model, generator, runs)
        self._laws = self.at_size(laws)

    def spread(self, runs: Counts, infectives: Counts, susceptibles: Counts) -> Counts:
        picks = total_contacts(self._laws, self.generator, infectives, self.groups)
        share = susceptibles / np.maximum(group_sizes(self.model), 1)
        hits = self.generator.binomial(picks, share)
        met = draws.distinct_picks(self.generator, hits.ravel(), susceptibles.ravel())
        return met.reshape(hits.shape)


class Subsets(Mechanism):
    """Each infective draws a number for each group, and meets a random set of that size."""

    def __init__(
        self, model: Model, generator: np.random.Generator, runs: int, samplers: Sequence[Sampler]
    ) -> None:
        super().__init__(model, generator, runs)
        self._samplers = samplers

    def spread(self, runs: Counts, infectives: Counts, susceptibles: Counts) -> Counts:
        sizes, left = group_sizes(self.model), susceptibles.copy()
        for sampler, counts in zip(self._samplers, infectives.T, strict=True):
            for batch in batches(counts):
                drawn = sampler(self.generator, int(batch.sum()))
                contacts = np.minimum(drawn, sizes).astype(np.int64)
                for size, subsets, spared in zip(sizes, contacts.T, left.T, strict=True):
                    met = draws.union_sizes(self.generator, subsets, batch, size)
                    spared -= draws.hypergeometric(self.generator, spared, size - spared, met)
        return susceptibles - left


class DistinctPicks(Subsets):
    """Subsets whose sizes have known laws. Small ones need no draw for each infective."""

    def __init__(
        self, model: Model, generator: np.random.Generator, runs: int, laws: Sequence[Law]
    ) -> None:
        super().__init__(model, generator, runs, ())
        self._laws = self.at_size(laws)
        self._samplers = [partial(law.sample_groups, groups=self.groups) for law in self._laws]

    @cached_property
    def _draws(self) -> list[tuple[int, list[float], Sequence[int]]] | None:
        """Each independent draw: the kind that makes it, its law, and the groups that share it."""
        found = []
        for kind, law in enumerate(self._laws):
            parts: list[tuple[Law, Sequence[int]]]
            if isinstance(law, Independent):
                parts = [(part, [group]) for group, part in enumerate(law.laws)]
            else:
                parts = [(law.law if isinstance(law, Shared) else law, range(self.groups))]
            for part, groups in parts:
                if (pmf := short_pmf(part)) is None:
                    return None
                found.append((kind, pmf, groups))
        return found

    def spread(self, runs: Counts, infectives: Counts, susceptibles: Counts) -> Counts:
        if infectives.sum(dtype=float) < _MANY * len(runs) or self._draws is None:
            return super().spread(runs, infectives, susceptibles)
        sizes, left = group_sizes(self.model), susceptibles.copy()
        for kind, pmf, groups in self._draws:
            tally = self.generator.multinomial(infectives[:, kind], pmf)
            for i in groups:
                left[:, i] = draws.unmet_after(self.generator, tally, left[:, i], sizes[i])
        return susceptibles - left


class ChainBinomial(Mechanism):
    """Each susceptible escapes a whole generation with a chance that its size decides."""

    def spread(self, runs: Counts, infectives: Counts, susceptibles: Counts) -> Counts:
        counts, places = np.unique(infectives[:, 0], return_inverse=True)
        escape = self.model.rule.generation_escape
        chances = np.array([self.number(1 - escape(int(count))) for count in counts])
        return self.generator.binomial(susceptibles, chances[places, np.newaxis])


def contact_mechanism(model: Model, generator: np.random.Generator, runs: int) -> Mechanism:
    """The way in which a model's infectives really make their contacts."""
    rule = model.rule
    if not rule.has_q:
        return ChainBinomial(model, generator, runs)
    if exerts_pressure(model):
        return Pressure(model, generator, runs)
    if not (isinstance(rule, Sampling) and _can_be_drawn(model)):
        return Subsets(model, generator, runs, contact_tables(model))
    return (Picks if rule.with_replacement else DistinctPicks)(model, generator, runs, rule.laws)


def exerts_pressure(model: Model) -> bool:
    is_family = isinstance(model.rule, (BernoulliContacts, PoissonContacts, MixedBernoulliContacts))
    return is_family and _can_be_drawn(model)


def _can_be_drawn(model: Model) -> bool:
    """A user's own transform has no sampler, and a law in `fs.n` has no meaning at N = 0."""
    in_n = any(law.free_symbols for law in getattr(model.rule, "laws", ()))
    return model.rule.is_trusted and not (in_n and model.population.total == 0)


def total_contacts(
    laws: Sequence[Law], generator: np.random.Generator, infectives: Counts, groups: int
) -> Counts:
    """The contacts with each group of all the infectives, where kind j draws from laws[j]."""
    pairs = zip(laws, infectives.T, strict=True)
    sums = [law.sample_sums(generator, counts, groups) for law, counts in pairs]
    return np.asarray(np.minimum(np.sum(sums, axis=0), 2.0**62), dtype=np.int64)


def group_sizes(model: Model) -> Counts:
    return np.array(model.population.counts, dtype=np.int64)


def hazard(chance: Samples) -> Samples:
    """The pressure that infects with this probability."""
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-chance), CERTAIN)
